"""Bundle adjustment: the lenses, the cameras' places and the board's poses that best explain every corner."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.transform import Rotation

from handtake.arrays import Array
from handtake.geometry.rigid import rigid

# How far each part of a lens is expected to be from an ideal one's. These hold what the board's poses leave open.
_CENTRE = 0.02  # of the longer side
_ASPECT = 0.002  # of the focal length
_FOCAL = 1.0  # of the longer side, which is also the focal length that is expected
_DISTORTION = 0.5, 0.15, 0.001, 0.001, 0.05  # k1, k2, p1, p2, k3
_BOW = 0.005  # of the board's size
_TOGETHER = 3.0  # a picture's corners err alike, so they count as if their noise were this many times what it is
_STRAY = 3.0  # times the noise, beyond which a corner counts less and less
_LEAST_NOISE = 0.05  # pixels
_STEPS, _SETTLED = 40, 1e-4  # at most, and the share of the energy that a step must gain
_LENS, _POSE, _BOWS = 9, 6, 3  # parameters


@dataclass(frozen=True, eq=False)
class Seen:
    """The board in one camera at one moment."""

    camera: int
    moment: int
    points: Array  # (N, 3) on the board, in metres
    pixels: Array  # (N, 2)


@dataclass(frozen=True, eq=False)
class Bundle:
    sizes: Array  # (C, 2) pixels
    lenses: Array  # (C, 9): fx, fy, cx, cy, k1, k2, p1, p2, k3
    camera_from_world: Array  # (C, 4, 4). The first stays where it is
    world_from_board: Array  # (M, 4, 4)
    bow: Array  # (3,): paper is never flat, so a point is raised by these times x², y² and xy

    def misses(self, seen: Seen) -> Array:
        """(N,) pixels from each corner to where it should be."""
        return np.linalg.norm(self.linearised(seen)[0], axis=1)

    def linearised(self, seen: Seen) -> tuple[Array, Array]:
        """(N, 2) errors, and their (N, 2, 24) derivatives by the lens, the camera, the board's pose and its bow."""
        camera, board, (x, y, _) = (
            self.camera_from_world[seen.camera],
            self.world_from_board[seen.moment],
            seen.points.T,
        )
        shapes = np.column_stack([x * x, y * y, x * y])
        turned = np.column_stack([x, y, shapes @ self.bow]) @ board[:3, :3].T
        points = (turned + board[:3, 3]) @ camera[:3, :3].T + camera[:3, 3]
        pixels, slopes = cv2.projectPoints(points, np.zeros(3), np.zeros(3), *opencv_lens(self.lenses[seen.camera]))
        slopes = slopes.reshape(-1, 2, 6 + _LENS)
        by_point = slopes[..., 3:6]
        by_world = by_point @ camera[:3, :3]
        parts = [slopes[..., 6:], np.cross(points[:, None], by_point), by_point, np.cross(turned[:, None], by_world)]
        parts += [by_world, (by_world @ board[:3, 2:3]) * shapes[:, None]]
        return pixels.reshape(-1, 2) - seen.pixels, np.concatenate(parts, axis=-1)

    def moved(self, step: Array) -> "Bundle":
        own, boards = np.split(step[:-_BOWS], [len(self.lenses) * (_LENS + _POSE)])
        lenses, cameras = np.split(own.reshape(len(self.lenses), -1), [_LENS], axis=1)
        boards, poses = boards.reshape(-1, _POSE), self.world_from_board
        return replace(
            self,
            lenses=self.lenses + lenses,
            camera_from_world=rigid(_turn(cameras), cameras[:, 3:]) @ self.camera_from_world,
            world_from_board=rigid(_turn(boards) @ poses[:, :3, :3], poses[:, :3, 3] + boards[:, 3:]),
            bow=self.bow + step[-_BOWS:],
        )


def opencv_lens(lens: Array) -> tuple[Array, Array]:
    """Its matrix and its distortion."""
    fx, fy, cx, cy = lens[:4]
    return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]), lens[4:].copy()


def ideal_lens(size: Sequence[int], focal: float) -> Array:
    return np.array([focal, focal, (size[0] - 1) / 2, (size[1] - 1) / 2, 0, 0, 0, 0, 0])


def adjusted(bundle: Bundle, sightings: Sequence[Seen], tick: Callable[[], None]) -> tuple[Bundle, Array]:
    """By Levenberg and Marquardt, under Cauchy's loss. Also how unsure each focal length is, as a share of it."""
    damping = 1e-4
    for _ in range(_STEPS):
        tick()
        noise = noise_of(bundle, sightings)
        energy, gradient, matrix = _system(bundle, sightings, noise)
        gain = 0.0
        while damping < 1e6 and not gain > 0:
            trial = bundle.moved(-_solved(matrix, gradient, damping))
            gain = energy - _system(trial, sightings, noise, slopes=False)[0]
            bundle, damping = (trial, max(damping / 10, 1e-9)) if gain > 0 else (bundle, damping * 10)
        if not gain > _SETTLED * energy:
            break
    focals = np.arange(len(bundle.lenses)) * (_LENS + _POSE)
    variances = _solved(matrix, np.eye(len(matrix))[:, focals], 1e-12)[focals].diagonal()
    return bundle, np.sqrt(np.abs(variances)) / np.abs(bundle.lenses[:, 0])


def noise_of(bundle: Bundle, sightings: Sequence[Seen]) -> Array:
    """(C,) pixels: each camera's median miss."""
    own = ([bundle.misses(seen) for seen in sightings if seen.camera == k] for k in range(len(bundle.lenses)))
    return np.array([max(np.median(np.concatenate(misses)), _LEAST_NOISE) if misses else 1.0 for misses in own])


def _system(bundle: Bundle, sightings: Sequence[Seen], noise: Array, slopes: bool = True) -> tuple[float, Array, Array]:
    """The energy, half its gradient, and the Gauss-Newton matrix."""
    own, boards = _LENS + _POSE, len(bundle.lenses) * (_LENS + _POSE)
    count = (boards + _POSE * len(bundle.world_from_board) + _BOWS) * slopes
    energy, gradient, matrix = 0.0, np.zeros(count), np.zeros((count, count))

    def add(places: Array, errors: Array, jacobian: Array) -> None:
        if slopes:
            gradient[places] += jacobian.T @ errors
            matrix[np.ix_(places, places)] += jacobian.T @ jacobian

    bows = count - _BOWS + np.arange(_BOWS)
    for seen in sightings:
        errors, jacobian = bundle.linearised(seen)
        strays = np.square(errors).sum(1) / (_STRAY * noise[seen.camera]) ** 2
        energy += float(np.log1p(strays).sum()) * (_STRAY / _TOGETHER) ** 2
        weights = 1 / (_TOGETHER * noise[seen.camera] * np.sqrt(1 + strays))[:, None]
        if seen.camera == 0:
            jacobian[..., _LENS:own] = 0
        places = np.r_[seen.camera * own + np.arange(own), boards + seen.moment * _POSE + np.arange(_POSE), bows]
        add(places, (errors * weights).ravel(), (jacobian * weights[..., None]).reshape(-1, len(places)))
    for camera, (size, lens) in enumerate(zip(bundle.sizes, bundle.lenses, strict=True)):
        side = max(size)
        prior = np.diag(1 / np.array([_FOCAL * side, _ASPECT * side, _CENTRE * side, _CENTRE * side, *_DISTORTION]))
        prior[1, 0] = -prior[1, 1]
        errors = prior @ (lens - ideal_lens(size, side))
        energy += float(errors @ errors)
        add(camera * own + np.arange(_LENS), errors, prior)
    prior = np.eye(_BOWS) * max(np.abs(seen.points).max() for seen in sightings) / (2 * _BOW)
    add(bows, errors := prior @ bundle.bow, prior)
    return energy + float(errors @ errors), gradient, matrix


def _solved(matrix: Array, right: Array, damping: float) -> Array:
    """A parameter that nothing depends on stays as it is."""
    unused = matrix.diagonal() == 0
    scale = 1 / np.sqrt(matrix.diagonal() + unused)
    scaled = matrix * scale * scale[:, None] + np.diag(unused + damping + 1e-11)
    return (cho_solve(cho_factor(scaled, check_finite=False), (right.T * scale).T, check_finite=False).T * scale).T


def _turn(steps: Array) -> Array:
    return Rotation.from_rotvec(steps[:, :3]).as_matrix()
