"""The part of a colour picture around some hands, and what terms read from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from handtake.footage.clip import Shot
from handtake.geometry.camera import Camera
from handtake.geometry.raster import Raster
from handtake.geometry.rigid import carried
from handtake.model.pose import Pose
from handtake.numeric.arrays import Array, kernel
from handtake.observe.palette import Palette, lit
from handtake.support.lazy import lazy

PITCH = 0.0008  # metres: a finer picture is scaled down to this
_MARGIN = 0.05  # metres around a hand's joints
_NEAREST, _SMALLEST = 0.05, 24  # metres from the camera, and pixels a side


@dataclass(frozen=True, eq=False)
class Window:
    view: int
    camera: Camera
    camera_from_first: Array
    picture: Array
    pitch: float  # metres between pixels, at the hands
    palette: Palette | None = None  # of the skin against what is around it
    before: Array | None = None  # the same part of a neighbouring frame

    def seen(self, points: Array) -> Array:
        return carried(self.camera_from_first, points)

    def drawn(self, scene: Sequence[Pose], step: int = 1) -> Raster:
        """Faces are numbered through all the bodies. With a `step`, of every so many pixels."""
        height, width = self.picture[::step, ::step].shape[:2]
        raster, first = Raster.empty(self.camera.window(0, 0, width, height, step)), 0
        for pose in scene:
            raster.draw(self.seen(pose.vertices), pose.body.triangles, first)
            first += len(pose.body.triangles)
        return raster

    @lazy
    def colors(self) -> Array:
        """The picture, as a palette takes it."""
        return lit(self.picture)

    @lazy
    def histogram(self) -> Array:
        return Palette.of(self.colors.reshape(-1, 3), self.colors[:0, 0]).own

    @lazy
    def evidence(self) -> Array:
        """From 1 for a pixel that has the skin's colour, to -1 for one that has not."""
        if self.palette is None:
            return np.zeros(self.picture.shape[:2], np.float32)
        return np.tanh(self.palette.logits(self.colors, False).astype(np.float32) / 2)

    @lazy
    def gradient(self) -> Array:
        """(H, W, 2) levels a pixel, of whichever colour changes fastest."""
        soft = cv2.GaussianBlur(self.picture.astype(np.float32), (0, 0), 0.8)
        return _steepest(cv2.Sobel(soft, -1, 1, 0, scale=1 / 8), cv2.Sobel(soft, -1, 0, 1, scale=1 / 8))


@kernel
def _steepest(across: Array, down: Array) -> Array:
    slopes = np.empty((*across.shape[:2], 2), np.float32)
    for v in range(across.shape[0]):
        for u in range(across.shape[1]):
            most = -1.0
            for c in range(3):
                squared = across[v, u, c] ** 2 + down[v, u, c] ** 2
                if squared > most:
                    most = squared
                    slopes[v, u, 0] = across[v, u, c]
                    slopes[v, u, 1] = down[v, u, c]
    return slopes


def windows_of(
    shot: Shot, hands: Sequence[Array], palette: Palette | None, before: Shot | None = None, finest: float = PITCH
) -> list[Window]:
    """One around each hand's (N, 3) points, or one for hands that are close together in the picture."""
    camera, picture, boxes = shot.frame.camera, shot.frame.color, list[tuple[Array, Array, float]]()
    for points in hands if picture is not None else ():
        seen = carried(shot.camera_from_first, points)
        if seen[:, 2].min() < _NEAREST:
            continue
        pixels, pitch, size = camera.project(seen), seen[:, 2].mean() / camera.fx, (camera.width, camera.height)
        low, high = (pixels.min(0) - _MARGIN / pitch).clip(0, size), (pixels.max(0) + _MARGIN / pitch).clip(0, size)
        if ((pixels > 0) & (pixels < size)).all(1).any() and (high - low).min() > _SMALLEST * max(1, finest / pitch):
            if boxes and (low < boxes[-1][1]).all() and (boxes[-1][0] < high).all():
                low, high = np.minimum(low, boxes[-1][0]), np.maximum(high, boxes.pop()[1])
            boxes.append((low.astype(int), high.astype(int), pitch))
    return [_window(shot, *box, palette, before, finest) for box in boxes]


def _window(
    shot: Shot, low: Array, high: Array, pitch: float, palette: Palette | None, before: Shot | None, finest: float
) -> Window:
    (left, top), (width, height), scale = low.tolist(), (high - low).tolist(), min(pitch / finest, 1.0)
    camera = shot.frame.camera.window(left, top, width, height).resized(round(width * scale), round(height * scale))

    def cut(picture: Array) -> Array:
        part = picture[top : top + height, left : left + width]
        return cv2.resize(part, (camera.width, camera.height), interpolation=cv2.INTER_AREA)

    assert shot.frame.color is not None
    earlier = None if before is None or before.frame.color is None else cut(before.frame.color)
    return Window(shot.view, camera, shot.camera_from_first, cut(shot.frame.color), pitch / scale, palette, earlier)
