"""Putting cameras in step by the board itself: at the right offset, they agree on how it moved."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from handtake.arrays import Array
from handtake.calibrating.bundle import Seen
from handtake.calibrating.looking import Footage, layout_of
from handtake.calibrating.placing import poses_of
from handtake.footage.source import period_of

_FEWEST = 8  # moments that two cameras must share at an offset
_MOST_OFFSETS = 1500
_CLOSER, _FARTHEST = 12, 6  # moments round which every frame is then looked at, and the most frames on either side
_GAP = 2.5  # times the usual wait between sightings: the most that is gone between
_AGREED = 0.35  # of how far the board moves: the most by which two cameras in step disagree


def stepped(cameras: Sequence[Footage], lenses: Sequence[Array], tick: Callable[[], None]) -> list[Footage]:
    """With each camera's times moved to suit those before it. One that suits none is left as it is."""
    done, waiting = {0: cameras[0]}, list(range(1, len(cameras)))
    paths = [_path(camera, lens) for camera, lens in zip(cameras, lenses, strict=True)]
    coarse: dict[tuple[int, int], tuple[float, float]] = {}
    while waiting:
        for b in waiting:
            tick()
            a = next(reversed(done))
            reach = paths[a][0][0] - paths[b][0][-1], paths[a][0][-1] - paths[b][0][0]
            step = max(_period(cameras[b]) / 2, (reach[1] - reach[0]) / _MOST_OFFSETS)
            coarse[a, b] = _best(paths[a], paths[b], np.arange(*reach, step), _wait(paths[b][0]) * _GAP)
        (a, b), (miss, offset) = min(((k, v) for k, v in coarse.items() if k[1] in waiting), key=lambda item: item[1])
        if miss > _AGREED:
            break
        offset = _closer(paths[a], cameras[b], lenses[b], offset, _wait(paths[b][0]), tick)
        done[b], paths[b] = replace(cameras[b], times=cameras[b].times + offset), (paths[b][0] + offset, paths[b][1])
        waiting.remove(b)
    return [done.get(k, camera) for k, camera in enumerate(cameras)]


def _closer(
    other: tuple[Array, Array], camera: Footage, lens: Array, offset: float, wait: float, tick: Callable[[], None]
) -> float:
    """To within a part of a frame."""
    period = _period(camera)
    reach = int(np.clip(wait / period / 2, 1, _FARTHEST)) + 1
    times = other[0][(other[0] > camera.times[0] + offset) & (other[0] < camera.times[-1] + offset)]
    for time in times[:: max(len(times) // _CLOSER, 1)]:
        nearest = int(np.abs(camera.times + offset - time).argmin())
        for index in range(max(nearest - reach, 0), min(nearest + reach + 1, len(camera.times))):
            tick()
            camera.frame(index)
    offsets = (round(offset / period) + np.arange(1 - reach, reach - 0.99, 0.05)) * period
    miss, better = _best(other, _path(camera, lens), offsets, 1.5 * period, everywhere=True)
    return better if miss <= _AGREED else offset


def _path(camera: Footage, lens: Array) -> tuple[Array, Array]:
    """The times of its sightings, and (T, 4, 3) where the board's outer corners were."""
    layout = layout_of(camera.finder)
    found = {k: seen for k, seen in sorted(camera.found.items()) if seen and seen.layout == layout}
    poses = np.array([poses_of(Seen(0, 0, layout.points[s.numbers], s.pixels), lens)[0][0] for s in found.values()])
    outer = layout.points[[0, layout.columns - 2, 1 - layout.columns, -1]]
    return camera.times[list(found)], outer @ poses[:, :3, :3].swapaxes(1, 2) + poses[:, None, :3, 3]


def _best(
    a: tuple[Array, Array], b: tuple[Array, Array], offsets: Array, gap: float, everywhere: bool = False
) -> tuple[float, float]:
    """The least miss, as a share of the board's motion, and the offset of `b` that gives it.

    With `everywhere`, only moments that `b` has at every offset are used, so that small gains can be believed.
    """
    wanted = a[0] - offsets[:, None]
    after = np.clip(np.searchsorted(b[0], wanted), 1, len(b[0]) - 1)
    spans = b[0][after] - b[0][after - 1]
    shares = (wanted - b[0][after - 1]) / np.maximum(spans, 1e-9)
    known = (np.abs(shares - 0.5) < 0.501) & (spans <= gap)
    best = np.inf, 0.0
    for offset, at, share, both in zip(
        offsets, after, shares, known & known.all(0) if everywhere else known, strict=True
    ):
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


def _period(camera: Footage) -> float:
    return period_of(camera.times) or 0.1


def _wait(times: Array) -> float:
    return float(np.percentile(np.diff(times), 75)) if len(times) > 1 else 0.0
