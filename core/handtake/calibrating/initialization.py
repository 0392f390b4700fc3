"""From detections to a fitted bundle: each lens alone, then the cameras one by one, and then all together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from handtake.calibrating.bundle import Bundle, Observations, adjusted, ideal_lens, opencv_lens
from handtake.geometry.rigid import rigid
from handtake.numeric.arrays import Array

_FOCALS = np.geomspace(0.35, 4, 9)  # of the longer side: those that a lens is started from
_TRIED = 16  # detections by which a start is chosen
_WRONG = 12.0  # times a camera's median miss, beyond which a corner is taken to be misread
_LEAST_WRONG = 2.0  # pixels


@dataclass(frozen=True, eq=False)
class BundleFit:
    bundle: Bundle
    detections: list[Observations]
    doubts: Array  # (C,): the standard error of each focal length, as a share of it

    def misses(self, camera: int) -> tuple[Array, int]:
        """Pixels for each of its corners, without those that were misread, and how many of those there are."""
        misses = np.concatenate([self.bundle.misses(seen) for seen in self.detections if seen.camera == camera])
        kept = misses <= max(_WRONG * np.median(misses), _LEAST_WRONG)
        return misses[kept], int((~kept).sum())

    def error(self, camera: int | None = None) -> float:
        """The mean of a camera's misses, or of all."""
        cameras = range(len(self.doubts)) if camera is None else [camera]
        return float(np.concatenate([self.misses(k)[0] for k in cameras]).mean())


def fitted_alone(size: tuple[int, int], detections: Sequence[Observations], tick: Callable[[], None]) -> BundleFit:
    """One camera's lens. Its moments are its detections, in order."""
    own = [replace(seen, camera=0, moment=k) for k, seen in enumerate(detections)]
    starts = (ideal_lens(size, focal * max(size)) for focal in _FOCALS)
    lens = min(starts, key=lambda lens: np.median([poses_of(seen, lens)[0][1] for seen in _some(own)]))
    for _ in range(2):  # with a better lens, a pose may prove to be the wrong one of its two
        poses = np.array([poses_of(seen, lens)[0][0] for seen in own])
        start = Bundle(np.array([size]), lens[None], np.eye(4)[None], poses, np.zeros(3), np.zeros(1))
        bundle, doubts = adjusted(start, own, tick)
        lens = bundle.lenses[0]
    return BundleFit(bundle, own, doubts)


def fitted_together(
    alone: Sequence[BundleFit], detections: Sequence[Observations], tick: Callable[[], None]
) -> BundleFit | None:
    """The first camera is the world. None unless the detections link every camera to it."""
    if not are_linked(len(alone), detections):
        return None
    sizes, lenses = (np.array([getattr(fit.bundle, part)[0] for fit in alone]) for part in ("sizes", "lenses"))
    bundle = Bundle(sizes, lenses, _placed(lenses, detections), np.empty((0, 4, 4)), np.zeros(3), np.zeros(len(alone)))
    for _ in range(2):
        bundle, doubts = adjusted(_with_boards(bundle, detections), detections, tick)
    return BundleFit(bundle, list(detections), doubts)


def fitted_again(fit: BundleFit, detections: Sequence[Observations], tick: Callable[[], None]) -> BundleFit | None:
    """The same cameras, to detections at other moments."""
    if not are_linked(len(fit.doubts), detections):
        return None
    start = replace(fit.bundle, world_from_board=np.empty((0, 4, 4)), lags=0 * fit.bundle.lags)
    bundle, doubts = adjusted(_with_boards(start, detections), detections, tick)
    return BundleFit(bundle, list(detections), doubts)


def shared_moments(count: int, detections: Sequence[Observations]) -> Array:
    """(C, C): how often each two cameras saw the board at once."""
    sees = np.zeros((count, 1 + max((seen.moment for seen in detections), default=0)), int)
    for seen in detections:
        sees[seen.camera, seen.moment] = 1
    return sees @ sees.T


def are_linked(count: int, detections: Sequence[Observations], fewest: int = 1) -> bool:
    return len(links(shared_moments(count, detections), fewest)) == count - 1


def links(shared: Array, fewest: int = 1) -> list[tuple[int, int]]:
    """The strongest ties that reach out from the first camera, each from a camera that is reached to one more."""
    reached, ties = [0], []
    while others := [k for k in range(len(shared)) if k not in reached]:
        tie = max(((a, b) for a in reached for b in others), key=lambda pair: shared[pair])
        if shared[tie] < fewest:
            break
        ties.append(tie)
        reached.append(tie[1])
    return ties


def poses_of(seen: Observations, lens: Array) -> list[tuple[Array, float]]:
    """A flat thing can lie in two ways: each camera_from_board and its error in pixels, the better first."""
    for way in (cv2.SOLVEPNP_IPPE, cv2.SOLVEPNP_SQPNP):  # the first fails for a board that is exactly square on
        _, turns, shifts, errors = cv2.solvePnPGeneric(seen.points, seen.pixels, *opencv_lens(lens), flags=way)
        poses = [rigid(cv2.Rodrigues(turn)[0], shift.ravel()) for turn, shift in zip(turns, shifts, strict=True)]
        if found := [(p, float(e)) for p, e in zip(poses, np.ravel(errors), strict=False) if np.isfinite(p + e).all()]:
            return sorted(found, key=lambda pair: pair[1])
    return [(rigid(np.eye(3), np.array([0, 0, 1.0])), np.inf)]


def _placed(lenses: Array, detections: Sequence[Observations]) -> Array:
    """Each moment that two cameras share says where one is from the other. The one that the rest bear out is used."""
    places = np.tile(np.eye(4), (len(lenses), 1, 1))
    seen_at = {(seen.camera, seen.moment): seen for seen in detections}
    for a, b in links(shared_moments(len(lenses), detections)):
        both = _some([moment for camera, moment in seen_at if camera == a and (b, moment) in seen_at])
        in_a, in_b = (np.array([poses_of(seen_at[k, m], lenses[k])[0][0] for m in both]) for k in (a, b))
        points = np.column_stack([points := seen_at[a, both[0]].points, np.ones(len(points))]).T
        guesses = in_b @ np.linalg.inv(in_a)
        apart = np.linalg.norm((guesses[:, None] @ in_a - in_b) @ points, axis=2).mean(-1)
        places[b] = guesses[np.median(apart, axis=1).argmin()] @ places[a]
    return places


def _with_boards(bundle: Bundle, detections: Sequence[Observations]) -> Bundle:
    """At each moment, the pose that suits all its cameras best, of those that any one of them suggests."""
    poses = np.tile(np.eye(4), (1 + max(seen.moment for seen in detections), 1, 1))
    world_from_camera = np.linalg.inv(bundle.camera_from_world)
    for moment in {seen.moment for seen in detections}:
        own = [replace(seen, moment=0) for seen in detections if seen.moment == moment]
        tried = [world_from_camera[s.camera] @ pose for s in own for pose, _ in poses_of(s, bundle.lenses[s.camera])]
        tried += list(bundle.world_from_board[moment : moment + 1])
        misses = [sum(replace(bundle, world_from_board=p[None]).misses(s).mean() ** 0.5 for s in own) for p in tried]
        poses[moment] = tried[int(np.argmin(np.nan_to_num(misses, nan=np.inf)))]
    return replace(bundle, world_from_board=poses)


def _some(items: Sequence) -> list:
    return [items[k] for k in np.unique(np.linspace(0, len(items) - 1, _TRIED).round().astype(int))]
