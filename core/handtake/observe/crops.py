"""A part of a colour frame as a frame of its own, so that a detector sees it larger, brighter, or less a hand."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from handtake.footage.clip import Frame
from handtake.model.anatomy import JOINT_PARENTS, PALM
from handtake.numeric.arrays import Array
from handtake.observe.keypoints import Keypoints2D

_MOST_PIXELS = 1100  # across. The detectors take far fewer
_MIDDLE_GREY = 0.45
_LEAST_GAMMA = 0.45
_FINGER_WIDTH = 0.14  # of the hand's length
_NO_DEPTH = np.zeros((1, 1), np.float32)


@dataclass(frozen=True, eq=False)
class Crop:
    frame: Frame
    corner: Array  # its first pixel's, in the whole picture
    scale: Array  # the whole picture's pixels to one of its own, across and down

    @classmethod
    def of(cls, frame: Frame, middle: Array, side: float) -> "Crop":
        """A square, moved and cut so as to lie in the picture. A dark one is brightened."""
        whole = np.array([frame.camera.width, frame.camera.height])
        size = np.minimum(max(round(side), 16), whole)
        corner = (middle - size / 2).clip(0, whole - size).astype(int)
        (left, top), (width, height) = corner.tolist(), size.tolist()
        picture = np.asarray(frame.color)[top : top + height, left : left + width]
        while max(picture.shape) > _MOST_PIXELS and min(picture.shape[:2]) > 1:
            picture = cv2.resize(picture, (picture.shape[1] // 2, picture.shape[0] // 2))
        picture = _brightened(picture)
        camera = frame.camera.window(left, top, width, height).resized(*picture.shape[1::-1])
        return cls(Frame(frame.index, frame.time, camera, _NO_DEPTH, picture.view), corner, size / picture.shape[1::-1])

    def restored(self, keypoints: Keypoints2D) -> Keypoints2D:
        """In the whole picture."""
        pixels = (keypoints.pixels + 0.5) * self.scale - 0.5 + self.corner
        return replace(keypoints, pixels=pixels, depths=keypoints.depths * self.scale[0])

    def without(self, hand: Keypoints2D, spared: Keypoints2D | None = None) -> "Crop":
        """With a hand painted out in the colour of the background, but for where a `spared` one is."""
        picture = np.asarray(self.frame.color)
        mask = self._silhouette(hand)
        if spared:
            mask &= ~self._silhouette(spared)
        background = np.median(picture[::8, ::8].reshape(-1, 3), axis=0).astype(np.uint8)
        painted = cv2.copyTo(cv2.repeat(background[None, None], *mask.shape), mask, picture.copy())
        return replace(self, frame=replace(self.frame, read_color=painted.view))

    def _silhouette(self, hand: Keypoints2D) -> Array:
        pixels = ((hand.pixels - self.corner) / self.scale).clip(-1e4, 1e4).round().astype(np.int32)
        width = int(np.clip(_FINGER_WIDTH * hand.hand_length / self.scale[0], 1, 255))
        mask = np.zeros((self.frame.camera.height, self.frame.camera.width), np.uint8)
        cv2.fillConvexPoly(mask, cv2.convexHull(pixels[[*PALM, 1, 2]]), 255)
        cv2.polylines(mask, list(np.stack([pixels[1:], pixels[JOINT_PARENTS[1:]]], axis=1)), False, 255, width)
        return mask


def _brightened(picture: Array) -> Array:
    level = max(float(np.median(picture[::16, ::16].max(2))), 8) / 255
    if level > _MIDDLE_GREY:
        return np.ascontiguousarray(picture)
    gamma = max(np.log(_MIDDLE_GREY) / np.log(level), _LEAST_GAMMA)
    return cv2.LUT(picture, (255 * np.linspace(0, 1, 256) ** gamma).round().astype(np.uint8))
