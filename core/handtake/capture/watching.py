"""Tracking one webcam live, from whichever of its pictures is the latest."""

import math
import threading
import time
from collections.abc import Mapping
from pathlib import Path

from handtake.capture import tape
from handtake.capture.feed import Picture
from handtake.capture.filming import WAITING
from handtake.capture.recording import Watch
from handtake.capture.reel import Reel
from handtake.capture.webcams import Played, opened
from handtake.detect.installing import installed
from handtake.errors import HandtakeError
from handtake.footage.clip import Frame
from handtake.footage.stored import USUAL_FOCAL
from handtake.geometry.camera import Camera
from handtake.support.progress import Progress
from handtake.tracking.api.tracker import Tracker


class _Latest:
    """It stands where a reel's writer would."""

    def __init__(self) -> None:
        self.picture: Picture | None = None
        self.fresh = threading.Event()

    def write(self, picture: Picture) -> None:
        self.picture = picture
        self.fresh.set()


def watch_webcam(
    webcams: Mapping[str, int | Path], mode: str | None, seconds: float | None, progress: Progress, watch: Watch
) -> None:
    """Its lens is taken to be a usual one."""
    if len(webcams) > 1:
        raise HandtakeError("Only one webcam can be tracked live. Choose one, or record them and track that.")
    if not installed():
        raise HandtakeError("A webcam needs MediaPipe's hand models. To get them, run: handtake models install")
    latest = _Latest()
    webcam = opened(next(iter(webcams.values())), mode)
    width, height = webcam.size
    focal = USUAL_FOCAL * max(width, height)
    camera = Camera(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)
    blank = Frame.blank(camera).depth
    try:
        tracker = Tracker(camera, keep=False)
    except BaseException:
        webcam.close()
        raise
    reel = Reel(webcam, latest, 0.0)
    heard = time.perf_counter()
    reel.span = heard - 1, heard + (seconds or math.inf)
    if isinstance(webcam, Played):
        webcam.began = heard
    try:
        reel.start()
        while reel.running:
            progress("Tracking live" if latest.picture else WAITING, 0, 0)
            if latest.fresh.wait(0.1) and (picture := latest.picture):
                latest.fresh.clear()
                frame = Frame(picture.number, picture.time, camera, blank, picture.pixels.view)
                hands = tracker.step(None, picture.pixels, picture.time)
                watch(frame, {side: hand.pose for side, hand in hands.items()})
                heard = time.perf_counter()
            elif time.perf_counter() - heard > tape.FIRST_WAIT:
                raise HandtakeError(
                    f"{webcam.title} sends no pictures. Close any program that uses it, and check its cable."
                )
    finally:
        reel.finish()
    if reel.fault:
        raise reel.fault
