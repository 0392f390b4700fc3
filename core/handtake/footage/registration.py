"""From pictures as they were stored to metres in a pinhole camera, with colour on the same pixels."""

from dataclasses import replace
from functools import lru_cache

import cv2
import numpy as np

from handtake.footage.clip import FARTHEST, Frame, Shot
from handtake.geometry.camera import Camera
from handtake.geometry.lens import Lens
from handtake.numeric.arrays import Array, kernel

MIRROR = np.diag([-1.0, 1, 1, 1])
_FINER = 1.2  # times as wide as its depth, from which colour is worth reading at its own resolution
_CELL = 1.5  # pixels of depth across a cell of the depth buffer, so that a surface leaves none empty
_HIDDEN = 0.03  # of its distance, that a point must be behind another to be hidden from the colour camera


class Registration:
    def __init__(
        self,
        lens: Lens,
        unit: float,
        color: Lens | None = None,
        color_from_depth: Array | None = None,
        mirrored: bool = False,
    ) -> None:
        """Without `color_from_depth`, colour is taken to have been seen through `lens` too."""
        self._stored, self._unit, self._mirrored = lens.camera, unit, mirrored
        self._color, self._color_from_depth = color, color_from_depth
        self._straightening = lens.straightening() if lens.distorts else None
        self._lens = lens
        self.camera = _mirror_image(lens.camera) if mirrored else lens.camera

    def depth(self, stored: Array) -> Array:
        metres = readings(stored, self._unit)
        if self._straightening is not None:
            metres = cv2.remap(metres, self._straightening, None, cv2.INTER_NEAREST)  # a blend would be in mid-air
        return self._flipped(metres)

    def color(self, stored: Array, depth: Array) -> Array:
        """Where it has a camera of its own, colour is black at pixels that have no depth or that it cannot see."""
        if self._color is None or self._color_from_depth is None:
            picture = _resized(stored, self._stored)
            if self._straightening is not None:
                picture = cv2.remap(picture, self._straightening, None, cv2.INTER_LINEAR)
            return self._flipped(picture)
        camera = self._color.camera
        points = _moved(self._flipped(depth), self._stored.lens, self._color_from_depth)
        pixels = self._color.project(points)
        _drop_hidden(pixels, points, camera.width, camera.height, _CELL * max(camera.fx / self._stored.fx, 1.0))
        return self._flipped(cv2.remap(_resized(stored, camera), pixels, None, cv2.INTER_LINEAR))

    def color_camera(self, stored: Array, depth: Array, index: int, time: float) -> Shot | None:
        """The colour in a pinhole camera of its own, placed from the depth's. None if `color` has lost nothing."""
        size = stored.shape[1], stored.shape[0]
        apart = self._color_from_depth if self._color else None
        if apart is None and size[0] < _FINER * self._stored.width:
            return None
        lens = self._color if self._color and apart is not None else self._lens
        lens = replace(lens, camera=lens.camera.resized(*size))
        if lens.distorts:
            stored = cv2.remap(stored, _straightening(lens), None, cv2.INTER_LINEAR)
        move = np.eye(4)
        if apart is not None:
            scale = self._stored.fx / _CELL / lens.camera.fx
            coarse = lens.camera.resized(max(round(size[0] * scale), 1), max(round(size[1] * scale), 1))
            points = _moved(self._flipped(depth), self._stored.lens, apart)
            depth = self._flipped(_depth_buffer(points, coarse.lens, coarse.width, coarse.height))
            move = MIRROR @ apart @ MIRROR if self._mirrored else apart
        picture = self._flipped(stored)
        camera = _mirror_image(lens.camera) if self._mirrored else lens.camera
        return Shot(0, Frame(index, time, camera, depth, lambda: picture), move)

    def _flipped(self, picture: Array) -> Array:
        return cv2.flip(picture, 1) if self._mirrored else picture


def readings(stored: Array, unit: float) -> Array:
    """Float32 metres, with 0 for every way of saying that there is no reading."""
    with np.errstate(over="ignore", invalid="ignore"):
        raw = np.require(stored, np.uint16 if stored.dtype == np.uint16 else np.float32, ["C", "A", "W"])
    return _metres(raw, unit, FARTHEST)


def _mirror_image(camera: Camera) -> Camera:
    return replace(camera, cx=camera.width - 1 - camera.cx)


@lru_cache(16)
def _straightening(lens: Lens) -> Array:
    return lens.straightening()


def _resized(picture: Array, camera: Camera) -> Array:
    size = camera.width, camera.height
    return picture if picture.shape[1::-1] == size else cv2.resize(picture, size, interpolation=cv2.INTER_AREA)


@kernel
def _metres(raw: Array, unit: float, farthest: float) -> Array:
    depth = np.empty(raw.shape, np.float32)
    for v in range(raw.shape[0]):
        for u in range(raw.shape[1]):
            metres = np.float32(raw[v, u]) * np.float32(unit)
            depth[v, u] = metres if 0 < metres < farthest and raw[v, u] != 65535 else np.float32(0)
    return depth


@kernel
def _moved(depth: Array, lens: tuple, new_from_old: Array) -> Array:
    """(H, W, 3): each pixel's point in another camera, or zeros."""
    fx, fy, cx, cy = lens
    points, m = np.zeros((depth.shape[0], depth.shape[1], 3), np.float32), new_from_old
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            if depth[v, u] > 0:
                for k in range(3):
                    ray = m[k, 0] * (u - cx) / fx + m[k, 1] * (v - cy) / fy + m[k, 2]
                    points[v, u, k] = ray * depth[v, u] + m[k, 3]
    return points


@kernel
def _drop_hidden(pixels: Array, points: Array, width: int, height: int, cell: float) -> None:
    """By a depth buffer in the colour camera."""
    nearest = np.full((int(height / cell) + 2, int(width / cell) + 2), np.inf, np.float32)
    for dropping in (False, True):
        for v in range(pixels.shape[0]):
            for u in range(pixels.shape[1]):
                if 0 <= pixels[v, u, 0] < width and 0 <= pixels[v, u, 1] < height:
                    row, column, z = int(pixels[v, u, 1] / cell), int(pixels[v, u, 0] / cell), points[v, u, 2]
                    if not dropping:
                        nearest[row, column] = min(nearest[row, column], z)
                    elif nearest[row, column] < z * (1 - _HIDDEN):
                        pixels[v, u, 0] = -1


@kernel
def _depth_buffer(points: Array, lens: tuple, width: int, height: int) -> Array:
    """The nearest of (H, W, 3) points at each pixel, or 0."""
    fx, fy, cx, cy = lens
    depth = np.zeros((height, width), np.float32)
    for v in range(points.shape[0]):
        for u in range(points.shape[1]):
            z = points[v, u, 2]
            if z > 0:
                x, y = points[v, u, 0] / z * fx + cx + 0.5, points[v, u, 1] / z * fy + cy + 0.5
                if 0 <= x < width and 0 <= y < height and not 0 < depth[int(y), int(x)] < z:
                    depth[int(y), int(x)] = z
    return depth
