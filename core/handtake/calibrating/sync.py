"""Putting cameras in step by the board itself: at the right offset, they agree on how it moved."""

from collections.abc import Callable, Sequence

import numpy as np

from handtake.calibrating.bundle import Observations
from handtake.calibrating.initialization import BundleFit, fitted_again, fitted_together, poses_of
from handtake.calibrating.sampling import Footage, detections_in, layout_of
from handtake.numeric.arrays import Array
from handtake.support.progress import Progress

_FEWEST = 8  # moments that two cameras must share at an offset
_MOST_OFFSETS = 1500
_GAP = 2.5  # times the usual wait between detections: the most that is gone between
_AGREED = 0.35  # of how far the board moves: the most by which two cameras in step disagree
_FAR = 8.0  # times a camera's error alone, from which its offset is searched for
_REACH = 0.15  # seconds: a smaller lag is found by the bundle, with no search
_ITERATIONS = 3  # of fitting the lags, and looking again
_SETTLED = 0.2  # of a frame


def retimed(
    cameras: Sequence[Footage],
    alone: Sequence[BundleFit],
    fit: BundleFit | None,
    progress: Progress,
    tick: Callable[[], None],
) -> tuple[Sequence[Footage], BundleFit] | None:
    """The cameras at the times that suit the board best, and their fit then. `fit` is the one at their own times."""
    far = fit is None or any(fit.error(k) > _FAR * own.error() for k, own in enumerate(alone))
    searched = _searched(cameras, [own.bundle.lenses[0] for own in alone], tick) if far else cameras
    if fit is None or any(abs(a.times[0] - b.times[0]) > _REACH for a, b in zip(cameras, searched, strict=True)):
        other = fitted_together(alone, detections_in(searched, progress), tick)
        if other and (fit is None or other.error() < fit.error()):
            cameras, fit = searched, other
    for _ in range(_ITERATIONS):
        if not (fit := fit and fitted_again(fit, detections_in(cameras, progress, moving=True), tick)):
            return None
        cameras = [camera.later(-lag) for camera, lag in zip(cameras, fit.bundle.lags, strict=True)]
        if all(abs(lag) < _SETTLED * camera.period for camera, lag in zip(cameras, fit.bundle.lags, strict=True)):
            break
    fit = fit and fitted_again(fit, detections_in(cameras, progress), tick)
    return (cameras, fit) if fit else None


def _searched(cameras: Sequence[Footage], lenses: Sequence[Array], tick: Callable[[], None]) -> list[Footage]:
    """Each camera at the best of all its offsets from another. One that suits none is left as it is."""
    done, waiting = {0: cameras[0]}, list(range(1, len(cameras)))
    paths = [_path(camera, lens) for camera, lens in zip(cameras, lenses, strict=True)]
    ties: list[tuple[float, float, int]] = []
    while waiting:
        for b in waiting:
            tick()
            ties.append((*_best(paths[next(reversed(done))], paths[b], cameras[b].period), b))
        miss, offset, b = min(tie for tie in ties if tie[2] in waiting)
        if miss > _AGREED:
            break
        done[b], paths[b] = cameras[b].later(offset), (paths[b][0] + offset, paths[b][1])
        waiting.remove(b)
    return [done.get(k, camera) for k, camera in enumerate(cameras)]


def _path(camera: Footage, lens: Array) -> tuple[Array, Array]:
    """The times of its detections, and (T, 4, 3) where the board's outer corners were."""
    layout = layout_of(camera.finder)
    found = {k: seen for k, seen in sorted(camera.found.items()) if seen and seen.layout == layout}
    poses = np.array(
        [poses_of(Observations(0, 0, layout.points[s.numbers], s.pixels), lens)[0][0] for s in found.values()]
    )
    outer = layout.points[[0, layout.columns - 2, 1 - layout.columns, -1]]
    return camera.times[list(found)], outer @ poses[:, :3, :3].swapaxes(1, 2) + poses[:, None, :3, 3]


def _best(a: tuple[Array, Array], b: tuple[Array, Array], period: float) -> tuple[float, float]:
    """The least miss, as a share of the board's motion, and the offset of `b` that gives it."""
    first, last = a[0][0] - b[0][-1], a[0][-1] - b[0][0]
    offsets = np.arange(first, last, max(period / 2, (last - first) / _MOST_OFFSETS))
    wanted = a[0] - offsets[:, None]
    after = np.clip(np.searchsorted(b[0], wanted), 1, len(b[0]) - 1)
    spans = b[0][after] - b[0][after - 1]
    shares = (wanted - b[0][after - 1]) / np.maximum(spans, 1e-9)
    known = (np.abs(shares - 0.5) < 0.501) & (spans <= _GAP * np.percentile(np.diff(b[0]), 75))
    best = np.inf, 0.0
    for offset, at, share, both in zip(offsets, after, shares, known, strict=True):
        if both.sum() >= _FEWEST:
            ours, start, end = a[1][both], b[1][at[both] - 1], b[1][at[both]]
            theirs = start + share[both, None, None] * (end - start)
            motion = np.median(np.linalg.norm(ours - np.median(ours, axis=0), axis=-1).mean(1))
            best = min(best, (_misfit(ours, theirs) / max(motion, 1e-4), float(offset)))
    return best


def _misfit(ours: Array, theirs: Array) -> float:
    """Metres between the two, after the rigid move that suits most moments (Kabsch, reweighted)."""
    weights = np.ones(len(ours))
    for _ in range(3):
        a, b = (points - np.average(points.mean(1), axis=0, weights=weights) for points in (ours, theirs))
        left, _, right = np.linalg.svd(np.einsum("t,tki,tkj->ij", weights, a, b))
        left[:, 2] *= np.linalg.det(left @ right)
        misses = np.linalg.norm(a @ left @ right - b, axis=-1).mean(1)
        weights = 1 / (1 + (misses / (2 * np.median(misses) + 1e-9)) ** 2)
    return float(np.minimum(misses, 3 * np.median(misses)).mean())
