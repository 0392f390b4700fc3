"""A forearm in a colour picture: the way from the wrist in which the hand's own colours go on."""

import cv2
import numpy as np

from handtake.model.anatomy import MIDDLE_KNUCKLE, PALM
from handtake.numeric.arrays import Array
from handtake.observe.keypoints import Keypoints2D

_BENDS = np.exp(1j * np.radians(np.arange(-70, 71, 10)))  # of the wrist
_REACH = np.linspace(0.2, 0.9, 8)[:, None] + 1j * np.array([-0.06, 0.0, 0.06])  # in lengths of the hand
_BESIDE = np.linspace(0.4, 0.9, 4)[:, None] + 1j * np.array([-0.35, 0.35])
_TOLERANCES = np.array([0.6, 0.1, 0.1])  # of the logarithms of brightness and of two ratios of colour
_STRAIGHTNESS = 0.15  # the score that a right angle at the wrist costs


def forearm_of(picture: Array, keypoints: Keypoints2D) -> tuple[Array, float]:
    """A unit vector toward the elbow, and from 0 to 1 how plainly a bare arm lies there. In a sleeve it is straight."""
    places = keypoints.pixels @ (1, 1j)
    back = places[0] - places[MIDDLE_KNUCKLE]
    ways = _BENDS * (back / abs(back) if back else 1j)
    palm = places[0] + np.linspace(0.1, 0.9, 5)[:, None] * (places[PALM[1:]] - places[0])
    skin = _colors(picture, palm)[0].reshape(-1, 3)

    def likeness(pattern: Array) -> Array:
        colors, inside = _colors(picture, places[0] + keypoints.hand_length * ways[:, None] * pattern.ravel())
        return (skin_likeness(colors, skin) * inside).sum(1) / np.maximum(inside.sum(1), pattern.size / 3)

    scores = likeness(_REACH) - likeness(_BESIDE) / 2 - _STRAIGHTNESS * (1 - _BENDS.real)
    best = scores.argmax()
    score = float(np.clip(scores[best], 0, 1))
    way = ways[best] if score > _STRAIGHTNESS else ways[len(ways) // 2]
    return np.array([way.real, way.imag]), score


def skin_likeness(colors: Array, skin: Array) -> Array:
    """From 0 to 1, of (..., 3) colours to (N, 3) of skin. Shading counts for little."""
    offsets = _log_colors(colors) - np.median(_log_colors(skin), axis=0)
    return np.exp(-((offsets / _TOLERANCES) ** 2).sum(-1) / 2)


def _log_colors(colors: Array) -> Array:
    blue, green, red = np.moveaxis(np.log(colors + np.float32(8)), -1, 0)
    return np.stack([(red + green) / 2, red - green, green - blue], axis=-1)


def _colors(picture: Array, places: Array) -> tuple[Array, Array]:
    """At (M, N) places; and which of those are in the picture."""
    u = places.real.astype(np.float32)
    v = places.imag.astype(np.float32)
    inside = (u >= 0) & (v >= 0) & (u <= picture.shape[1] - 1) & (v <= picture.shape[0] - 1)
    return cv2.remap(picture, u, v, cv2.INTER_LINEAR), inside
