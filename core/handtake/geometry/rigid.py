"""Rigid transforms, as (..., 4, 4) matrices."""

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from handtake.geometry.rotation import cross, unit
from handtake.numeric.arrays import Array


def rigid(rotation: Array, translation: Array) -> Array:
    matrices = np.zeros((*np.shape(translation)[:-1], 4, 4))
    matrices[..., :3, :3], matrices[..., :3, 3], matrices[..., 3, 3] = rotation, translation, 1
    return matrices


def is_rigid(matrices: Array) -> bool:
    """To the precision with which files store them."""
    if not (np.abs(matrices) < 1e9).all():
        return False
    turns = matrices[..., :3, :3]
    square = np.allclose(turns @ turns.swapaxes(-1, -2), np.eye(3), atol=1e-2) and (np.linalg.det(turns) > 0).all()
    return bool(square and np.allclose(matrices[..., 3, :], (0, 0, 0, 1)))


def interpolated(path: Array, times: Array, wanted: Array) -> Array:
    """A path at other times. It stands still beyond its ends."""
    if len(path) == 1:
        return np.repeat(path, len(wanted), axis=0)
    turns = Slerp(times, Rotation.from_matrix(path[:, :3, :3]))(np.clip(wanted, times[0], times[-1]))
    return rigid(turns.as_matrix(), np.column_stack([np.interp(wanted, times, axis) for axis in path[:, :3, 3].T]))


def upright(world_from_camera: Array, down: Array | None) -> Array:
    """upright_from_world: the camera is at the origin, y is `down`, and z is the level way that it faces."""
    right = world_from_camera[:3, 0]
    if down is None:
        return np.linalg.inv(world_from_camera)
    if abs(right @ down) > 0.7:  # it is held on its side
        right = cross(down, world_from_camera[:3, 2])
    forward = unit(cross(right, down))
    return np.linalg.inv(rigid(np.column_stack([cross(down, forward), down, forward]), world_from_camera[:3, 3]))


def carried(moves: Array, points: Array) -> Array:
    """(..., 3) points by (..., 4, 4) transforms."""
    if moves.ndim == 2:
        return points @ moves[:3, :3].T + moves[:3, 3]
    return np.einsum("...ij,...j->...i", moves[..., :3, :3], points) + moves[..., :3, 3]


def taking(start: Array, end: Array, linear: Array) -> Array:
    """The (..., 4, 4) transforms with a `linear` part that take the points `start` to `end`."""
    return rigid(linear, end - np.einsum("...ij,...j->...i", linear, start))


def turn_of(moves: Array) -> Array:
    """The (..., 3, 3) rotations that are nearest to what transforms do."""
    left, _, right = np.linalg.svd(moves[..., :3, :3])
    return left @ right


def scale_of(moves: Array) -> Array:
    return np.cbrt(np.abs(np.linalg.det(moves[..., :3, :3])))
