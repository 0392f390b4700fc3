"""Finding an open hand with nothing learned: Ehlers and Klüssendorff, section 3.1."""

from dataclasses import dataclass

import cv2
import numpy as np

from handtake.geometry.camera import Camera
from handtake.geometry.rotation import unit
from handtake.numeric.arrays import Array

_CHANGED = 0.03  # metres before the reference
_BEFORE_BODY = 0.2  # metres: hands are held this far before the person's mean depth
_HAND_DEEP = (0.12, 0.2, 0.32)  # metres behind the nearest surface
_PLACES = 3
_LEAST_AREA = 0.003  # square metres
_PALM_RADII = (0.018, 0.065)  # metres
_PALM_CUT, _LEAST_FINGER, _WIDEST_FINGER, _LONGEST_FINGER = 1.75, 0.04, 0.45, 4.5  # in palm radii, or their squares


@dataclass(frozen=True, eq=False)
class OpenHand:
    centre: Array  # of the palm's surface
    direction: Array  # toward the fingertips
    reach: float  # metres from the centre to the furthest of them


class Background:
    """The furthest depth seen so far at each pixel. It needs a camera that stands still."""

    def __init__(self) -> None:
        self._reference: Array | None = None

    def update(self, depth: Array) -> None:
        self._reference = depth if self._reference is None else np.maximum(self._reference, depth)

    def hand_blobs(self, depth: Array, camera: Camera) -> list[Array]:
        """Masks of what may be hands: the two largest blobs before the person who has come into the picture.

        The nearest things follow, because a hand that is there from the first frame is part of the reference.
        """
        masks = []
        if self._reference is not None:
            for person in _blobs((depth > 0) & (depth < self._reference - _CHANGED), depth, camera)[:1]:
                masks += _blobs(person & (depth < depth[person].mean() - _BEFORE_BODY), depth, camera)[:2]
        if len(readings := depth[depth > 0]):
            nearest = np.percentile(readings, 0.2)
            for deep in _HAND_DEEP:
                masks += _blobs((depth > 0) & (depth < nearest + deep), depth, camera)
        return masks


def open_hand(blob: Array, depth: Array, camera: Camera) -> OpenHand | None:
    """The palm is the widest place, by the distance transform. Without it, five finger blobs must be left."""
    solid = cv2.morphologyEx(blob.astype(np.uint8), cv2.MORPH_CLOSE, np.ones((2, 2), np.uint8))
    widths = cv2.distanceTransform(np.pad(solid, 1), cv2.DIST_L2, 5)[1:-1, 1:-1]
    untried = widths.copy()
    for _ in range(_PLACES):  # a forearm that is nearer than the palm may be wider
        row, column = divmod(int(untried.argmax()), blob.shape[1])
        if hand := _about(row, column, solid, widths, depth * blob, camera):
            return hand
        cv2.circle(untried, (column, row), int(1.5 * widths[row, column]), 0, -1)
    return None


def _about(row: int, column: int, solid: Array, widths: Array, depth: Array, camera: Camera) -> OpenHand | None:
    blob = depth > 0
    rows, columns = np.indices(blob.shape)
    radius, away = widths[row, column], np.hypot(rows - row, columns - column)
    distance = np.median(depth[blob & (away <= max(radius, 3))]) if radius else 0.0
    if not _PALM_RADII[0] < radius * distance / camera.fx < _PALM_RADII[1]:
        return None
    count, labels = cv2.connectedComponents(solid * (away > _PALM_CUT * radius).astype(np.uint8), connectivity=4)
    tips = []
    for finger in (labels == label for label in range(1, count)):
        slim = widths[finger].max() < _WIDEST_FINGER * radius and away[finger].max() < _LONGEST_FINGER * radius
        if slim and finger.sum() > _LEAST_FINGER * radius**2:
            tips.append(int(np.argmax(away * finger)))
    if len(tips) != 5:
        return None
    centre = camera.unproject(np.array(column), np.array(row), np.array(distance, float))
    spokes = camera.unproject(columns.flat[tips], rows.flat[tips], np.full(5, distance)) - centre
    return OpenHand(centre, unit(spokes.mean(0)), float(np.linalg.norm(spokes, axis=1).max()))


def _blobs(mask: Array, depth: Array, camera: Camera) -> list[Array]:
    """The connected parts that are as large as a hand, the largest first."""
    count, labels = cv2.connectedComponents(mask.astype(np.uint8))
    areas = np.bincount(labels.ravel(), (mask * depth**2).ravel(), count) / (camera.fx * camera.fy)
    return [labels == label for label in np.argsort(-areas)[:2] if areas[label] > _LEAST_AREA]
