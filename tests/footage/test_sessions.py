"""Other tools' sessions open from their own root folders."""

import json
import shutil
import unicodedata
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handtake import HandtakeError, HandtakeWarning, open_clip
from handtake.calibrating.recordings import recordings_in
from handtake.cli.main import main
from handtake.footage.calibration import read_calibration
from handtake.footage.layout import trial_folders
from handtake.geometry.rigid import rigid
from handtake.support.progress import silent
from handtake.take.source import footage_of
from handtake.tracking.api.batch import holds_clips
from helpers import made_up_take, needs_shared
from recordings import ARKIT, CALIBRATIONS, SHARED, SMALL, small_frames, write_r3d, write_stray, write_tum, write_video

pytestmark = pytest.mark.filterwarnings("error::handtake.HandtakeWarning")
LENS = "size = [64, 48]\nmatrix = [[60, 0, 31.5], [0, 60, 23.5], [0, 0, 1]]\n"


def tables(*names, more=None, unplaced=()):
    """Each camera is 0.3 m further along than the last."""
    return "".join(
        f"[cam_{k}]\nname = {json.dumps(name, ensure_ascii=False)}\n{LENS}{(more or {}).get(name, '')}\n"
        + f"rotation = [0, 0, 0]\ntranslation = [{-0.3 * k}, 0, 0]\n" * (name not in unplaced)
        for k, name in enumerate(names)
    )


def session(root, videos, files):
    """A video's name may be followed by its number of frames."""
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, "utf-8")
    for name, _, count in (video.partition(":") for video in videos.split()):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        write_video(root / name, small_frames(int(count or 6)))
    return root


def names(clip):
    return [viewpoint.name for viewpoint in clip.viewpoints]


@pytest.mark.parametrize(
    ("videos", "file", "cameras"),
    [
        ("videos/cam01.mp4 videos/cam02.mp4", "calibration/Calib_scene.toml", ["int_cam01_img", "int_cam02_img"]),
        ("Videos/cam1.mp4 Videos/cam10.mp4", "../Calibration/Calib.toml", ["cam_01", "cam_10"]),
        ("videos-raw/wave-camB.mp4 videos-raw/wave-camA.mp4", "calibration/calibration.toml", ["A", "B"]),
        ("recordings/r1/port_0.mp4 recordings/r1/port_1.mp4", "config.toml", ["0", "1"]),
        ("synchronized_videos/a.mp4 synchronized_videos/b.mp4 render.mp4", "x_camera_calibration.toml", ["a", "b"]),
        (unicodedata.normalize("NFD", "côté.mp4 arrière.mp4"), "calibration.toml", ["côté", "arrière"]),
    ],
)
def test_each_layout_opens_with_no_flag(tmp_path, videos, file, cameras, capsys):
    root = session(tmp_path / "session", videos, {"Config.toml.bak": "", "board.toml": "a = 1", file: tables(*cameras)})
    clip = open_clip(root)
    assert names(clip) == cameras and clip.viewpoints[1].world_from_camera[0, 3] == pytest.approx(0.3)
    assert main(["info", str(root)]) == 0 and "a clip of 2 cameras" in capsys.readouterr().out


def test_two_calibrations_are_a_choice_but_a_copy_is_not_and_a_take_remembers_its_own(tmp_path):
    files = dict.fromkeys(("calibration/a.toml", "calibration/copy.toml"), tables("cam_1", "cam_2"))
    clip = open_clip(root := session(tmp_path / "here", "videos/cam1.mp4 videos/cam2.mp4", files))
    (root / "calibration/b.toml").write_text(tables("cam_2", "cam_1"))
    with pytest.raises(HandtakeError, match=r"has 2 calibrations. Name one.*a.toml, .*b.toml"):
        open_clip(root)
    assert names(open_clip(root, calibration=root / "calibration/b.toml")) == ["cam_2", "cam_1"]
    take = made_up_take().cleaned(frames=slice(4))
    take = replace(take, camera=clip.camera, viewpoints=clip.viewpoints, settings=clip.options)
    moved = shutil.copytree(root, tmp_path / "moved")
    shutil.rmtree(root / "calibration")
    assert names(footage_of(take, moved)) == ["cam_1", "cam_2"]


@pytest.mark.parametrize("pattern", ["videos-raw/{}-cam{}.mp4:{}", "recordings/{}/cam_{}.mp4:{}"])
def test_several_recordings_are_a_choice(tmp_path, pattern):
    videos = [pattern.format(name, camera, count) for name, count in (("Wave", 6), ("clap", 9)) for camera in "AB"]
    root = session(tmp_path, " ".join(videos), {"calibration/calibration.toml": tables("A", "B")})
    with pytest.raises(HandtakeError, match=r"several recordings.*--recording.*(wave, clap|clap, wave)"):
        open_clip(root)
    assert [len(open_clip(root, recording=name)) for name in ("WAVE", "clap")] == [6, 9]
    with pytest.raises(HandtakeError, match="no recording called 'other'"):
        open_clip(root, recording="other")


def test_an_ignored_camera_is_passed_over_and_an_unplaced_one_is_said_to_be(tmp_path):
    videos, ignored = "cam_0.mp4 cam_1.mp4 cam_2.mp4", {"1": "ignore = true"}
    for text in (tables(*"012", more=ignored), tables(*"012", more=ignored, unplaced="1")):
        assert names(open_clip(session(tmp_path, videos, {"camera_array.toml": text}))) == ["0", "2"]
    with pytest.warns(HandtakeWarning, match="where the camera 2 is"):
        assert names(open_clip(session(tmp_path, "", {"camera_array.toml": tables(*"012", unplaced="2")}))) == [
            "0",
            "1",
        ]


def test_a_name_that_is_only_alike_gives_way_to_the_very_one(tmp_path):
    root = session(tmp_path, "a_cam1.mp4:9 cam1.mp4 cam2.mp4", {"calibration.toml": tables("cam1", "cam2")})
    with pytest.warns(HandtakeWarning, match="Left out .*a_cam1"):
        assert len(open_clip(root)) == 6


@pytest.mark.parametrize(("ticks", "unit"), [(1e3, "milli"), (1e6, "micro"), (1e9, "nano")])
def test_times_in_smaller_units(tmp_path, ticks, unit):
    rows = "".join(f"{camera},{(1.7e9 + k / 30) * ticks:.0f}\n" for camera in (0, 1) for k in range(6))
    files = {"calibration.toml": tables("0", "1"), "timestamps.csv": f"cam_id,frame_time\n{rows}"}
    with pytest.warns(HandtakeWarning, match=f"taken to be {unit}seconds"):
        clip = open_clip(session(tmp_path / "several", "cam_0.mp4 cam_1.mp4", files))
    assert np.allclose(clip.times, np.arange(6) / 30, atol=0.001)
    folder = write_tum(tmp_path / "tum", small_frames())
    for name in ("depth", "rgb"):
        (folder / f"{name}.txt").write_text(
            "".join(f"{(1.7e9 + k / 30) * ticks:.0f} {name}/{k}.png\n" for k in range(6))
        )
    with pytest.warns(HandtakeWarning, match=f"taken to be {unit}seconds"):
        assert np.allclose(open_clip(folder, lens=60, depth_unit=0.0002).times, np.arange(6) / 30, atol=0.001)


def test_stray_scanner_has_its_lens_rate_colour_and_poses(tmp_path):
    frames, steps = small_frames(), np.arange(6)[:, None]
    poses = rigid(Rotation.from_rotvec(steps * (0, 0.02, 0)).as_matrix(), steps * (0.01, 0, 0)) @ ARKIT
    clip = open_clip(folder := write_stray(tmp_path / "scan", frames, poses))
    assert clip.camera == SMALL and clip.fps == 60 and np.allclose(clip.camera_path, poses)
    assert (
        np.allclose(clip.frame(3).depth, frames[3][1])
        and np.abs(clip.frame(3).color - frames[3][2].astype(int)).mean() < 3
    )
    assert (clip.upright_from_world[:3, :3] @ (0, -1, 0)) == pytest.approx((0, 1, 0))
    shutil.rmtree(folder / "depth")  # as from a phone with no LiDAR
    clip = open_clip(folder)
    assert not clip.has_depth and clip.camera.fx == 120 and np.allclose(clip.camera_path, poses)


def test_stray_scanners_table_may_lack_its_header_its_lenses_or_a_pose(tmp_path):
    folder = write_stray(
        tmp_path, small_frames(), rigid(np.eye(3)[None].repeat(6, 0), np.arange(6)[:, None] * (1, 0, 0))
    )
    rows = [line.split(", ")[:9] for line in (folder / "odometry.csv").read_text().splitlines()[1:]]
    rows[2][2:] = ["nan"] * 7
    (folder / "odometry.csv").write_text("\r\n".join(";".join(row).replace(".", ",") for row in rows), "utf-16")
    assert open_clip(folder).camera_path[:, 0, 3] == pytest.approx(np.arange(6))


@pytest.mark.parametrize("kind", ["record3d", "stray"])
def test_a_lens_that_breathes_leaves_a_still_thing_still(tmp_path, kind):
    zooms, frames = np.linspace(1, 1.1, 4), []
    for k, zoom in enumerate(zooms):
        beyond = (np.indices((48, 64))[1] - SMALL.cx) / (SMALL.fx * zoom) > 0.4
        frames.append((k / 30, 0.5 + beyond, np.dstack([200 * beyond] * 3).astype(np.uint8)))
    if kind == "stray":
        path = write_stray(tmp_path, frames, zooms=zooms)
    else:
        lenses = [[120 * zoom, 120 * zoom, 63.5, 47.5] for zoom in zooms]
        path = write_r3d(tmp_path / "a.r3d", frames, perFrameIntrinsicCoeffs=lenses)
    for frame in open_clip(path):
        assert abs(np.argmax(frame.depth[24] > 1) - 56) <= 1 and abs(np.argmax(frame.color[24, :, 1] > 100) - 56) <= 1
    assert np.argmax(frames[-1][1][24] > 1) == 58


def test_kalibr_places_each_camera_from_the_last_and_other_models_are_named(tmp_path):
    first, step = (
        CALIBRATIONS["camchain.yaml"],
        "  T_cn_cnm1: [[0, 0, 1, 0.1], [0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 0, 1]]\n",
    )
    (path := tmp_path / "camchain.yaml").write_text(
        first + "".join(first.replace("cam0", f"cam{k}") + step for k in (1, 2))
    )
    assert read_calibration(path).views[2].camera_from_world[:3, 3] == pytest.approx((0.1, 0, -0.1))
    path.write_text(first.replace("pinhole", "omni"))
    with pytest.raises(HandtakeError, match="Kalibr's, with the model omni"):
        read_calibration(path)
    (tmp_path / "cameras.txt").write_text("1 FOV 64 48 60 60 32 24 0.1")
    (tmp_path / "cameras.bin").write_bytes(bytes(56))
    for name in ("cameras.txt", "cameras.bin"):
        with pytest.raises(HandtakeError, match="is COLMAP's"):
            read_calibration(tmp_path / name)


@needs_shared
def test_the_tools_own_sessions():
    root = SHARED / "cases" / "sessions"
    for name in ("anipose", "caliscope", "caliscope-ignored", "caliscope-unplaced", "freemocap"):
        assert len(open_clip(root / name).viewpoints) == 2
    with pytest.raises(HandtakeError, match="has 2 calibrations"):
        open_clip(root / "pose2sim")
    for file in (root / "pose2sim" / "calibration").iterdir():
        assert len(open_clip(root / "pose2sim", calibration=file).viewpoints) == 4
    scan = open_clip(root / "stray-scanner")
    assert (round(scan.camera.fx, 1), scan.fps, scan.has_color, len(scan.camera_path)) == (242.1, 60, True, 20)
    assert [read_calibration(root / name).kind for name in ("camchain.yaml", "cameras.txt")] == ["Kalibr", "COLMAP"]


@pytest.mark.parametrize("pattern", ["{}/videos/cam{}.mp4", "recordings/{}/cam{}.mp4"])
def test_a_sessions_trials_are_a_folder_of_clips(tmp_path, pattern):
    videos = " ".join(pattern.format(trial, camera) for trial in ("T1", "T2") for camera in "AB")
    root = session(tmp_path / "batch", videos, {"calibration/Calib.toml": tables("A", "B")})
    assert names(open_clip(root, recording="t2")) == ["A", "B"] and holds_clips(root)
    assert [names(open_clip(trial)) for trial in trial_folders(root)] == [["A", "B"]] * 2


def test_a_sessions_footage_of_the_board_is_found(tmp_path):
    root = session(
        tmp_path, "calibration/extrinsic/port_0.mp4 calibration/extrinsic/port_1.mp4 recordings/a/port_0.mp4", {}
    )
    assert list(recordings_in([root], silent)[0]) == ["port_0", "port_1"]
