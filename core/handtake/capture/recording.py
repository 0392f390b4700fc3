"""Previewing a camera with the hands tracked live, and recording it."""

import math
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from handtake.capture.cameras import device_for
from handtake.capture.feed import Feed, Picture
from handtake.capture.filming import WAITING, film
from handtake.capture.result import Recording
from handtake.capture.tape import Tape
from handtake.capture.webcams import webcams_in
from handtake.capture.writer import ClipWriter, check_unused
from handtake.errors import HandtakeError, HandtakeWarning
from handtake.footage.clip import Frame
from handtake.footage.registration import Registration
from handtake.model.pose import Pose
from handtake.rigging.binding import Binding
from handtake.support.arguments import public
from handtake.support.progress import Progress, silent
from handtake.tracking.api.tracker import Tracker

Watch = Callable[[Frame, dict[str, Pose]], None]
# Seconds for which Python lets one thread run while another waits. At the usual 5 ms, tracking would starve the tape.
_SWITCH = 0.0002


@public
def record(
    folder: str | os.PathLike[str] | None,
    *,
    camera: Any = None,
    mode: str | None = None,
    calibration: str | os.PathLike[str] | None = None,
    color: bool = True,
    countdown: float = 0.0,
    seconds: float | None = None,
    track: bool = True,
    rig: Mapping[str, Binding] | None = None,
    progress: Progress = silent,
    watch: Watch | None = None,
) -> Recording:
    """Record a RealSense, or webcams, into a new clip, for `seconds` or until Ctrl-C. With no `folder`, only preview.

    `camera` is a serial number, a .db3 or .bag to play as a camera, or a pyrealsense2 device. `mode` is such as
    "848x480@30". `watch` is called with the latest frame and its hands, as often as tracking can keep up.
    For webcams, `camera` is a number or a video to play, a list of those, or a dict of them by name. Their
    `calibration` is kept in the clip. They are not tracked meanwhile.
    A fault that comes after the first frame does not raise: the result says it, and the clip holds what came before.
    """
    if not 0 <= countdown <= 3600 or not (seconds is None or 0 < seconds < math.inf):
        raise HandtakeError("Give a countdown from 0 to 3600 seconds, and a length of more than 0 seconds.")
    if folder is not None:
        check_unused(Path(folder))
    if webcams := webcams_in(camera):
        if not color:
            raise HandtakeError("A webcam has nothing but colour. Leave out --no-color.")
        clip, file = (None if path is None else Path(path) for path in (folder, calibration))
        return film(clip, webcams, mode, file, countdown, seconds, progress)
    if calibration is not None:
        raise HandtakeError(f"{calibration} is for webcams, as a RealSense knows its own lenses. Give --camera 0.")
    feed = Feed(device_for(camera), mode, color and folder is not None)
    writer = None if folder is None else ClipWriter(Path(folder), feed.intrinsics)
    live = _Live(feed, rig, progress) if track else None
    tape, usual = Tape(feed, writer, countdown if writer else 0.0, seconds), sys.getswitchinterval()
    try:
        sys.setswitchinterval(_SWITCH)
        progress(WAITING, 0, 0)
        feed.start()
        tape.start()
        _attend(tape, live, writer, seconds, progress, watch)
    except KeyboardInterrupt:
        pass
    finally:
        tape.stopping.set()
        if tape.ident:
            tape.join()
        feed.stop()
        sys.setswitchinterval(usual)
    frames = writer.written["depth"] if writer else 0
    if tape.fault and not (frames and isinstance(tape.fault, HandtakeError)):
        raise tape.fault
    if not (writer and frames):
        return Recording(None, 0, 0.0, 0, 0, "")
    lost, lost_color = writer.dropped["depth"], writer.dropped["color"]
    return Recording(writer.folder, frames, (frames + lost) / feed.fps, lost, lost_color, str(tape.fault or ""))


class _Live:
    """Tracking, from depth alone, of whichever frame is the latest."""

    def __init__(self, feed: Feed, rig: Mapping[str, Binding] | None, progress: Progress) -> None:
        self._registration = Registration(feed.intrinsics.lens, feed.intrinsics.unit or 0.001)
        self._time = 0.0
        self._tracker = Tracker(self._registration.camera, rig=rig, keep=False, progress=progress)

    def step(self, picture: Picture) -> tuple[Frame, dict[str, Pose]]:
        self._time = max(picture.time, self._time + 1e-3)
        frame = Frame(picture.number, self._time, self._registration.camera, self._registration.depth(picture.pixels))
        return frame, {side: hand.pose for side, hand in self._tracker.step(frame.depth, time=frame.time).items()}


def _attend(
    tape: Tape, live: _Live | None, writer: ClipWriter | None, seconds: float | None, say: Progress, watch: Watch | None
) -> None:
    shown, seen = None, ""
    while tape.is_alive():
        if tape.latest is None:
            say(WAITING, 0, 0)
        elif tape.elapsed < 0:
            say(f"Starting in {math.ceil(-tape.elapsed)}{seen}", 0, 0)
        else:
            say(f"{'Recording' if writer else 'Previewing'}{seen}", int(tape.elapsed), math.ceil(seconds or 0))
        tape.fresh.wait(0.1)
        tape.fresh.clear()
        if live and (picture := tape.latest) and picture is not shown:
            try:
                shown, (frame, hands) = picture, live.step(picture)
                seen = f": {'both hands' if len(hands) > 1 else next(iter(hands), 'no') + ' hand'}"
                if watch:
                    watch(frame, hands)
            except Exception as error:  # a performance cannot be had again
                if writer is None:
                    raise
                live, seen = None, ""
                warnings.warn(f"The preview failed ({error!r}). The recording goes on.", HandtakeWarning, stacklevel=2)
