"""Joints in a colour picture, by MediaPipe's palm detector and landmark model (Zhang 2020)."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import cv2
import numpy as np

from handtake.detect.installing import installed
from handtake.detect.mediapipe_files import LANDMARKS, LIGHT, PALMS
from handtake.detect.mediapipe_networks import LAYOUT, check_model, outputs_of
from handtake.detect.network import Network
from handtake.footage.clip import Frame
from handtake.numeric.arrays import Array
from handtake.observe.keypoints import PRESENT, Keypoints2D
from handtake.parallel.threads import parallel_map, spare
from handtake.support.files import parsing, read_bytes

_CELLS = [(np.indices((n, n)).reshape(2, -1).T[:, ::-1].repeat(each, 0) + 0.5) / n for n, each in ((24, 2), (12, 6))]
_ANCHORS = np.concatenate(_CELLS)
_STEADY = [0, 1, 2, 3, 5, 6, 9, 10, 13, 14, 17, 18]  # the joints that a crop is laid around
_PALM_SCALE, _PALM_SHIFT, _HAND_SCALE, _HAND_SHIFT = 2.6, 0.5, 2.0, 0.1  # as the models were trained
_A_PALM, _SAME_PALM = -0.9, 0.6  # log odds; and the distance, in a palm's widths, within which two are one
_MOST_PALMS = 4
_KNOWN = 0.2  # of a region's side, between its middle and that of a hand that is known
_OFF_CENTRE = 0.1  # of its side
_OFF_SIZE = 0.25  # of the logarithm of that
_SURE = 0.9  # a presence
_NEAREST = 0.05  # metres
_LEAST_SIDE = 16  # pixels
_RELIEF = 4.0  # the model flattens a hand by about this much, against triangulated joints


@dataclass(frozen=True, eq=False)
class Roi:
    """A turned part of a picture, with the fingers toward its top. A place is column + row i, so a product turns it."""

    middle: complex
    up: complex  # from the middle to the top edge

    @classmethod
    def around(cls, joints: Array) -> "Roi":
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


class MediaPipeModels:
    """The models in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._light = folder, LIGHT if (folder / LIGHT).is_file() else LANDMARKS
        self._loaded: dict[tuple[str, int, int], Network] = {}

    def palms(self, picture: Array) -> list[Roi]:
        """Where hands may be, the likeliest first."""
        (height, width), pixels = picture.shape[:2], LAYOUT[PALMS][0]
        whole = Roi(complex(width - 1, height - 1) / 2, -0.5j * max(width, height))
        boxes, odds = self._run(PALMS, _letterboxed(picture, pixels))
        boxes, to_picture, rois = boxes.reshape(-1, 9, 2), whole.picture_from_crop(pixels), []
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
            rois.append(Roi(complex(*middle) + _PALM_SHIFT * up, _PALM_SCALE / 2 * up))
            left, points = left[~same], points[~same]
        return rois

    def keypoints(self, picture: Array, roi: Roi, light: bool = False) -> Keypoints2D:
        pixels = LAYOUT[LANDMARKS][0]
        joints, presence, right, _ = self._run(self._light if light else LANDMARKS, roi.crop(picture, pixels))
        joints, to_picture = joints.reshape(-1, 3).astype(float), roi.picture_from_crop(pixels)
        places = (joints[:, :2] - 0.5) @ to_picture[:, :2].T + to_picture[:, 2]
        depths = (joints[:, 2] - joints[0, 2]) * _RELIEF * roi.side / pixels
        return Keypoints2D(places, depths, float(presence[0]), float(right[0]))

    def _run(self, name: str, crop: Array) -> list[Array]:
        # The numbers are the same with any count of threads. A forked process has none of its parent's.
        key = name, min(spare(), 2), os.getpid()
        if key not in self._loaded:
            path, mend = self.folder / name, "Install it again, with: handtake models install"
            with parsing(path, "MediaPipe's model", mend):
                self._loaded[key] = check_model(name, read_bytes(path, 64 << 20), key[1])
        return outputs_of(self._loaded[key], name, crop)


class MediaPipeDetector:
    reads_color = True
    follows = True

    def __init__(self, models: MediaPipeModels) -> None:
        self._models = models

    def detect(self, frame: Frame, known: Sequence[Array], most: int) -> list[Keypoints2D]:
        picture = np.asarray(frame.color)
        taken = [Roi.around(frame.camera.project(joints)) for joints in known if joints[:, 2].min() > _NEAREST]
        palms = self._models.palms(picture)[:_MOST_PALMS]
        palms = [palm for palm in palms if not any(_is_same(palm, hand) for hand in taken)]
        return parallel_map(partial(self._keypoints, picture, twice=True), palms[:most])

    def refine(self, frame: Frame, side: str, joints: Array, fast: bool) -> Keypoints2D | None:
        return self._keypoints(np.asarray(frame.color), Roi.around(frame.camera.project(joints)), fast=fast)

    def _keypoints(self, picture: Array, roi: Roi, twice: bool = False, fast: bool = False) -> Keypoints2D:
        """It looks again if the hand turns out not to fill the middle of the region."""
        first = self._models.keypoints(picture, roi, fast)
        better = Roi.around(first.pixels)
        off_centre = abs(better.middle - roi.middle) > _OFF_CENTRE * roi.side
        off_size = abs(np.log(better.side / roi.side)) > _OFF_SIZE
        if first.presence <= PRESENT / 5 or not (twice or off_centre or off_size):
            return first
        second = self._models.keypoints(picture, better, fast)
        return second if second.presence > min(first.presence, _SURE) else first


def installed_detector() -> MediaPipeDetector | None:
    folder = installed()
    return MediaPipeDetector(models_in(folder)) if folder else None


def _is_same(palm: Roi, hand: Roi) -> bool:
    return abs(palm.middle - hand.middle) < _KNOWN * hand.side and (palm.up / hand.up).real > 0


@cache
def models_in(folder: Path) -> MediaPipeModels:
    return MediaPipeModels(folder)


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
