"""Going through each camera's footage for the board, at moments that all the cameras share."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np

from handtake.calibrating.board import Board
from handtake.calibrating.bundle import Observations
from handtake.calibrating.corners import BoardDetection, Finder, is_spread
from handtake.calibrating.initialization import are_linked, shared_moments
from handtake.errors import HandtakeError, HandtakeWarning
from handtake.footage.source import Source, period_of
from handtake.numeric.arrays import Array
from handtake.support.lazy import lazy
from handtake.support.progress import Progress

_ROUND, _ITERATIONS = 100, 6  # moments that are looked at in one go, and the most goes
_ENOUGH, _ENOUGH_SHARED = 30, 15  # detections for each camera and for each tie, after which no more are looked for
_MOST_KEPT = 200  # moments
_SAME = 0.002  # seconds between two times that count as one
_NEAR = 0.15  # of a frame: how far from a moment a picture may be, if it has no neighbour to go between
_GAP = 1.6  # frames: the most that is gone between


@dataclass(frozen=True, eq=False)
class Footage:
    """One camera's."""

    name: str
    source: Source
    times: Array  # on the clock of all
    finder: Finder
    found: dict[int, BoardDetection | None] = field(default_factory=dict)  # in each frame that has been looked at
    faults: list[HandtakeError] = field(default_factory=list)

    @property
    def size(self) -> tuple[int, int]:
        assert self.source.color
        return self.source.color.size

    @lazy
    def period(self) -> float:
        return period_of(self.times) or 0.1

    def later(self, seconds: float) -> "Footage":
        return replace(self, times=self.times + seconds)

    def frame(self, index: int) -> BoardDetection | None:
        if index not in self.found:
            try:
                picture = self.source.color_at(index)
                if picture.shape[1::-1] != self.size:
                    raise HandtakeError(f"{self.source.path} has pictures of several sizes. Keep those of one.")
                self.found[index] = self.finder.find(picture)
            except HandtakeError as error:
                if not self.faults:
                    warnings.warn(f"Skipped frame {index}, and any like it. {error}", HandtakeWarning, stacklevel=2)
                self.found[index] = None
                self.faults.append(error)
        return self.found[index]

    def at(self, time: float, moving: bool) -> BoardDetection | None:
        """Cameras that run free film between each other's frames, so corners are moved to where they were then.

        With `moving`, it has their speeds too.
        """
        nearest = int(np.abs(self.times - time).argmin())
        late, period = time - self.times[nearest], self.period
        if abs(late) <= _SAME and not moving:
            return self.frame(nearest)
        beside = range(max(nearest - 1, 0), min(nearest + 2, len(self.times)))
        near = [k for k in beside if abs(self.times[k] - self.times[nearest]) < _GAP * period]
        seen = {k: detection for k in near if abs(late) < _GAP * period and (detection := self.frame(k))}
        for some in (list(seen), [k for k in seen if (k - nearest) * late >= 0]):
            times = self.times[some] - time
            spanned = nearest in some and len(some) > 1 and times[0] < _NEAR * period and times[-1] > -_NEAR * period
            if spanned and (between := _between([seen[k] for k in some], times)):
                return between if moving else replace(between, speeds=None)
        return seen.get(nearest) if abs(late) < _NEAR * period and not moving else None


def detections_in(cameras: Sequence[Footage], progress: Progress, moving: bool = False) -> list[Observations]:
    """Moments are spread over the whole recording, and more come between them while a camera has too few."""
    moments = _moments(cameras)
    stride = -(-len(moments) // _ROUND)
    found: dict[tuple[int, int], BoardDetection] = {}
    for start in dict.fromkeys(
        stride * k // _ITERATIONS for k in sorted(range(_ITERATIONS), key=lambda k: k % (_ITERATIONS // 2))
    ):
        looked = range(start, len(moments), stride)
        for done, moment in enumerate(looked):
            progress("Looking for the board" + " again" * bool(start), done, len(looked))
            for k, camera in enumerate(cameras):
                if detection := camera.at(moments[moment], moving):
                    found[k, moment] = detection
        detections = _seen(found, layout_of(cameras[0].finder))
        counts = shared_moments(len(cameras), detections).diagonal()
        if counts.min() >= _ENOUGH and are_linked(len(cameras), detections, _ENOUGH_SHARED):
            break
    return detections


def layout_of(finder: Finder) -> Board:
    return finder.layouts.most_common(1)[0][0]


def _between(detections: list[BoardDetection], times: Array) -> BoardDetection | None:
    """At time 0, on the line or the parabola through each corner that all of them have."""
    first, numbers = detections[0], reduce(np.intersect1d, (detection.numbers for detection in detections))
    if any(detection.layout != first.layout for detection in detections) or not is_spread(first.layout, numbers):
        return None
    paths = np.array([s.pixels[np.isin(s.numbers, numbers)].ravel() for s in detections])
    pixels, speeds = np.linalg.solve(np.vander(times, increasing=True), paths)[:2].reshape(2, -1, 2)
    return replace(first, numbers=numbers, pixels=pixels, speeds=speeds)


def _moments(cameras: Sequence[Footage]) -> Array:
    """The first camera's frames, and the others' wherever no earlier one was filming."""
    moments = cameras[0].times
    for camera in cameras[1:]:
        half = camera.period / 2
        beyond = (camera.times < moments[0] - half) | (camera.times > moments[-1] + half)
        moments = np.union1d(moments, camera.times[beyond])
    return moments


def _seen(found: dict[tuple[int, int], BoardDetection], layout: Board) -> list[Observations]:
    """Moments are numbered afresh. Of too many, those are kept that serve the cameras with the fewest."""
    found = {key: detection for key, detection in found.items() if detection.layout == layout}
    watchers: dict[int, tuple[int, ...]] = {}
    for camera, moment in sorted(found, key=lambda key: key[::-1]):
        watchers[moment] = (*watchers.get(moment, ()), camera)
    groups = [[moment for moment in watchers if watchers[moment] == group] for group in sorted(set(watchers.values()))]
    ranks = {group[k]: rank for group in groups for rank, k in enumerate(_spread(len(group)))}
    numbers = {moment: k for k, moment in enumerate(sorted(sorted(ranks, key=ranks.__getitem__)[:_MOST_KEPT]))}
    kept = ((camera, moment, found[camera, moment]) for moment in numbers for camera in watchers[moment])
    return [
        Observations(camera, numbers[moment], layout.points[s.numbers], s.pixels, s.speeds)
        for camera, moment, s in kept
    ]


def _spread(count: int) -> Array:
    """An order of which any start covers the whole range, by the golden ratio."""
    return np.argsort(np.arange(count) * 0.618034 % 1)
