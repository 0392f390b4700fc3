"""How much later one camera started than another, by when things moved in both."""

from dataclasses import dataclass, field

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from handtake.errors import HandtakeError
from handtake.footage.source import GLIMPSE, Source, period_of
from handtake.numeric.arrays import Array
from handtake.support.progress import Progress

LENGTHS = 20.0, 90.0  # seconds that are watched: at first, and if that is not enough
_MOST_FPS = 40  # a faster video is watched at a part of its rate
_RATE = 60  # samples a second at which two cameras are compared
_NOISE = 3  # grey levels
_BRIEF, _SLOW = 0.05, 0.8  # seconds: quicker changes are a codec's or a repeated frame's, and slower ones a view's own
_SHORTEST = 2.0  # seconds that two cameras must share
_APART = 0.25  # seconds from the best offset, at which another is its rival
_PROOF, _LEAD = 2.2, 0.8  # the least evidence for an offset, and by how much it must beat its rival's


@dataclass(eq=False)
class Watcher:
    """How much one camera's picture changes. No picture is read twice."""

    source: Source
    _changes: list[tuple[int, int, float]] = field(default_factory=list)  # from one frame to another
    _last: tuple[int, Array] | None = None
    _next: int = 0

    def motion(self, times: Array, seconds: float, progress: Progress) -> Array:
        """Over its first `seconds`, at an even rate, if its frames have these `times`."""
        end = min(int(np.searchsorted(times, seconds)), int(LENGTHS[-1] * 240))
        step = int(np.ceil(1 / (period_of(times) or 1) / _MOST_FPS))
        for index in range(self._next, end, step):
            progress(f"Comparing motion: {self.source.path.name}", index, end)
            self._look(index)
            self._next = index + step
        changes = np.array([change for change in self._changes if change[1] < end]).reshape(-1, 3)
        if len(changes) < 4:
            return np.zeros(0)
        before, after = times[changes[:, :2].astype(int)].T
        even = np.arange(0, min(after[-1], seconds), 1 / _RATE)
        speeds = gaussian_filter1d(
            np.interp(even, (before + after) / 2, changes[:, 2] / (after - before)), _BRIEF * _RATE
        )
        levels = np.log(speeds + 0.1 * speeds.mean() + 0.01)  # a hand that is nearer to one camera moves more of it
        return levels - gaussian_filter1d(levels, _SLOW * _RATE)

    def _look(self, index: int) -> None:
        source = self.source
        try:
            if source.color is None:
                depth = np.nan_to_num(source.lead.read(index).astype(np.float32))
                small = _shrunk(np.clip(depth * (source.unit or source.usual_unit or 0.001) * 100, 0, 255))
            elif source.color.glimpse and (source.pairs is None or source.pairs[index] >= 0):
                small = source.color.glimpse(index if source.pairs is None else int(source.pairs[index]))
            else:
                small = _shrunk(cv2.cvtColor(source.color_at(index), cv2.COLOR_BGR2GRAY))
        except HandtakeError:
            return
        if self._last:
            change = small.astype(np.float32) - self._last[1]
            self._changes.append((self._last[0], index, np.maximum(np.abs(change - change.mean()) - _NOISE, 0).mean()))
        self._last = index, small


def motion_offset(a: Array, b: Array) -> tuple[float, float]:
    """How sure it is, from 1 up if it can be believed, and the seconds by which `b` started later."""
    lags, evidence = _evidence(a, b)
    if not evidence.any():
        return 0.0, 0.0
    best = int(evidence[1:-1].argmax()) + 1
    before, peak, after = evidence[best - 1 : best + 2]
    rival = evidence[np.abs(lags - lags[best]) > _APART].max(initial=0)
    between = 0.5 * (before - after) / min(before - 2 * peak + after, -1e-12)
    sure = min(peak / _PROOF, (peak - rival) / _LEAD) if before and after else 0.0
    return float(sure), float(lags[best] + np.clip(between, -1, 1) / _RATE)


def in_step(a: Array, b: Array) -> bool | None:
    """Whether they started together: None if the motion does not tell."""
    lags, evidence = _evidence(a, b)
    if not evidence.any():
        return None
    if evidence[lags == 0][0] > evidence.max() - _LEAD:
        return True if evidence.max() > _PROOF else None
    return False if motion_offset(a, b)[0] >= 1 else None


def _evidence(a: Array, b: Array) -> tuple[Array, Array]:
    """For each offset in seconds: Fisher's z of the correlation, times the root of the seconds that they share."""
    if min(len(a), len(b)) < _SHORTEST * _RATE:
        return np.zeros(0), np.zeros(0)
    pairs = (a, b), (a * a, np.ones(len(b))), (np.ones(len(a)), b * b), (np.ones(len(a)), np.ones(len(b)))
    both, first, second, shared = (np.correlate(x, y, "full") for x, y in pairs)
    alike = both / np.sqrt(first * second + 1e-6)
    evidence = np.arctanh(alike * 0.98) * np.sqrt(shared / _RATE) * (shared >= _SHORTEST * _RATE)
    return np.arange(1 - len(b), len(a)) / _RATE, evidence


def _shrunk(grey: Array) -> Array:
    larger = cv2.resize(grey, (4 * GLIMPSE, 4 * GLIMPSE), interpolation=cv2.INTER_LINEAR)
    return cv2.resize(larger, (GLIMPSE, GLIMPSE), interpolation=cv2.INTER_AREA)
