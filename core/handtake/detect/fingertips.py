"""Fingertips, from a Hough forest (Gall 2011) on depth: Tzionas 2014, section 3.2.5."""

from dataclasses import dataclass

import cv2
import numpy as np

from handtake.detect.forest import FAR, shipped, surface_pixels
from handtake.detect.parts import Cutout
from handtake.numeric.arrays import Array

THRESHOLD = 3.0  # the least confidence. The paper's value, on a scale of our own
_CONFIDENCE_A_VOTE = 4.5  # at a peak's pixel. It makes detections sparse and mostly right at that threshold.
VOTE_UNIT, NO_OFFSET = 16, 128  # a leaf holds its share of fingertip pixels, and their mean way to the tip, as bytes
_GATHER = 1.2  # pixels: the spread of the votes that count for a peak
_REGION, _REGION_DEPTH = 3.0, 0.12  # pixels about a peak, and shares of the crop's reach along the line of sight


@dataclass(frozen=True, eq=False)
class Fingertip:
    points: Array  # (N, 3) of the surface that was detected
    confidence: float


def find_fingertips(cutout: Cutout) -> list[Fingertip]:
    picture, found = cutout.picture, []
    pixels = surface_pixels(picture)
    coordinates = np.column_stack([(2 * pixels + 1) / len(picture) - 1, picture[pixels[:, 1], pixels[:, 0]] / FAR])
    for peak, confidence in peaks(picture):
        region = coordinates[np.linalg.norm(pixels - peak, axis=1) <= _REGION]
        if len(region):  # of the surfaces there, the tip is the nearest
            region = region[region[:, 2] < np.percentile(region[:, 2], 25) + _REGION_DEPTH]
            found.append(Fingertip(np.ascontiguousarray(cutout.crop.decode(region)), confidence))
    return found


def peaks(picture: Array) -> list[tuple[Array, float]]:
    """The column and row of each place that the pixels vote for, and its confidence."""
    pixels, side = surface_pixels(picture), len(picture)
    leaves = shipped("forest-tips").reach(picture, pixels).astype(np.float32)
    u, v = np.round(pixels[:, None] + (leaves[..., 1:] - NO_OFFSET) / VOTE_UNIT).clip(0, side - 1).reshape(-1, 2).T
    votes = np.bincount((v * side + u).astype(int), leaves[..., 0].ravel() / (255 * leaves.shape[1]), side * side)
    space = cv2.GaussianBlur(votes.reshape(side, side).astype(float), (0, 0), _GATHER) * _CONFIDENCE_A_VOTE
    tops = np.argwhere((space >= THRESHOLD) & (space == cv2.dilate(space, np.ones((5, 5), np.uint8))))
    return [(top[::-1], float(space[tuple(top)])) for top in tops]
