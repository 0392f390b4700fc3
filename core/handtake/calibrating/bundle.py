"""Bundle adjustment: the lenses, the cameras' places and the board's poses that best explain every corner.

The solver is our own. On four cameras and 60 poses, SciPy's `least_squares` with the same sparse Jacobian reaches the
same error in 14 times as long.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.transform import Rotation

from handtake.geometry.rigid import rigid
from handtake.numeric.arrays import Array

# How far each part of a lens is expected to be from an ideal one's. These hold what the board's poses leave open.
_CENTRE = 0.02  # of the longer side
_ASPECT = 0.002  # of the focal length
_FOCAL = 1.0  # of the longer side, which is also the focal length that is expected
_DISTORTION = 0.5, 0.15, 0.001, 0.001, 0.05  # k1, k2, p1, p2, k3
_LAG = 0.1  # seconds
_JITTER = 0.015  # seconds by which one picture's time may be wrong, for each pixel that its corners may be
_BOW = 0.005  # of the board's size
_TOGETHER = 3.0  # a picture's corners err alike, so they count as if their noise were this many times what it is
_STRAY = 12.0  # times the median miss, beyond which a corner is misread and counts less and less
_LEAST_NOISE = 0.05  # pixels
_STEPS, _SETTLED = 40, 1e-4  # at most, and the share of the energy that a step must gain
_LENS, _POSE, _BOWS = 9, 6, 3  # parameters
_OWN = _LENS + _POSE + 1  # of a camera, with its lag


@dataclass(frozen=True, eq=False)
class Observations:
    """The board in one camera at one moment."""

    camera: int
    moment: int
    points: Array  # (N, 3) on the board, in metres
    pixels: Array  # (N, 2)
    speeds: Array | None = None  # (N, 2) pixels a second. With them, the camera's lag is fitted too


@dataclass(frozen=True, eq=False)
class Bundle:
    sizes: Array  # (C, 2) pixels
    lenses: Array  # (C, 9): fx, fy, cx, cy, k1, k2, p1, p2, k3
    camera_from_world: Array  # (C, 4, 4). The first stays where it is
    world_from_board: Array  # (M, 4, 4)
    bow: Array  # (3,): paper is never flat, so a point is raised by these times x², y² and xy
    lags: Array  # (C,) seconds by which each picture is older than its time says. The first's is 0

    def misses(self, seen: Observations) -> Array:
        """(N,) pixels from each corner to where it should be."""
        return np.linalg.norm(_forgiving(seen, self._projected(seen)[0]), axis=1)

    def linearised(self, seen: Observations) -> tuple[Array, Array]:
        """(N, 2) errors, and their (N, 2, 25) derivatives: by the camera's own, the board's pose, and its bow."""
        errors, slopes, points, turned = self._projected(seen)
        by_point, normal = slopes[..., 3:6], self.world_from_board[seen.moment][:3, 2:3]
        by_world = by_point @ self.camera_from_world[seen.camera][:3, :3]
        by_lag = 0 * errors if seen.speeds is None else -seen.speeds
        parts = [slopes[..., 6:], np.cross(points[:, None], by_point), by_point, by_lag[..., None]]
        parts += [np.cross(turned[:, None], by_world), by_world, (by_world @ normal) * _shapes(seen)[:, None]]
        return _forgiving(seen, errors), _forgiving(seen, np.concatenate(parts, axis=-1))

    def _projected(self, seen: Observations) -> tuple[Array, Array, Array, Array]:
        """The errors, OpenCV's derivatives, and the points: in the camera, and from the board's middle in the world."""
        camera, board = self.camera_from_world[seen.camera], self.world_from_board[seen.moment]
        turned = seen.points @ board[:3, :3].T + np.outer(_shapes(seen) @ self.bow, board[:3, 2])
        points = (turned + board[:3, 3]) @ camera[:3, :3].T + camera[:3, 3]
        pixels, slopes = cv2.projectPoints(points, np.zeros(3), np.zeros(3), *opencv_lens(self.lenses[seen.camera]))
        found = seen.pixels if seen.speeds is None else seen.pixels + seen.speeds * self.lags[seen.camera]
        return pixels.reshape(-1, 2) - found, slopes.reshape(-1, 2, 6 + _LENS), points, turned

    def moved(self, step: Array) -> "Bundle":
        own, boards = np.split(step[:-_BOWS], [len(self.lenses) * _OWN])
        lenses, cameras, lags = np.split(own.reshape(-1, _OWN), [_LENS, _LENS + _POSE], axis=1)
        boards, poses = boards.reshape(-1, _POSE), self.world_from_board
        return replace(
            self,
            lenses=self.lenses + lenses,
            camera_from_world=rigid(_turn(cameras), cameras[:, 3:]) @ self.camera_from_world,
            world_from_board=rigid(_turn(boards) @ poses[:, :3, :3], poses[:, :3, 3] + boards[:, 3:]),
            bow=self.bow + step[-_BOWS:],
            lags=self.lags + lags.ravel(),
        )


def opencv_lens(lens: Array) -> tuple[Array, Array]:
    """Its matrix and its distortion."""
    fx, fy, cx, cy = lens[:4]
    return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]), lens[4:].copy()


def ideal_lens(size: Sequence[int], focal: float) -> Array:
    return np.array([focal, focal, (size[0] - 1) / 2, (size[1] - 1) / 2, 0, 0, 0, 0, 0])


def adjusted(bundle: Bundle, detections: Sequence[Observations], tick: Callable[[], None]) -> tuple[Bundle, Array]:
    """By Levenberg and Marquardt, under Cauchy's loss. Also how unsure each focal length is, as a share of it."""
    damping = 1e-4
    for _ in range(_STEPS):
        tick()
        # One noise for all: by its own, a camera that fits poorly would count for less, and so fit worse still.
        noise = max(float(np.median(np.concatenate([bundle.misses(seen) for seen in detections]))), _LEAST_NOISE)
        energy, gradient, matrix = _system(bundle, detections, noise)
        gain = 0.0
        while damping < 1e6 and not gain > 0:
            trial = bundle.moved(-_solved(matrix, gradient, damping))
            gain = energy - _system(trial, detections, noise, slopes=False)[0]
            bundle, damping = (trial, max(damping / 10, 1e-9)) if gain > 0 else (bundle, damping * 10)
        if not gain > _SETTLED * energy:
            break
    focals = np.arange(len(bundle.lenses)) * _OWN
    variances = _solved(matrix, np.eye(len(matrix))[:, focals], 1e-12)[focals].diagonal()
    return bundle, np.sqrt(np.abs(variances)) / np.abs(bundle.lenses[:, 0])


def _system(
    bundle: Bundle, detections: Sequence[Observations], noise: float, slopes: bool = True
) -> tuple[float, Array, Array]:
    """The energy, half its gradient, and the Gauss-Newton matrix."""
    boards = len(bundle.lenses) * _OWN
    count = (boards + _POSE * len(bundle.world_from_board) + _BOWS) * slopes
    energy, gradient, matrix = 0.0, np.zeros(count), np.zeros((count, count))

    def add(places: Array, errors: Array, jacobian: Array) -> None:
        if slopes:
            gradient[places] += jacobian.T @ errors
            matrix[np.ix_(places, places)] += jacobian.T @ jacobian

    bows = count - _BOWS + np.arange(_BOWS)
    for seen in detections:
        errors, jacobian = bundle.linearised(seen) if slopes else (bundle.misses(seen)[:, None], None)
        strays = np.square(errors).sum(1) / (_STRAY * noise) ** 2
        energy += float(np.log1p(strays).sum()) * (_STRAY / _TOGETHER) ** 2
        if jacobian is not None:
            weights = 1 / (_TOGETHER * noise * np.sqrt(1 + strays))[:, None]
            jacobian[..., _LENS:_OWN] *= seen.camera != 0
            places = np.r_[seen.camera * _OWN + np.arange(_OWN), boards + seen.moment * _POSE + np.arange(_POSE), bows]
            add(places, (errors * weights).ravel(), (jacobian * weights[..., None]).reshape(-1, len(places)))
    for camera, (size, lens) in enumerate(zip(bundle.sizes, bundle.lenses, strict=True)):
        side = max(size)
        prior = np.diag(1 / np.array([_FOCAL * side, _ASPECT * side, _CENTRE * side, _CENTRE * side, *_DISTORTION]))
        prior[1, 0] = -prior[1, 1]
        errors = prior @ (lens - ideal_lens(size, side))
        energy += float(errors @ errors)
        add(camera * _OWN + np.arange(_LENS), errors, prior)
    energy += float(bundle.lags @ bundle.lags) / _LAG**2
    add(np.arange(_OWN - 1, boards, _OWN), bundle.lags / _LAG, np.eye(len(bundle.lags)) / _LAG)
    prior = np.eye(_BOWS) * max(np.abs(seen.points).max() for seen in detections) / (2 * _BOW)
    add(bows, errors := prior @ bundle.bow, prior)
    return energy + float(errors @ errors), gradient, matrix


def _solved(matrix: Array, right: Array, damping: float) -> Array:
    """A parameter that nothing depends on stays as it is."""
    unused = matrix.diagonal() == 0
    scale = 1 / np.sqrt(matrix.diagonal() + unused)
    scaled = matrix * scale * scale[:, None] + np.diag(unused + damping + 1e-11)
    return (cho_solve(cho_factor(scaled, check_finite=False), (right.T * scale).T, check_finite=False).T * scale).T


def _forgiving(seen: Observations, errors: Array) -> Array:
    """A picture that is a little early or late misses along its corners' motion, so that part counts for less.

    This is the whitening of a covariance of 1 + jitter² v vᵀ, for all the picture's speeds v.
    """
    if seen.speeds is None:
        return errors
    squared = float(np.square(seen.speeds).sum()) + 1e-9
    share = (1 - (1 + _JITTER**2 * squared) ** -0.5) / squared
    return errors - share * np.multiply.outer(seen.speeds, np.tensordot(seen.speeds, errors, 2))


def _shapes(seen: Observations) -> Array:
    return seen.points[:, [0, 1, 0]] * seen.points[:, [0, 1, 1]]


def _turn(steps: Array) -> Array:
    return Rotation.from_rotvec(steps[:, :3]).as_matrix()
