"""Whatever is done to a file, the outcome is a result or a message that names it."""

import faulthandler
import io
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import recordings
from handtake import HandtakeError, Take, open_clip
from handtake.cli.footage_report import describe_footage
from handtake.cli.reports import describe_take
from handtake.footage.options import Options
from handtake.geometry.rigid import rigid
from handtake.support.progress import silent
from helpers import made_up_take, needs_shared
from recordings import CALIBRATIONS, SHARED, SMALL, picture_bytes, small_frames

pytestmark = pytest.mark.filterwarnings("ignore")
TRIES = 60
GIVEN = {"lens": [60], "depth_unit": 0.001}
_WORDS = [b"", b"-1", b"0", b"1e999", b"nan", b"null", b"[]", b'"', b"9" * 30, b"{", b"\xff\xfe", b"\n", b"true"]
_POSES = rigid(np.eye(3), np.outer(np.arange(6), (0.01, 0, 0)))


@pytest.fixture(autouse=True)
def never_hang():
    faulthandler.dump_traceback_later(300, exit=True)
    yield
    faulthandler.cancel_dump_traceback_later()


def damaged(data, rng):
    """Headers are at the ends of a file, so that is where half of the damage goes."""
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        near = int(rng.exponential(300)) % max(len(data), 1)
        at = rng.choice([rng.integers(len(data) + 1), rng.integers(len(data) + 1), near, len(data) - near])
        match rng.integers(6):
            case 0:
                del data[at:]
            case 1:
                data[at : at + 1] = rng.bytes(1)
            case 2:
                data[at : at + 4] = [b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", bytes(4)][rng.integers(3)]
            case 3:
                noise = rng.bytes(rng.integers(1, 600))
                data[at : at + len(noise)] = noise
            case 4:
                data[at : at + rng.integers(6)] = _WORDS[rng.integers(len(_WORDS))]
            case _:
                del data[at : at + rng.integers(1, 200)]
    return bytes(data)


def damaged_inside(data, rng):
    """A zip that is whole, with one member that is not."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
        victim = old.namelist()[rng.integers(len(old.namelist())) * rng.integers(2)]
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), rng) if name == victim else old.read(name))
    return stream.getvalue()


def survives(path, use, rng, tries=TRIES, damage=damaged):
    clean, outcomes = path.read_bytes(), set()
    whole = use()
    for _ in range(tries):
        path.write_bytes(damage(clean, rng))
        try:
            outcomes.add(use())
        except HandtakeError as error:
            assert str(path.parent) in str(error)
            outcomes.add(None)
    assert outcomes - {whole}, "the damage did nothing"


def played(path, **options):
    said, clip = describe_footage(path, Options(**options), silent), open_clip(path, **options)
    assert (np.diff(clip.times) > 0).all() and 0 < clip.fps < np.inf
    for frame in (frames := list(clip)):
        assert frame.depth.shape == (clip.camera.height, clip.camera.width) and np.isfinite(frame.depth).all()
        assert frame.color is None or frame.color.shape == (*frame.depth.shape, 3)
    return said, sum(
        float(frame.depth.sum()) + (frame.color is not None and int(frame.color.sum())) for frame in frames
    )


def db3(path, frames, compressed):
    from handtake.geometry.lens import Lens
    from realsense import SoftwareCamera

    return SoftwareCamera(SMALL, 0.001, Lens(SMALL)).write_db3(path, frames, compressed)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("packed.db3", lambda path, frames: db3(path, frames, True)),
        ("raw.db3", lambda path, frames: db3(path, frames, False)),
        ("a.bag", recordings.write_bag),
        ("a.mkv", recordings.write_kinect),
        ("a.r3d", lambda path, frames: recordings.write_r3d(path, frames, poses=_POSES)),
        ("streamed.r3d", lambda path, frames: recordings.write_r3d(path, frames, streamed=True)),
        ("a.mp4", recordings.write_video),
        ("a.avi", lambda path, frames: recordings.write_video(path, frames, "mpeg4")),
    ],
)
def test_recordings(tmp_path, rng, name, write):
    path, options = write(tmp_path / name, small_frames()), {"lens": [60]} if name[2:] in ("mp4", "avi") else {}
    survives(path, lambda: played(path, **options), rng)


def test_the_inside_of_an_r3d(tmp_path, rng):
    times = [frame[0] for frame in small_frames()]
    path = recordings.write_r3d(tmp_path / "a.r3d", small_frames(), poses=_POSES, frameTimestamps=times)
    survives(path, lambda: played(path), rng, 3 * TRIES, damaged_inside)


@needs_shared
@pytest.mark.parametrize("name", ["d435.bag", "azure-kinect.mkv", "iphone.r3d"])
def test_real_recordings(tmp_path, rng, name):
    (path := tmp_path / name).write_bytes((SHARED / "formats" / name).read_bytes())
    survives(path, lambda: played(path), rng, TRIES // 3)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".exr", ".npy", ".npz", ".jpg", ".bmp"])
def test_pictures(tmp_path, rng, suffix):
    _, depth, color = small_frames()[0]
    picture = {".jpg": color, ".bmp": color, ".png": (depth * 1000).astype(np.uint16)}.get(suffix, np.float32(depth))
    (path := tmp_path / f"0{suffix}").write_bytes(picture_bytes(suffix, picture))
    survives(path, lambda: played(tmp_path, **GIVEN), rng, 2 * TRIES)


@pytest.mark.parametrize("name", ["depth.txt", "rgb.txt", "groundtruth.txt", "trajectory.log"])
def test_lists(tmp_path, rng, name):
    recordings.write_tum(tmp_path, small_frames(), _POSES if name == "groundtruth.txt" else None)
    rows = (f"{k} {k} {k + 1}\n" + "\n".join(" ".join(map(str, row)) for row in pose) for k, pose in enumerate(_POSES))
    (tmp_path / "trajectory.log").write_text("\n".join(rows))
    survives(tmp_path / name, lambda: played(tmp_path, **GIVEN), rng)


@pytest.mark.parametrize("name", CALIBRATIONS)
def test_calibrations(tmp_path, rng, name):
    (path := tmp_path / name).write_text(CALIBRATIONS[name])
    bag = recordings.write_bag(tmp_path / "a.bag", small_frames(1))
    survives(
        path, lambda: (describe_footage(path, Options(), silent), played(bag, calibration=str(path))), rng, 2 * TRIES
    )


def test_a_recording_of_our_own(tmp_path, rng):
    clip = shutil.copytree(Path(__file__).parent / "samples" / "version-1-clip", tmp_path / "clip")
    survives(clip / "intrinsic.json", lambda: played(clip), rng, 2 * TRIES)


@pytest.mark.parametrize("damage", [damaged, damaged_inside])
def test_takes(tmp_path, rng, damage):
    def use():
        take = Take.load(path)
        take.cleaned(mirror=True, tilt=10).resampled(24).save(tmp_path / "a.csv")
        return describe_take(take, path), (tmp_path / "a.csv").read_text()

    made_up_take(frames=14).save(path := tmp_path / "a.take")
    survives(path, use, rng, 2 * TRIES, damage)
