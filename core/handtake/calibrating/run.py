"""Calibrating, from the footage to the result."""

import os
import warnings
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

import numpy as np

from handtake.calibrating.advice import advice_for
from handtake.calibrating.board_files import board_for
from handtake.calibrating.bundle import Observations
from handtake.calibrating.corners import Finder
from handtake.calibrating.initialization import BundleFit, fitted_alone, fitted_together, links, shared_moments
from handtake.calibrating.recordings import recordings_in
from handtake.calibrating.result import Calibrated, CalibratedCamera, good_error
from handtake.calibrating.sampling import Footage, detections_in, layout_of
from handtake.calibrating.sync import retimed
from handtake.errors import HandtakeError
from handtake.footage.sync import Alignment, UnsureWarning, aligned
from handtake.geometry.camera import Camera
from handtake.geometry.lens import Lens
from handtake.support.arguments import public
from handtake.support.progress import Progress, silent

_FEWEST = 3  # pictures of the board that give a lens
_APART, _UNRELATED = 2.0, 5.0  # times a camera's error alone: from which it may be out of step, or saw other moments
_LEAST_APART = 0.5  # pixels
_GAIN = 0.8  # of the error: what offsets from the board must bring it under
_WRONG = 0.85  # of a frame: a lag from which another frame is surely the right one


@public
def calibrate(
    footage: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    board: str | os.PathLike[str] | None = None,
    square: float | None = None,
    marker: float | None = None,
    dictionary: str | None = None,
    sync: str | Sequence[float] = "auto",
    progress: Progress = silent,
) -> Calibrated:
    """Find each camera's lens and place from its recording of a ChArUco board, or raise `HandtakeError`.

    `footage` is a folder with a video or a folder of pictures for each camera, a list of those, or one alone.
    `board` is a board.toml or charuco.toml, or squares such as "7x5". By default it is such a file beside the
    footage, or else the board of `write_board`. `square` and `marker` are sides in metres, and `dictionary` is such as
    "5X5": they overrule the board's own. `sync` is as `open_clip` takes it.
    """
    paths = [Path(footage)] if isinstance(footage, str | os.PathLike) else [Path(path) for path in footage]
    sources, folders = recordings_in(paths, progress)
    pattern, origin = board_for(folders, board, square, marker, dictionary)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnsureWarning)  # the board will tell
        alignment = aligned(list(sources.values()), sync, progress)
    finder, steps = Finder(pattern), count()
    cameras = [Footage(*named, times, finder) for named, times in zip(sources.items(), alignment.times, strict=True)]
    detections = detections_in(cameras, progress)
    _check_seen(cameras, detections, f"{pattern} ({origin})")

    def tick() -> None:
        progress("Fitting the cameras", next(steps), 0)

    alone = [fitted_alone(c.size, [s for s in detections if s.camera == k], tick) for k, c in enumerate(cameras)]
    fit = alone[0] if len(cameras) == 1 else fitted_together(alone, detections, tick)
    how, lags = str(alignment), [0.0] * len(cameras)
    if isinstance(sync, str) and sync == "auto" and (fit is None or _disagree(alone, fit, _APART)):
        fit, how, lags = _by_board(cameras, alignment, alone, fit, progress, tick) or (fit, how, lags)
    if fit is None:
        raise _unlinked(cameras, detections)
    layout = layout_of(finder)
    looks = ", white on black" * finder.inversions.most_common(1)[0][0] + ", in OpenCV's old layout" * layout.legacy
    results = tuple(_result(k, camera, alone[k], fit, lags[k]) for k, camera in enumerate(cameras))
    return Calibrated(results, fit.error(), f"{layout}{looks} ({origin})", how * (len(cameras) > 1))


def _by_board(
    cameras: Sequence[Footage],
    alignment: Alignment,
    alone: Sequence[BundleFit],
    fit: BundleFit | None,
    progress: Progress,
    tick: Callable[[], None],
) -> tuple[BundleFit, str, list[float]] | None:
    """If other times suit the board better: the fit to use, how it is in step, and the lags that are left in it."""
    if not (timed := retimed(cameras, alone, fit, progress, tick)):
        return None
    moved, better = timed
    if better.error() > _GAIN * fit.error() if fit else _disagree(alone, better, _UNRELATED):
        return None
    lags = [camera.times[0] - other.times[0] for camera, other in zip(cameras, moved, strict=True)]
    offsets = [f"{camera.times[0]:z.3f}" for camera in moved]
    # A clock, or the frames' own numbers, is overruled only where it pairs the wrong frames.
    right = all(abs(lag) < _WRONG * camera.period for lag, camera in zip(lags, cameras, strict=True))
    if fit and right and alignment.by in ("timestamps", "frames"):
        return fit, f"{alignment}. The board's motion would suit --sync {','.join(offsets)} better", lags
    return better, f"by the board's motion, with offsets of {', '.join(offsets)} s", [0.0] * len(cameras)


def _disagree(alone: Sequence[BundleFit], fit: BundleFit, times: float) -> bool:
    return any(fit.error(k) > max(times * own.error(), _LEAST_APART) for k, own in enumerate(alone))


def _check_seen(cameras: Sequence[Footage], detections: Sequence[Observations], board: str) -> None:
    counts = shared_moments(len(cameras), detections).diagonal()
    if not counts.any():
        markers = "Some of its markers were seen, but not laid out so. " * (cameras[0].finder.most_markers >= 4)
        raise HandtakeError(
            f"No board was found in {', '.join(str(camera.source.path) for camera in cameras)}. It should have "
            f"{board}. {markers}If it is another, give --board and --square, and perhaps --dictionary. If not, film "
            "it nearer and in more light."
        )
    if rare := [f"{c.source.path} has it in {n}" for c, n in zip(cameras, counts, strict=True) if n < _FEWEST]:
        raise HandtakeError(
            f"A camera must see the board in {_FEWEST} pictures at the very least, but {' and '.join(rare)}. "
            "Film it again, nearer to that camera and facing it, or leave the camera out."
        )


def _unlinked(cameras: Sequence[Footage], detections: Sequence[Observations]) -> HandtakeError:
    reached = {0, *(b for _, b in links(shared_moments(len(cameras), detections)))}
    ours, theirs = (
        [str(c.source.path) for k, c in enumerate(cameras) if (k in reached) == way] for way in (True, False)
    )
    return HandtakeError(
        f"The board is never seen by {' or '.join(ours)} at a moment when {' or '.join(theirs)} sees it, so they "
        "cannot be placed together. Film it again, and hold it for some seconds where both sides see it. If you "
        "did, say how they line up in time, with --sync."
    )


def _result(number: int, footage: Footage, alone: BundleFit, fit: BundleFit, lag: float) -> CalibratedCamera:
    values, place = fit.bundle.lenses[number].tolist(), fit.bundle.camera_from_world[number]
    if not (np.isfinite(place).all() and all(0.1 < focal / max(footage.size) < 100 for focal in values[:2])):
        raise HandtakeError(
            f"No lens fits what {footage.source.path} saw. Check that the cameras filmed together, and film the "
            "board again, tilted in every direction."
        )
    lens, (misses, misread) = Lens(Camera(*footage.size, *values[:4]), tuple(values[4:])), fit.misses(number)
    pictures = sum(seen.camera == number for seen in fit.detections)
    advice = advice_for(number, footage, alone, fit, good_error(lens), lag)
    return CalibratedCamera(
        footage.name, lens, place, fit.error(number), pictures, misread / (misread + len(misses)), advice
    )
