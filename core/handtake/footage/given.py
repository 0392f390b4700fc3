"""A frame made of arrays that a caller gives."""

from typing import Any

import numpy as np

from handtake.errors import HandtakeError
from handtake.footage.clip import FARTHEST, Frame, Shot
from handtake.footage.registration import Registration, readings
from handtake.geometry.camera import Camera
from handtake.geometry.lens import Lens
from handtake.numeric.arrays import Array

_MILLIMETRES = (100, 10_000)  # readings that are too far to be metres, and too near to mean no reading
_SAME_SHAPE = 0.01


def frame_of(index: int, time: float, camera: Camera, depth: Any, color: Any) -> Frame:
    """Either image may be None. Beside depth, the colour may be a larger picture of the same view."""
    metres = Frame.blank(camera).depth if depth is None else _metres(np.asarray(depth), camera)
    if color is None:
        return Frame(index, time, camera, metres)
    picture = np.array(color)  # a copy: another core may read it after the caller has used it again
    shape = camera.height, camera.width, 3
    if picture.dtype == np.uint8 and picture.shape == shape:
        return Frame(index, time, camera, metres, lambda: picture)
    if depth is None or not _is_finer(picture, camera):
        raise HandtakeError(f"color is {picture.dtype} {picture.shape}. Give uint8 {shape}, registered to any depth.")
    registration = Registration(Lens(camera), 1.0)

    def color_camera() -> Shot | None:
        return registration.color_camera(picture, metres, index, time)

    return Frame(index, time, camera, metres, lambda: registration.color(picture, metres), color_camera)


def _is_finer(picture: Array, camera: Camera) -> bool:
    if picture.dtype != np.uint8 or picture.shape[2:] != (3,) or picture.shape[1] < camera.width:
        return False
    return bool(abs(picture.shape[0] * camera.width / (picture.shape[1] * camera.height) - 1) < _SAME_SHAPE)


def _metres(depth: Array, camera: Camera) -> Array:
    shape = camera.height, camera.width
    if depth.shape != shape:
        raise HandtakeError(f"depth has the shape {depth.shape}, but the camera's is {shape}. Make them agree.")
    if depth.dtype.kind != "f":
        raise HandtakeError(f"depth holds {depth.dtype}. Give metres as floats: for millimetres, depth / 1000.")
    metres = readings(depth, 1.0)
    if not metres.any() and ((depth > _MILLIMETRES[0]) & (depth < _MILLIMETRES[1])).any():
        raise HandtakeError(f"depth has no reading under {FARTHEST:g} m. If it is in millimetres, give depth / 1000.")
    return metres
