"""Recording webcams: videos played as cameras, and a stand-in for OpenCV's capture. No real camera is opened."""

import threading
import time
from types import SimpleNamespace
from typing import ClassVar

import cv2
import numpy as np
import pytest

import handtake
from boards import write_video
from handtake import HandtakeError, open_clip
from handtake.capture import cameras, webcams
from handtake.cli.main import main

LENS = "size = [64, 48]\nmatrix = [[60, 0, 32], [0, 60, 24], [0, 0, 1]]\nrotation = [0, 0, 0]\n"


class StandIn:
    """Cameras 0 and 2 give 64 by 48 at 50 a second, until they are unplugged."""

    open_now: ClassVar[set] = set()
    frames = 10_000

    def __init__(self, number, api):
        self.number, self.left = number, self.frames if number else 10_000
        self.open_now |= {number} & {0, 2}

    def isOpened(self):
        return self.number in self.open_now

    def set(self, key, value):
        return False

    def get(self, key):
        return {cv2.CAP_PROP_FRAME_WIDTH: 64, cv2.CAP_PROP_FRAME_HEIGHT: 48, cv2.CAP_PROP_FPS: 50}.get(key, -1)

    def grab(self):
        time.sleep(0.02)
        self.left -= 1
        return self.left >= 0

    def retrieve(self):
        return True, np.zeros((48, 64, 3), np.uint8)

    def release(self):
        self.open_now.discard(self.number)


@pytest.fixture(autouse=True)
def stand_in(monkeypatch):
    monkeypatch.setattr(cv2, "VideoCapture", StandIn)
    monkeypatch.setattr(cameras, "_devices", list)
    monkeypatch.setattr("handtake.capture.tape.LOST_AFTER", 0.5)
    monkeypatch.setattr("handtake.capture.tape.FIRST_WAIT", 0.5)
    yield
    assert not StandIn.open_now


@pytest.fixture
def calibration(tmp_path):
    tables = (
        f'[cam_{k}]\nname = "{name}"\n{LENS}translation = [{k * 200}, 0, 0]\n'
        for k, name in enumerate(("left", "right"))
    )
    (path := tmp_path / "rig.toml").write_text("".join(tables))
    return path


def test_played_videos_become_a_clip_on_one_clock(tmp_path, calibration, capsys):
    flags = ["record", "-o", str(tmp_path / "clip"), "--calibration", str(calibration)]
    for name, fps in (("left", 20), ("right", 40)):
        pictures = (np.full((48, 64), 200 * k // fps, np.uint8) for k in range(fps))
        flags += ["--camera", f"{name}={write_video(tmp_path / f'{fps}.mp4', pictures, fps)}"]
    assert main([*flags, "--countdown", "0.2", "--seconds", "0.5"]) == 0
    assert "10 frames of left, 20 frames of right" in capsys.readouterr().out
    clip = open_clip(tmp_path / "clip")
    assert clip.options["sync"] == "timestamps" and clip.fps == 20
    assert np.allclose([[s.frame.color.mean() for s in clip.shots(k)] for k in (0, 9)], [[40], [130]], atol=3)


def test_one_webcam_is_a_clip_by_itself_with_its_lens(tmp_path, calibration):
    made = handtake.record(tmp_path / "clip", camera={"right": 2}, calibration=calibration, seconds=0.3)
    clip = open_clip(made.path)
    assert len(clip) == made.frames > 3 and clip.camera.fx == 60 and clip.times[-1] < 0.3


def test_a_pulled_cable_keeps_what_came_before(tmp_path, monkeypatch):
    monkeypatch.setattr(StandIn, "frames", 20)
    made = handtake.record(tmp_path / "clip", camera="0,2")
    assert "Webcam 2 stopped sending" in made.fault and made.webcams[0][1] > made.webcams[1][1] > 0
    assert [len(list(tmp_path.glob(f"clip/{name}/color/*.jpg"))) for name, _ in made.webcams] == [
        n for _, n in made.webcams
    ]


def test_ctrl_c_is_a_normal_end(tmp_path):
    def progress(stage, done, total):
        if len(list(tmp_path.glob("clip/cam2/color/*.jpg"))) > 2:
            raise KeyboardInterrupt

    made = handtake.record(tmp_path / "clip", camera=[0, 2], progress=progress)
    assert made.frames > 2 and not made.fault


def test_what_cannot_be_recorded_says_why_and_leaves_nothing(tmp_path, calibration, monkeypatch):
    monkeypatch.setattr(StandIn, "frames", 0)
    for options, said in [
        ({"camera": [0, 1]}, "Webcam 1 is not there"),
        ({"camera": [0, 2]}, "Webcam 2 sends no pictures"),
        ({"camera": [0, "left=0"]}, "twice"),
        ({"camera": [0, "123456789"]}, "RealSense is recorded by itself"),
        ({"camera": {"../up": 0}}, "cannot be called"),
        ({"camera": 0, "mode": "1920x1080"}, "nearest that it gives is 64x48@50"),
        ({"camera": 0, "mode": "big"}, "not a mode"),
        ({"camera": 0, "color": False}, "nothing but colour"),
        ({"camera": [0, 2], "calibration": calibration}, "--camera left=0"),
        (
            {"camera": write_video(tmp_path / "short.mp4", np.zeros((2, 48, 64), np.uint8)), "countdown": 2},
            "ended during",
        ),
    ]:
        with pytest.raises(HandtakeError, match=said):
            handtake.record(tmp_path / "clip", **options)
        assert not (tmp_path / "clip").exists()


def test_webcams_are_listed_once_each_without_a_realsenses_parts(tmp_path, monkeypatch, capsys):
    for number, name, part in ((0, "Brio", 0), (1, "Brio", 1), (2, "Intel(R) RealSense(TM)", 0)):
        (folder := tmp_path / f"video{number}").mkdir()
        (folder / "name").write_text(f"{name}\n")
        (folder / "index").write_text(f"{part}\n")
    monkeypatch.setattr(webcams, "VIDEO_DEVICES", tmp_path)
    monkeypatch.setattr(webcams.sys, "platform", "linux")
    assert main(["record", "--list"]) == 0
    assert capsys.readouterr().out == "0: Brio, colour only\n  modes, the default first: 64x48@50\n"


class DirectShow(StandIn):
    """It claims 50 a second and gives 20, and waits for a picture only in `retrieve`."""

    clock = 100.0

    def grab(self):
        return True

    def retrieve(self):
        DirectShow.clock += 0.05
        return super().retrieve()


def test_on_windows_a_picture_is_timed_when_it_has_come_and_the_rate_is_measured(monkeypatch):
    monkeypatch.setattr(cv2, "VideoCapture", DirectShow)
    monkeypatch.setattr(webcams, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(
        webcams, "time", SimpleNamespace(perf_counter=lambda: DirectShow.clock, monotonic=time.monotonic)
    )
    camera = webcams.Webcam(0, None)
    stamp, _ = camera.next()
    camera.close()
    assert stamp == DirectShow.clock and camera.mode == "64x48@20"


def test_on_macos_the_first_use_waits_for_permission(monkeypatch):
    numbers = [1, 1, 0, 1]  # 1 does not open
    monkeypatch.setattr(cv2, "VideoCapture", lambda _, api: StandIn(numbers.pop(0), api))
    monkeypatch.setattr(webcams, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(webcams, "_ASKED", threading.Event())
    webcams.Webcam(0, None).close()
    with pytest.raises(HandtakeError, match="does not open"):
        webcams.Webcam(1, None)


@pytest.mark.parametrize("name", ["Intel(R) RealSense(TM) 515", "Intel(R) RealSense(TM) Camera SR300"])
def test_a_realsense_that_the_sdk_has_dropped_is_not_blamed_on_permissions(tmp_path, monkeypatch, name):
    (tmp_path / "1-1").mkdir()
    (tmp_path / "1-1" / "product").write_text(name)
    monkeypatch.setattr(cameras, "USB_DEVICES", tmp_path)
    assert "too old" in str(cameras.no_camera()) and "permission" not in str(cameras.no_camera())
