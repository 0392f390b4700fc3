"""Joints in a colour picture, by MediaPipe's palm detector and landmark model (Zhang 2020)."""

import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from handtake.arrays import Array, kernel
from handtake.cores import spare
from handtake.detect.installing import LANDMARKS, LIGHT, PALMS
from handtake.detect.network import Network
from handtake.files import parsing, read_bytes
from handtake.observe.sighting import Marks

# Each model's side in pixels, and the sizes of its outputs: boxes and scores; and joints, presence, side, and
# joints in metres.
_JOINTS = 224, (63, 1, 1, 63)
_LAYOUT = {PALMS: (192, (2016 * 18, 2016)), LANDMARKS: _JOINTS, LIGHT: _JOINTS}
_CELLS = [(np.indices((n, n)).reshape(2, -1).T[:, ::-1].repeat(each, 0) + 0.5) / n for n, each in ((24, 2), (12, 6))]
_ANCHORS = np.concatenate(_CELLS)
_STEADY = [0, 1, 2, 3, 5, 6, 9, 10, 13, 14, 17, 18]  # the joints that a crop is laid around
_PALM_SCALE, _PALM_SHIFT, _HAND_SCALE, _HAND_SHIFT = 2.6, 0.5, 2.0, 0.1  # as the models were trained
_A_PALM, _SAME_PALM = -0.9, 0.6  # log odds; and the distance, in a palm's widths, within which two are one
_LEAST_SIDE = 16  # pixels
_RELIEF = 4.0  # the model flattens a hand by about this much, against triangulated joints


@dataclass(frozen=True, eq=False)
class Square:
    """A turned part of a picture, with the fingers toward its top. A place is column + row i, so a product turns it."""

    middle: complex
    up: complex  # from the middle to the top edge

    @classmethod
    def around(cls, joints: Array) -> "Square":
        places = [complex(*joint) for joint in joints.tolist()]
        up = _direction((places[5] + places[13] + 2 * places[9]) / 4 - places[0])
        turned = [places[k] / up for k in _STEADY]
        along, across = sorted(place.real for place in turned), sorted(place.imag for place in turned)
        length, width = along[-1] - along[0], across[-1] - across[0]
        middle = up * complex(along[0] + length * (0.5 + _HAND_SHIFT), across[0] + width / 2)
        return cls(middle, up * max(_HAND_SCALE * max(length, width), _LEAST_SIDE) / 2)

    @property
    def side(self) -> float:
        return 2 * abs(self.up)

    def picture_from_crop(self, pixels: int) -> Array:
        """(2, 3), where pixel centres are at whole numbers in both."""
        step = 2j * self.up / pixels
        first = self.middle - step * (1 + 1j) * (pixels - 1) / 2
        return np.array([[step.real, -step.imag, first.real], [step.imag, step.real, first.imag]])

    def crop(self, picture: Array, pixels: int) -> Array:
        """A large square is sampled finely and then averaged, or it would alias."""
        fine, flags = pixels * int(min(max(self.side / pixels, 1), 4)), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        crop = cv2.warpAffine(picture, self.picture_from_crop(fine), (fine, fine), flags=flags)
        return crop if fine == pixels else cv2.resize(crop, (pixels, pixels), interpolation=cv2.INTER_AREA)


class Landmarker:
    """The models in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._light = folder, LIGHT if (folder / LIGHT).is_file() else LANDMARKS
        self._loaded: dict[tuple[str, int, int], Network] = {}

    def palms(self, picture: Array) -> list[Square]:
        """Where hands may be, the likeliest first."""
        (height, width), pixels = picture.shape[:2], _LAYOUT[PALMS][0]
        whole = Square(complex(width - 1, height - 1) / 2, -0.5j * max(width, height))
        boxes, odds = self._run(PALMS, _letterboxed(picture, pixels))
        boxes, to_picture, squares = boxes.reshape(-1, 9, 2), whole.picture_from_crop(pixels), []
        left = np.flatnonzero(odds > _A_PALM)
        sizes = boxes[:, 1].max(1) * whole.side / pixels
        points = (boxes[left] + _ANCHORS[left, None] * pixels - 0.5) @ to_picture[:, :2].T + to_picture[:, 2]
        while len(left):
            best = odds[left].argmax()
            same = np.linalg.norm(points[:, 0] - points[best, 0], axis=1) <= _SAME_PALM * abs(sizes[left[best]])
            weights = 1 / (1 + np.exp(-odds[left[same]]))
            (middle, _, wrist, _, knuckle, *_), size = (
                np.average(values, axis=0, weights=weights) for values in (points[same], sizes[left[same]])
            )
            up = _direction(complex(*knuckle - wrist)) * max(float(size), _LEAST_SIDE)
            squares.append(Square(complex(*middle) + _PALM_SHIFT * up, _PALM_SCALE / 2 * up))
            left, points = left[~same], points[~same]
        return squares

    def marks(self, picture: Array, square: Square, light: bool = False) -> Marks:
        pixels = _LAYOUT[LANDMARKS][0]
        joints, presence, right, _ = self._run(self._light if light else LANDMARKS, square.crop(picture, pixels))
        joints, to_picture = joints.reshape(-1, 3).astype(float), square.picture_from_crop(pixels)
        places = (joints[:, :2] - 0.5) @ to_picture[:, :2].T + to_picture[:, 2]
        depths = (joints[:, 2] - joints[0, 2]) * _RELIEF * square.side / pixels
        return Marks(places, depths, float(presence[0]), float(right[0]))

    def _run(self, name: str, crop: Array) -> list[Array]:
        # The numbers are the same with any count of threads. A forked process has none of its parent's.
        key = name, min(spare(), 2), os.getpid()
        if key not in self._loaded:
            path, mend = self.folder / name, "Install it again, with: handtake models install"
            with parsing(path, "MediaPipe's model", mend):
                self._loaded[key] = check_model(name, read_bytes(path, 64 << 20), key[1])
        return _outputs(self._loaded[key], name, crop)


@cache
def landmarker_in(folder: Path) -> Landmarker:
    return Landmarker(folder)


def check_model(name: str, data: bytes, threads: int = 1) -> Network:
    """The network. Raises ValueError unless it takes and gives what the model of that name does."""
    pixels, sizes = _LAYOUT[name]
    if data[4:8] != b"TFL3":
        raise ValueError(f"{name} is not a TensorFlow Lite model")
    try:
        network = Network(data, threads)
        outputs = _outputs(network, name, np.zeros((pixels, pixels, 3), np.uint8))
    except (ValueError, RuntimeError, LookupError) as error:
        raise ValueError(f"LiteRT cannot run {name}") from error
    if tuple(map(len, outputs)) != sizes:
        raise ValueError(f"{name} has other outputs than version 0.10.21's")
    return network


def _outputs(network: Network, name: str, crop: Array) -> list[Array]:
    said = network(_levels(crop))
    return [said[f"Identity_{k}" if k else "Identity"].ravel() for k in range(len(_LAYOUT[name][1]))]


@kernel
def _levels(crop: Array) -> Array:
    """A batch of one, in red, green and blue from 0 to 1."""
    levels = np.empty((1, crop.shape[0], crop.shape[1], 3), np.float32)
    for v in range(crop.shape[0]):
        for u in range(crop.shape[1]):
            for c in range(3):
                levels[0, v, u, c] = crop[v, u, 2 - c] * np.float32(1 / 255)
    return levels


def _letterboxed(picture: Array, pixels: int) -> Array:
    """All of it, in the middle of a black square."""
    (height, width), square = picture.shape[:2], np.zeros((pixels, pixels, 3), np.uint8)
    top, left = (min(round(pixels * (1 - side / max(height, width)) / 2), pixels // 2 - 1) for side in (height, width))
    inner = square[top : pixels - top, left : pixels - left]
    # Shrinking by a whole number is the quick kind of averaging.
    times = int(np.clip(max(height, width) // pixels, 1, 4))
    fine = cv2.resize(picture, (times * inner.shape[1], times * inner.shape[0]), interpolation=cv2.INTER_LINEAR)
    inner[...] = cv2.resize(fine, inner.shape[1::-1], interpolation=cv2.INTER_AREA)
    return square


def _direction(vector: complex) -> complex:
    return vector / abs(vector) if vector else -1j
