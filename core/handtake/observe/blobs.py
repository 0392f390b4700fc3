"""A colour picture as a sum of Gaussians, by a quadtree over regions of like colour: Sridhar 2014, section 4.1."""

from dataclasses import dataclass

import cv2
import numpy as np

from handtake.numeric.arrays import Array

_FINEST, _LEVELS = 0.003, 3  # metres across the smallest square, and sizes of square
_ALIKE = 0.04  # the spread of colour, in the HSV cone, under which a square is not split
_BRIGHTNESS = 0.5  # its weight against hue and saturation, since shading changes it


@dataclass(frozen=True, eq=False)
class Blobs:
    centres: Array  # (N, 2) pixels
    sigmas: Array  # (N,) half of each square's side
    colors: Array  # (N, 3) in the cone


def cone(picture: Array) -> Array:
    """(H, W, 3): HSV as points of a cone, so that hue wraps round, and counts for nothing in grey."""
    hue, saturation, value = cv2.split(cv2.cvtColor(picture.astype(np.float32) / 255, cv2.COLOR_BGR2HSV))
    across, up = cv2.polarToCart(saturation * value, hue, angleInDegrees=True)
    return cv2.merge([across, up, _BRIGHTNESS * value])


def blobs_of(picture: Array, pitch: float) -> Blobs:
    """`pitch` is the metres between its pixels."""
    colors, finest, leaves = cone(picture), max(1, round(_FINEST / pitch)), []
    side = finest * 2 ** (_LEVELS - 1)
    colors = cv2.copyMakeBorder(colors, 0, -len(colors) % side, 0, -colors.shape[1] % side, cv2.BORDER_REPLICATE)
    open_ = np.ones((len(colors) // side, colors.shape[1] // side), bool)
    while side >= finest:
        mean, squares = (cv2.resize(c, open_.shape[::-1], interpolation=cv2.INTER_AREA) for c in (colors, colors**2))
        leaf = open_ & (((squares - mean**2).sum(2) < _ALIKE**2) | (side == finest))
        centres = (np.argwhere(leaf)[:, ::-1] + 0.5) * side - 0.5
        leaves.append(np.column_stack([centres, np.full(len(centres), side / 2), mean[leaf]]))
        open_, side = (open_ & ~leaf).repeat(2, 0).repeat(2, 1), side // 2
    found = np.concatenate(leaves)
    found = found[(found[:, :2] < picture.shape[1::-1]).all(1)]
    return Blobs(found[:, :2].copy(), found[:, 2].copy(), found[:, 3:].copy())


def wendland(distances: Array) -> Array:
    """1 at no distance, falling smoothly to 0 at a distance of 1."""
    return np.maximum(1 - distances, 0) ** 4 * (4 * distances + 1)
