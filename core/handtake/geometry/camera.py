"""A pinhole camera: x right, y down, z forward, with pixel centres at whole numbers."""

from dataclasses import dataclass

import numpy as np

from handtake.numeric.arrays import Array, inlined, kernel


@dataclass(frozen=True)
class Camera:
    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float

    @property
    def lens(self) -> tuple[float, float, float, float]:
        """(fx, fy, cx, cy), as kernels take it."""
        return float(self.fx), float(self.fy), float(self.cx), float(self.cy)

    def project(self, points: Array) -> Array:
        """(..., 3) points to (..., 2) pixels."""
        return points[..., :2] / np.maximum(points[..., 2:], 1e-6) * (self.fx, self.fy) + (self.cx, self.cy)

    def unproject(self, u: Array, v: Array, depth: Array) -> Array:
        return np.stack([(u - self.cx) / self.fx * depth, (v - self.cy) / self.fy * depth, depth], axis=-1)

    def points(self, depth: Array) -> Array:
        """(H, W, 3) of every pixel of its picture."""
        return _points(depth, self.lens)

    def window(self, left: int, top: int, width: int, height: int, step: int = 1) -> "Camera":
        """The camera of `image[top::step, left::step][:height, :width]`."""
        return Camera(width, height, self.fx / step, self.fy / step, (self.cx - left) / step, (self.cy - top) / step)

    def resized(self, width: int, height: int) -> "Camera":
        sx, sy = width / self.width, height / self.height
        return Camera(width, height, self.fx * sx, self.fy * sy, (self.cx + 0.5) * sx - 0.5, (self.cy + 0.5) * sy - 0.5)


@dataclass(frozen=True, eq=False)
class Viewpoint:
    """One of several cameras that filmed together."""

    name: str
    camera: Camera
    world_from_camera: Array


def nearest_pixels(camera: Camera, places: Array) -> Array:
    """The columns and the rows, within its picture, that are nearest to (N, 2) places."""
    return places.round().clip(0, (camera.width - 1, camera.height - 1)).astype(int).T


@kernel
def _points(depth: Array, lens: tuple) -> Array:
    (fx, fy, cx, cy), points = lens, np.empty((depth.shape[0], depth.shape[1], 3))
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            z = depth[v, u]
            points[v, u, 0], points[v, u, 1], points[v, u, 2] = (u - cx) / fx * z, (v - cy) / fy * z, z
    return points


@inlined
def moved_point(move: Array, points: Array, i: int) -> tuple[float, float, float]:
    """By the first three rows of a transform."""
    u, v, w = points[i, 0], points[i, 1], points[i, 2]
    return (
        move[0, 0] * u + move[0, 1] * v + move[0, 2] * w + move[0, 3],
        move[1, 0] * u + move[1, 1] * v + move[1, 2] * w + move[1, 3],
        move[2, 0] * u + move[2, 1] * v + move[2, 2] * w + move[2, 3],
    )
