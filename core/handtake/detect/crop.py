"""A square depth crop through a virtual camera that looks straight at the hand.

The crop has a fixed size in metres, so the networks see the same picture from any lens and any distance.
"""

from dataclasses import dataclass

import numpy as np

from handtake.geometry.camera import Camera
from handtake.numeric.arrays import Array, kernel
from handtake.numeric.simd import SINGLES, if_less, lesser, load, store

UP = np.array([0.0, -1.0, 0.0])


@dataclass(frozen=True, eq=False)
class Crop:
    """Crop coordinates run from -1 to 1: x and y across the picture, and z along the line of sight."""

    centre: Array
    axes: Array  # columns, in the camera's frame; left-handed if the crop is a mirror image
    reach: float  # metres from the centre to an edge

    @classmethod
    def around(cls, centre: Array, up: Array, reach: float, mirror: bool = False) -> "Crop":
        return cls(centre, _axes(centre, up, mirror), reach)

    def picture(self, depth: Array, camera: Camera, pixels: int) -> Array:
        """(2, pixels, pixels): z, which is 1 where there is no reading; and 1 where there is none, else 0."""
        assert pixels % SINGLES == 0
        picture = np.empty((2, pixels, pixels), np.float32)
        _sample(depth, camera.lens, self.centre, self.axes, self.reach, picture)
        return picture

    def encode(self, points: Array) -> Array:
        distance = np.linalg.norm(self.centre)
        local = points @ self.axes
        return np.concatenate([local[..., :2] * distance / local[..., 2:], local[..., 2:] - distance], -1) / self.reach

    def decode(self, coordinates: Array) -> Array:
        points = np.ascontiguousarray(coordinates, float)
        return _decoded(points.reshape(-1, 3), self.centre, self.axes, self.reach).reshape(points.shape)


def upright_pictures(depth: Array, camera: Camera, centres: Array, reach: float, pictures: Array) -> None:
    """Fill the first of `pictures` with those of the crops around `centres` whose tops are `UP`."""
    _sample_all(depth, camera.lens, centres, UP, reach, pictures)


@kernel
def _axes(centre: Array, up: Array, mirror: bool) -> Array:
    axes, distance = np.empty((3, 3)), np.sqrt(centre[0] ** 2 + centre[1] ** 2 + centre[2] ** 2)
    z = centre[0] / distance, centre[1] / distance, centre[2] / distance
    along = up[0] * z[0] + up[1] * z[1] + up[2] * z[2]
    # Any roll will do when `up` lies along the line of sight.
    y = along * z[0] - up[0], along * z[1] - up[1] + 1e-9, along * z[2] - up[2]
    length = np.sqrt(y[0] ** 2 + y[1] ** 2 + y[2] ** 2)
    for k in range(3):
        x = (y[(k + 1) % 3] * z[(k + 2) % 3] - y[(k + 2) % 3] * z[(k + 1) % 3]) / length
        axes[k, 0], axes[k, 1], axes[k, 2] = -x if mirror else x, y[k] / length, z[k]
    return axes


@kernel
def _decoded(coordinates: Array, centre: Array, axes: Array, reach: float) -> Array:
    points, distance = np.empty((len(coordinates), 3)), np.sqrt(centre[0] ** 2 + centre[1] ** 2 + centre[2] ** 2)
    for i in range(len(points)):
        z = coordinates[i, 2] * reach + distance
        x, y = coordinates[i, 0] * reach * z / distance, coordinates[i, 1] * reach * z / distance
        for k in range(3):
            points[i, k] = x * axes[k, 0] + y * axes[k, 1] + z * axes[k, 2]
    return points


@kernel
def _sample_all(depth: Array, lens: tuple, centres: Array, up: Array, reach: float, pictures: Array) -> None:
    for k in range(len(centres)):
        _sample(depth, lens, centres[k], _axes(centres[k], up, False), reach, pictures[k])


@kernel
def _sample(depth: Array, lens: tuple, centre: Array, axes: Array, reach: float, picture: Array) -> None:
    """The picture's side is a whole number of lanes."""
    fx, fy, cx, cy = lens
    pixels, scale = picture.shape[1], np.sqrt(centre[0] ** 2 + centre[1] ** 2 + centre[2] ** 2) / reach
    ticks, tile = np.empty(pixels, np.float32), np.empty((3, SINGLES), np.float32)
    for k in range(pixels):
        ticks[k] = ((2 * k + 1) / pixels - 1) * reach
    for row in range(pixels):
        for first in range(0, pixels, SINGLES):
            a, b = load(ticks, (first,), SINGLES), ticks[row]
            w = 1.0 / (centre[2] + b * axes[2, 1] + a * axes[2, 0])
            u = (centre[0] + b * axes[0, 1] + a * axes[0, 0]) * w * fx + (cx + 0.5)
            store(tile, (0, 0), if_less(0.0, w, u, -1.0))
            store(tile, (1, 0), (centre[1] + b * axes[1, 1] + a * axes[1, 0]) * w * fy + (cy + 0.5))
            for k in range(SINGLES):
                inside = 0 <= tile[0, k] < depth.shape[1] and 0 <= tile[1, k] < depth.shape[0]
                tile[2, k] = depth[np.uintp(tile[1, k]), np.uintp(tile[0, k])] if inside else 0
            readings = load(tile, (2, 0), SINGLES)
            offsets = lesser((readings * w - 1.0) * scale, 1.0)
            store(picture, (0, row, first), if_less(0.0, readings, if_less(offsets, -1.0, -1.0, offsets), 1.0))
            store(picture, (1, row, first), if_less(0.0, readings, 0.0, 1.0))
