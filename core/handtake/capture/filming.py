"""Recording one webcam or several, on one clock."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from handtake.capture import tape
from handtake.capture.reel import Reel
from handtake.capture.result import Recording
from handtake.capture.webcams import Played, Webcam, opened
from handtake.capture.writer import ClipWriter
from handtake.errors import HandtakeError
from handtake.footage.calibration import MAX_BYTES, read_calibration
from handtake.footage.intrinsics import Intrinsics
from handtake.footage.lenses import fitted
from handtake.support.files import read_bytes, replacing
from handtake.support.progress import Progress

WAITING = "Waiting for the camera"
_POLL = 0.05  # seconds


def film(
    folder: Path | None,
    webcams: Mapping[str, int | Path],
    mode: str | None,
    calibration: Path | None,
    countdown: float,
    seconds: float | None,
    progress: Progress,
) -> Recording:
    """Several go each to a folder of its name. One alone is the clip itself."""
    reels: dict[str, Reel] = {}
    epoch, fault = time.time() - time.perf_counter(), None
    with ExitStack() as undo:
        try:
            for name, which in webcams.items():
                progress(WAITING, 0, 0)
                camera = opened(which, mode)
                reels[name] = reel = Reel(camera, None, epoch)
                undo.callback(reel.finish)
                lens = _lens(calibration, name, camera, alone=len(webcams) == 1) if calibration else None
                if folder:
                    reel.writer = ClipWriter(*((folder, lens) if len(webcams) == 1 else (folder / name, None)))
            _wait(list(reels.values()), progress)
            _begin(list(reels.values()), countdown if folder else 0.0, seconds)
            _attend(reels, folder, calibration if len(reels) > 1 else None, seconds, progress)
        except KeyboardInterrupt:
            pass
        except HandtakeError as error:
            fault = error
        for reel in reels.values():
            reel.stop()
    faults = [error for error in (*(reel.fault for reel in reels.values()), fault) if error]
    kept = [reel for reel in reels.values() if reel.written]
    if faults and not (kept and isinstance(faults[0], HandtakeError)):
        raise faults[0]
    if not kept:
        return Recording(None, 0, 0.0, 0, 0, "")
    length = max(reel.written[-1] - reel.written[0] + 1 / reel.camera.fps for reel in kept)
    counts, dropped = {name: len(reel.written) for name, reel in reels.items()}, sum(reel.dropped for reel in kept)
    said = str(faults[0]) if faults else ""
    return Recording(folder, max(counts.values()), length, 0, dropped, said, tuple(counts.items()))


def _lens(path: Path, name: str, camera: Webcam | Played, alone: bool) -> Intrinsics:
    """What would stop the clip being tracked is raised before the performance."""
    calibration = read_calibration(path)
    named = list(filter(None, [calibration.named_like(name)]))
    if not (views := calibration.views if alone and len(calibration.views) == 1 else named):
        names = [view.name for view in calibration.views]
        raise HandtakeError(
            f"{path} has no camera called {name}. It has {', '.join(names)}: name each, as in --camera {names[0]}=0."
        )
    if not alone and (path.suffix.lower() != ".toml" or views[0].camera_from_world is None):
        raise HandtakeError(f"{path} is not a .toml file that places the cameras. Make one with handtake calibrate.")
    return Intrinsics(fitted(camera.title, views[0].lens, camera.size))


def _wait(reels: Sequence[Reel], progress: Progress) -> None:
    """Until every real camera sends pictures."""
    real, deadline = [reel for reel in reels if not reel.camera.played], time.perf_counter() + tape.FIRST_WAIT
    for reel in real:
        reel.start()
    while mute := [reel for reel in real if not reel.heard]:
        progress(WAITING, 0, 0)
        if time.perf_counter() > deadline or not mute[0].running:
            raise HandtakeError(
                f"{mute[0].camera.title} sends no pictures. Close any program that uses it, give each camera a USB "
                "port of its own, or choose a lower --mode."
            )
        time.sleep(_POLL)


def _begin(reels: Sequence[Reel], countdown: float, seconds: float | None) -> None:
    now = time.perf_counter()
    for reel in reels:
        begin = now + countdown - 1e-4  # a played picture that is due at the very start is in, and at the very end out
        reel.span = begin, begin + (seconds or math.inf)
        if isinstance(reel.camera, Played):
            reel.camera.began = now
            reel.start()


def _attend(
    reels: Mapping[str, Reel], folder: Path | None, calibration: Path | None, seconds: float | None, say: Progress
) -> None:
    """The calibration is copied with the first picture, so that a recording that never began leaves nothing."""
    while True:
        running, now = [reel for reel in reels.values() if reel.running], time.perf_counter()
        elapsed = now - next(iter(reels.values())).span[0]
        if folder and calibration and elapsed >= 0:
            with replacing(folder / "calibration.toml") as draft:
                draft.write_bytes(read_bytes(calibration, MAX_BYTES))
            calibration = None
        if elapsed < 0 and len(running) < len(reels):
            raise HandtakeError("A file that was played ended during the countdown. Set that to 0.")
        if not running or any(reel.fault for reel in reels.values()):
            return
        if lost := [r for r in running if not r.camera.played and now - r.heard[-1] > tape.LOST_AFTER]:
            raise HandtakeError(f"{lost[0].camera.title} stopped sending pictures. Check its cable.")
        if elapsed < 0:
            say(f"Starting in {math.ceil(-elapsed)}", 0, 0)
        else:
            rates = ", ".join(f"{name} at {reel.rate:.0f}" for name, reel in reels.items())
            stage = "Recording" if folder else f"Previewing: {rates} frames a second" if elapsed > 1 else "Previewing"
            say(stage, int(elapsed), math.ceil(seconds or 0))
        time.sleep(_POLL if folder or elapsed < 1 else 10 * _POLL)
