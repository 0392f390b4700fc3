"""Recording, from the SDK's own software device and from its playback."""

import builtins
import errno
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import handtake
from handtake import HandtakeError, open_clip
from handtake.capture import cameras
from handtake.cli.main import main
from handtake.errors import HandtakeWarning
from handtake.geometry.lens import Lens
from handtake.geometry.rigid import rigid
from helpers import mean_mm
from realsense import SoftwareCamera
from recordings import SMALL, small_frames

APART = rigid(np.eye(3), np.array([0.015, 0, 0]))


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr("handtake.capture.tape.LOST_AFTER", 1.0)
    monkeypatch.setattr("handtake.capture.webcams.plugged_in", dict)  # this machine's own are left alone


def recorded(folder, numbers, frames=None, camera=None, pause=0.002, **options):
    """The camera sends frames of these numbers, and then falls silent."""
    camera = camera or SoftwareCamera(SMALL, 0.000125, Lens(SMALL, (0.1, 0, 0, 0, 0)), APART)
    frames = frames or small_frames(20)

    def perform():
        camera.wait_until_started()
        for number in numbers:
            camera.send(number, 500 + number / 30, *frames[number % len(frames)][1:])
            time.sleep(pause)

    (performer := threading.Thread(target=perform, daemon=True)).start()
    made = handtake.record(folder, camera=camera.device, **{"track": False} | options)
    performer.join()
    return made


def test_it_keeps_what_the_sdks_own_recorder_keeps(tmp_path):
    made = recorded(tmp_path / "prise é", range(20), seconds=0.5)
    camera = SoftwareCamera(SMALL, 0.000125, Lens(SMALL, (0.1, 0, 0, 0, 0)), APART)
    ours, theirs = open_clip(made.path), open_clip(camera.write_db3(tmp_path / "a.db3", small_frames(15)))
    assert (made.frames, made.dropped, made.fault) == (15, 0, "") and np.allclose(ours.times, theirs.times, atol=1e-5)
    for a, b in zip(ours, theirs, strict=True):
        assert (a.depth == b.depth).all() and np.abs(a.color.astype(int) - b.color).mean() < 2


def test_the_countdown_is_not_recorded(tmp_path):
    made = recorded(tmp_path, range(20), countdown=0.2, seconds=0.2)
    assert made.frames == 6 and np.allclose(open_clip(tmp_path).frame(0).depth, small_frames(20)[6][1])


def test_slow_tracking_drops_nothing(tmp_path, clip_folder, poses):
    clip, seen = open_clip(clip_folder), []
    frames = [(frame.time, frame.depth, None) for frame in clip]

    def watch(frame, hands):
        seen.append((frame.index, hands))
        end = time.monotonic() + 0.15
        while time.monotonic() < end:  # busy in Python, as the tracker is
            pass

    numbers, camera = range(91), SoftwareCamera(clip.camera)
    made = recorded(tmp_path, numbers, [frames[0]], camera, pause=1 / 60, seconds=3, track=True, watch=watch)
    assert (made.frames, made.dropped) == (90, 0) and len(open_clip(tmp_path)) == 90 and len(seen) < 45
    assert mean_mm(seen[-1][1]["right"].joints, poses[0].joints) < 10


def test_a_preview_that_fails_does_not_end_the_recording(tmp_path):
    with pytest.warns(HandtakeWarning, match="recording goes on"):
        assert recorded(tmp_path, range(20), pause=0.02, seconds=0.5, track=True, watch=lambda *_: 1 / 0).frames == 15


def test_frames_that_the_camera_dropped_are_counted_and_keep_their_time(tmp_path):
    made = recorded(tmp_path, [0, 1, 2, 2, 5, 6, 7, 9, 10], seconds=10 / 30)
    assert (made.frames, made.dropped, made.dropped_color) == (7, 3, 3) and "dropped 3 depth" in str(made)
    assert np.allclose(open_clip(tmp_path).times * 30, [0, 1, 2, 5, 6, 7, 9], atol=1e-3)


def test_a_pulled_cable_leaves_every_frame(tmp_path):
    made = recorded(tmp_path, range(12))
    assert "stopped sending" in made.fault and len(list(open_clip(tmp_path))) == made.frames == 12


def test_ctrl_c_keeps_the_frames_that_were_waiting(tmp_path, monkeypatch):
    def slowly(path, data):
        time.sleep(0.02)
        return usual(path, data)

    def progress(stage, done, total):
        if stage == "Recording" and len(list(tmp_path.glob("depth/*.png"))) > 5:
            raise KeyboardInterrupt

    usual = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", slowly)
    made = recorded(tmp_path, range(20), pause=0, progress=progress)
    assert (made.frames, made.fault) == (20, "")


def test_a_full_disk_leaves_every_frame(tmp_path, monkeypatch):
    def filling(path, data):
        if len(list(tmp_path.glob("*/*.*g"))) >= 14:
            usual(path, data[:100])
            raise OSError(errno.ENOSPC, "No space left on device")
        return usual(path, data)

    usual = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", filling)
    made = recorded(tmp_path, range(20))
    assert "is full" in made.fault and len(list(open_clip(tmp_path))) == made.frames == 7
    assert not list(tmp_path.glob("*/.*"))


@pytest.fixture
def played(tmp_path):
    frames = [(k / 30, *small_frames(20)[k % 20][1:]) for k in range(200)]
    return SoftwareCamera(SMALL, 0.00025, Lens(SMALL), APART).write_db3(tmp_path / "played.db3", frames)


@pytest.mark.filterwarnings("error:Skipped", "ignore:.*has colour for")
def test_a_killed_process_leaves_every_frame(tmp_path, played):
    flags = ["-o", tmp_path / "clip", "--camera", played, "--countdown", "0", "--no-track"]
    with subprocess.Popen([sys.executable, "-m", "handtake", "record", *flags]) as process:
        while process.poll() is None and len(list(tmp_path.glob("clip/depth/*.png"))) < 15:
            time.sleep(0.003)
        process.kill()
    frames = list(open_clip(tmp_path / "clip"))
    assert 15 <= len(frames) < 200
    assert all(np.allclose(frame.depth, small_frames(20)[frame.index % 20][1]) for frame in frames)


def test_the_command_records_and_never_writes_over_footage(tmp_path, played, capsys):
    command = ["record", "-o", str(tmp_path / "clip"), "--camera", str(played), "--countdown", "0", "--seconds", "1"]
    assert main(command) == 0 and "30 frames" in capsys.readouterr().out
    assert main(command) == 2 and "not empty" in capsys.readouterr().err
    assert len(open_clip(tmp_path / "clip")) == 30


def test_a_file_as_the_camera_is_listed_or_refused_for_its_own_reason(tmp_path, capsys):
    path = SoftwareCamera(SMALL).write_db3(tmp_path / "short.db3", [(t, d, None) for t, d, _ in small_frames(5)])
    assert main(["record", "--list", "--camera", str(path)]) == 0
    assert f"{SMALL.width}x{SMALL.height}@30" in capsys.readouterr().out
    with pytest.raises(HandtakeError, match="ended during the countdown"):
        handtake.record(tmp_path / "clip", camera=path, countdown=3, track=False)
    with pytest.raises(HandtakeError, match="cannot be played"):
        handtake.record(tmp_path / "clip", camera="phone.r3d")


def test_cameras_are_listed_with_the_best_mode_first(monkeypatch, capsys):
    modes = [(1280, 720, 30), (848, 480, 90), (848, 480, 15), (848, 480, 30), (640, 480, 30)]
    camera = SoftwareCamera(SMALL, more_modes=modes, serial="4711")
    monkeypatch.setattr(cameras, "_devices", lambda: [camera.device])  # the SDK lists no software device
    assert main(["record", "--list"]) == 0
    assert "4711" in (said := capsys.readouterr().out) and "first: 848x480@30, 848x480@90, 640x480@30" in said
    assert cameras.mode_of(cameras.chosen_streams(cameras.device_for("4711"), "640x480", True)[0][1]) == "640x480@30"
    with pytest.raises(HandtakeError, match="plugged in: 4711"):
        handtake.record(None, camera="815")
    with pytest.raises(HandtakeError, match="Choose from 848x480@30"):
        handtake.record(None, mode="9x9")


def test_no_camera_and_no_permission_have_their_own_messages(tmp_path, monkeypatch):
    monkeypatch.setattr(cameras, "_devices", list)  # whatever is plugged into this machine is left alone
    monkeypatch.setattr(cameras, "USB_DEVICES", tmp_path)
    with pytest.raises(HandtakeError, match="No RealSense camera"):
        handtake.record(tmp_path / "clip")
    assert not list(tmp_path.iterdir())
    (tmp_path / "2-1").mkdir()
    (tmp_path / "2-1" / "product").write_text("Intel(R) RealSense(TM) Depth Camera 435\n")
    with pytest.raises(HandtakeError, match="no permission"):
        handtake.record(tmp_path / "clip")
    with pytest.raises(HandtakeError, match="no permission"), cameras.explained():
        raise RuntimeError("Cannot open '/dev/video0' Last Error: Permission denied")


@pytest.mark.parametrize(
    ("cause", "said"),
    [("libusb-1.0.so.0: cannot open shared object file", "install libusb"), ("No module", "needs pyrealsense2")],
)
def test_without_the_sdk_only_recording_is_lost(played, monkeypatch, cause, said):
    def importing(name, *rest, **more):
        if name == "pyrealsense2":
            raise ImportError(cause)
        return usual(name, *rest, **more)

    usual = builtins.__import__
    monkeypatch.setattr(builtins, "__import__", importing)
    with pytest.raises(HandtakeError, match=said):
        handtake.cameras()
    assert len(list(open_clip(played))) == 200


def test_a_recording_of_version_1_opens():
    clip = open_clip(Path(__file__).parents[1] / "samples" / "version-1-clip")
    assert np.allclose(clip.times * 30, [0, 1, 3], atol=1e-3) and clip.camera == SMALL
    assert np.allclose(clip.frame(2).depth, small_frames()[3][1]) and abs(clip.frame(2).color[24, 32, 0] - 57) < 3
