"""Every kind of footage gives the same frames."""

import json
import os

import numpy as np
import pytest

import recordings
from handtake import HandtakeError, open_clip, track
from handtake.errors import HandtakeWarning
from handtake.geometry.rigid import rigid
from recordings import SMALL, picture_bytes, small_frames

LENS = {"lens": (60, 31.5, 23.5)}
ASK = "" if os.name == "nt" else "?"  # which Windows allows in no name


def db3(path, frames, compressed=True):
    from handtake.geometry.lens import Lens
    from realsense import SoftwareCamera

    return SoftwareCamera(SMALL, 0.000125, Lens(SMALL)).write_db3(path, frames, compressed)


WRITERS = {
    "packed.db3": db3,
    "raw.db3": lambda path, frames: db3(path, frames, compressed=False),
    "old.bag": recordings.write_bag,
    "kinect.mkv": recordings.write_kinect,
    "phone.r3d": recordings.write_r3d,
    "streamed.r3d": lambda path, frames: recordings.write_r3d(path, frames, streamed=True),
}


def check(clip, frames, color=True):
    assert np.allclose(clip.camera.lens, SMALL.lens) and len(clip) == len(frames)
    for index in (*range(len(frames)), *reversed(range(len(frames)))):
        frame, (seconds, depth, picture) = clip.frame(index), frames[index]
        assert frame.time == pytest.approx(seconds, abs=1e-3)
        assert np.allclose(frame.depth, depth * clip.has_depth, atol=1e-6)
        assert not color or np.abs(frame.color.astype(int) - picture)[1:-1, 1:-1].mean() < 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", WRITERS)
def test_a_recording_needs_only_its_path(tmp_path, name):
    made = WRITERS[name](tmp_path / name, small_frames())
    clip = open_clip(made.rename(tmp_path / f"手 prise #1{ASK} 50% {name.upper()}"))
    check(clip, small_frames())
    assert clip.fps == 30 and clip.camera_path is None


@pytest.mark.filterwarnings("ignore::handtake.errors.HandtakeWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_a_recording_that_was_cut_off_gives_what_it_has(tmp_path, name):
    frames = small_frames(25)
    path = WRITERS[name](tmp_path / name, frames)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    kept = list(open_clip(path))
    assert 11 <= len(kept) < 22
    assert all(np.allclose(frame.depth, frames[frame.index][1], atol=1e-6) for frame in kept)


@pytest.mark.parametrize("name", ["packed.db3", "old.bag"])
def test_dropped_frames_keep_their_time(tmp_path, name):
    frames = [frame for k, frame in enumerate(small_frames(9)) if k not in (2, 5, 6)]
    check(clip := open_clip(WRITERS[name](tmp_path / name, frames)), frames)
    assert clip.fps == 30


def test_a_clock_that_jumps_is_said_and_mended(tmp_path):
    frames = [(seconds + 9000 * (k == 3), *rest) for k, (seconds, *rest) in enumerate(small_frames(9))]
    with pytest.warns(HandtakeWarning, match="clock"):
        check(open_clip(db3(tmp_path / "a.db3", frames)), small_frames(9))


@pytest.mark.parametrize("suffix", [".png", ".tif", ".TIFF", ".exr", ".npy", ".npz"])
def test_a_bare_folder_of_depth(tmp_path, suffix):
    frames, floats = small_frames(12), suffix in (".TIFF", ".exr", ".npz")
    for k, (_, depth, color) in enumerate(frames):
        stored = depth.astype(np.float32) if floats else np.round(depth * 8000).astype(np.uint16)
        (tmp_path / f"frame-{k}.depth{suffix}").write_bytes(picture_bytes(suffix.lower(), stored))
        (tmp_path / f"frame-{k}.color.jpg").write_bytes(picture_bytes(".jpg", color))
    with pytest.raises(HandtakeError, match="lens of .* is unknown.*--lens" + "" if floats else "--depth-unit"):
        open_clip(tmp_path)
    with pytest.warns(HandtakeWarning, match="taken to be metres" if floats else "no frame rate"):
        check(open_clip(tmp_path, depth_unit=None if floats else 0.000125, **LENS), frames)


def test_numpy_files_are_never_unpickled(tmp_path):
    np.save(tmp_path / "0.npy", np.full((48, 64), None, object), allow_pickle=True)
    with pytest.raises(HandtakeError, match="holds object"):
        open_clip(tmp_path, **LENS)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_tum_folder_has_true_times_and_poses(tmp_path, encoding):
    frames = [frame for k, frame in enumerate(small_frames(8)) if k != 3]
    poses = rigid(np.eye(3), np.outer(np.arange(7), (0.01, 0, 0)))
    recordings.write_tum(tmp_path, frames, poses)
    for path in tmp_path.glob("*.txt"):
        path.write_bytes(path.read_text().replace("\n", "\r\n").replace("/", "\\").encode(encoding))
    (tmp_path / "depth").rename(tmp_path / "Depth")
    check(clip := open_clip(tmp_path, depth_unit=0.0002, **LENS), frames)
    assert np.allclose(clip.camera_path, poses, atol=1e-5)


def test_colour_is_paired_by_time_or_left_out(tmp_path):
    lines = (recordings.write_tum(tmp_path, small_frames()) / "rgb.txt").read_text().splitlines()
    (tmp_path / "rgb.txt").write_text("\n".join(lines[:3] + lines[4:]))
    clip = open_clip(tmp_path, depth_unit=0.0002, **LENS)
    assert [None if f.color is None else f.color[0, 0, 2] for f in clip] == [40, 48, None, 64, 72, 80]


def test_a_record3d_export_opens_as_its_recording_does(tmp_path):
    for name, suffix, column in (("depth", ".exr", 1), ("rgb", ".jpg", 2)):
        (tmp_path / name).mkdir()
        for k, frame in enumerate(small_frames()):
            picture = frame[1].astype(np.float32) if column == 1 else frame[2]
            (tmp_path / name / f"{k}{suffix}").write_bytes(picture_bytes(suffix, picture))
    metadata = {"w": 64, "h": 48, "fps": 30, "K": [60, 0, 0, 0, 60, 0, 31.5, 23.5, 1]}
    (tmp_path / "metadata.json").write_text(json.dumps(metadata))
    check(open_clip(tmp_path), small_frames())


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "libx264"), ("a.MOV", "libx264"), ("a.mkv", "libx264")])
def test_a_video_goes_by_its_timestamps_in_any_order(tmp_path, name, codec):
    frames = [
        (k / 30 + 0.2 * (k > 9), depth, small_frames(9)[k % 9][2]) for k, (_, depth, _) in enumerate(small_frames(50))
    ]
    clip = open_clip(recordings.write_video(tmp_path / name, frames, codec), **LENS)
    check(clip, frames)
    assert clip.fps == pytest.approx(30, abs=0.1)
    with pytest.raises(HandtakeError, match="No hand was found"):
        track(clip)


def test_a_phone_video_is_turned_upright(tmp_path):
    upright = [(seconds, depth, np.ascontiguousarray(np.rot90(color))) for seconds, depth, color in small_frames()]
    check(open_clip(recordings.write_video(tmp_path / "a.mp4", upright, turn=90), **LENS), small_frames())


def test_a_sequence_of_colour_pictures(tmp_path):
    for k, (_, _, color) in enumerate(small_frames(11)):
        (tmp_path / f"IMG_{k}.{'JPG' if k % 2 else 'jpeg'}").write_bytes(picture_bytes(".jpg", color))
    check(open_clip(tmp_path, fps=30, **LENS), small_frames(11))


def test_a_mirrored_sensor_is_turned_back(tmp_path):
    frames = [
        (seconds, depth[:, ::-1], np.ascontiguousarray(color[:, ::-1])) for seconds, depth, color in small_frames()
    ]
    check(open_clip(recordings.write_bag(tmp_path / "a.bag", frames), mirrored=True), small_frames())
    assert open_clip(tmp_path / "a.bag", mirrored=True, lens=(60, 30, 20)).camera.cx == 33


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".bmp", ".npy", ".exr"])
def test_a_huge_picture_is_refused_from_its_header(tmp_path, suffix):
    picture = np.zeros((1, 20_000), np.float32 if suffix == ".exr" else np.uint8).repeat(2, axis=0)
    (tmp_path / f"0{suffix}").write_bytes(picture_bytes(suffix, picture))
    with pytest.raises(HandtakeError, match="20000 by 2, over the limit"):
        open_clip(tmp_path, **LENS)


def test_a_small_file_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("lzfse.compress", lambda _: b"bvxn" + (2**31).to_bytes(4, "little") + bytes(4) + b"bvx$")
    with pytest.raises(HandtakeError, match="2048 MB, over the limit"):
        open_clip(recordings.write_r3d(tmp_path / "a.r3d", small_frames()))
