"""Regions of interest, as MediaPipe's models take them."""

from dataclasses import dataclass

import cv2
import numpy as np

from handtake.numeric.arrays import Array

LEAST_SIDE = 16  # pixels
_STEADY = [0, 1, 2, 3, 5, 6, 9, 10, 13, 14, 17, 18]  # the joints that a hand's is laid around
_HAND_SCALE = 2.0  # as the models were trained
_HAND_SHIFT = 0.1


@dataclass(frozen=True, eq=False)
class Roi:
    """A turned square of a picture. A place is column + row i, so a product turns it."""

    middle: complex
    up: complex  # from the middle to the top edge

    @classmethod
    def around(cls, joints: Array) -> "Roi":
        """A hand's (21, 2) pixels, with the fingers toward the top."""
        places = [complex(*joint) for joint in joints.tolist()]
        up = direction((places[5] + places[13] + 2 * places[9]) / 4 - places[0])
        turned = [places[k] / up for k in _STEADY]
        along = sorted(place.real for place in turned)
        across = sorted(place.imag for place in turned)
        length = along[-1] - along[0]
        width = across[-1] - across[0]
        middle = up * complex(along[0] + length * (0.5 + _HAND_SHIFT), across[0] + width / 2)
        return cls(middle, up * max(_HAND_SCALE * max(length, width), LEAST_SIDE) / 2)

    @classmethod
    def whole(cls, picture: Array) -> "Roi":
        """What `letterboxed` shows."""
        height, width = picture.shape[:2]
        return cls(complex(width - 1, height - 1) / 2, -0.5j * max(width, height))

    @property
    def side(self) -> float:
        return 2 * abs(self.up)

    def picture_from_crop(self, pixels: int) -> Array:
        """(2, 3), where pixel centres are at whole numbers in both."""
        step = 2j * self.up / pixels
        first = self.middle - step * (1 + 1j) * (pixels - 1) / 2
        return np.array([[step.real, -step.imag, first.real], [step.imag, step.real, first.imag]])

    def in_picture(self, places: Array, pixels: int) -> Array:
        """(..., 2) places in a crop of so many pixels, as a network gives them: from the crop's corner."""
        move = self.picture_from_crop(pixels)
        return (places - 0.5) @ move[:, :2].T + move[:, 2]

    def crop(self, picture: Array, pixels: int, finest: int = 4) -> Array:
        """A large square is sampled up to `finest` times as finely and then averaged, or it would alias."""
        fine = pixels * int(min(max(self.side / pixels, 1), finest))
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        crop = cv2.warpAffine(picture, self.picture_from_crop(fine), (fine, fine), flags=flags)
        return crop if fine == pixels else cv2.resize(crop, (pixels, pixels), interpolation=cv2.INTER_AREA)


def anchors(*layers: tuple[int, int]) -> Array:
    """A single-shot detector's, as (N, 2) shares of the picture. A layer is its cells across, and anchors to a cell."""
    cells = [(np.indices((n, n)).reshape(2, -1).T[:, ::-1].repeat(each, 0) + 0.5) / n for n, each in layers]
    return np.concatenate(cells)


def letterboxed(picture: Array, pixels: int) -> Array:
    """All of it, in the middle of a black square."""
    height, width = picture.shape[:2]
    square = np.zeros((pixels, pixels, 3), np.uint8)
    top, left = (min(round(pixels * (1 - side / max(height, width)) / 2), pixels // 2 - 1) for side in (height, width))
    inner = square[top : pixels - top, left : pixels - left]
    # Shrinking by a whole number is the quick kind of averaging.
    times = int(np.clip(max(height, width) // pixels, 1, 4))
    fine = cv2.resize(picture, (times * inner.shape[1], times * inner.shape[0]), interpolation=cv2.INTER_LINEAR)
    inner[...] = cv2.resize(fine, inner.shape[1::-1], interpolation=cv2.INTER_AREA)
    return square


def direction(vector: complex) -> complex:
    return vector / abs(vector) if vector else -1j
