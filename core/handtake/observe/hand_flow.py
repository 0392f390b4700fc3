"""How a hand has moved from one picture to the next, by optical flow alone."""

import cv2
import numpy as np

from handtake.model.anatomy import PALM
from handtake.numeric.arrays import Array
from handtake.observe.keypoints import Keypoints2D

_PIXELS = 96  # across the window
_WINDOW = 3.0  # lengths of the hand
_FLAT = 6.0  # grey levels of spread, under which a likeness says nothing


def hand_flow(before: Array, now: Array, hand: Keypoints2D) -> tuple[Array, float]:
    """The pixels by which its palm has moved, and the correlation of how it looks there with how it looked."""
    scale = _WINDOW * hand.hand_length / _PIXELS
    corner = hand.pixels.mean(0) - scale * _PIXELS / 2
    first, second = (_window(picture, corner, scale) for picture in (before, now))
    flow = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
    flow.setFinestScale(1)
    places = ((hand.pixels - corner) / scale).clip(0, _PIXELS - 1)
    palm = np.vstack([places[PALM], (places[PALM] + places[0]) / 2, places[6::4]]).round().astype(int)
    shift = np.median(flow.calc(first, second, None)[palm[:, 1], palm[:, 0]], axis=0)
    size = (_PIXELS // 3,) * 2
    middle = places.mean(0)
    old = cv2.getRectSubPix(first, size, middle.tolist(), patchType=cv2.CV_32F)
    new = cv2.getRectSubPix(second, size, (middle + shift).clip(0, _PIXELS - 1).tolist(), patchType=cv2.CV_32F)
    covariance = ((old - old.mean()) * (new - new.mean())).mean()
    return shift * scale, float(covariance / (max(old.std(), _FLAT) * max(new.std(), _FLAT)))


def _window(picture: Array, corner: Array, scale: float) -> Array:
    move = np.array([[scale / 2, 0, corner[0]], [0, scale / 2, corner[1]]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    fine = cv2.warpAffine(picture, move, (2 * _PIXELS,) * 2, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return cv2.resize(cv2.cvtColor(fine, cv2.COLOR_BGR2GRAY), (_PIXELS,) * 2, interpolation=cv2.INTER_AREA)
