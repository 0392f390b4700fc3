"""A square depth crop through a virtual camera that looks straight at the hand.

The crop has a fixed size in metres, so the networks see the same picture from any lens and any distance.
"""

from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array, kernel
from handtake.geometry.camera import Camera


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
        picture = np.empty((2, pixels, pixels), np.float32)
        _sample(depth, camera.lens, self.centre, self.axes, self.reach, picture)
        return picture

    def encode(self, points: Array) -> Array:
        distance = np.linalg.norm(self.centre)
        local = points @ self.axes
        return np.concatenate([local[..., :2] * distance / local[..., 2:], local[..., 2:] - distance], -1) / self.reach

    def decode(self, coordinates: Array) -> Array:
        distance = np.linalg.norm(self.centre)
        z = coordinates[..., 2:] * self.reach + distance
        return np.concatenate([coordinates[..., :2] * self.reach * z / distance, z], -1) @ self.axes.T


@kernel
def _axes(centre: Array, up: Array, mirror: bool) -> Array:
    axes = np.empty((3, 3))
    z = centre / np.sqrt((centre**2).sum())
    y = (up * z).sum() * z - up
    y[1] += 1e-9  # any roll will do when `up` lies along the line of sight
    y /= np.sqrt((y**2).sum())
    for k in range(3):
        x = y[(k + 1) % 3] * z[(k + 2) % 3] - y[(k + 2) % 3] * z[(k + 1) % 3]
        axes[k, 0], axes[k, 1], axes[k, 2] = -x if mirror else x, y[k], z[k]
    return axes


@kernel
def _sample(depth: Array, lens: tuple, centre: Array, axes: Array, reach: float, picture: Array) -> None:
    fx, fy, cx, cy = lens
    pixels, distance = picture.shape[1], np.sqrt((centre**2).sum())
    for row in range(pixels):
        for column in range(pixels):
            a, b = ((2 * column + 1) / pixels - 1) * reach, ((2 * row + 1) / pixels - 1) * reach
            z = centre[2] + a * axes[2, 0] + b * axes[2, 1]
            u = (centre[0] + a * axes[0, 0] + b * axes[0, 1]) / z * fx + cx + 0.5
            v = (centre[1] + a * axes[1, 0] + b * axes[1, 1]) / z * fy + cy + 0.5
            inside = z > 0 and 0 <= u < depth.shape[1] and 0 <= v < depth.shape[0]
            reading = depth[int(v), int(u)] if inside else 0.0
            offset = min(max((reading / z - 1) * distance / reach, -1.0), 1.0)
            picture[0, row, column], picture[1, row, column] = (offset, 0.0) if reading > 0 else (1.0, 1.0)
