"""People in a colour picture, by MediaPipe's BlazePose (Bazarevsky 2020), and where their hands are."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from handtake.detect.installing import has_body_models, installed
from handtake.detect.mediapipe import MediaPipeModels, models_in
from handtake.detect.mediapipe_files import BODY, PEOPLE, RECROP
from handtake.detect.mediapipe_networks import LAYOUT
from handtake.detect.roi import LEAST_SIDE, Roi, anchors, direction, letterboxed
from handtake.numeric.arrays import Array
from handtake.observe.person import INDEX_KNUCKLES, LITTLE_KNUCKLES, WRISTS, PersonKeypoints

_ANCHORS = anchors((28, 2), (14, 2), (7, 6))
_BODY_SCALE = 1.25  # these three are as the models were trained
_HAND_SCALE = 2.7
_HAND_SHIFT = 0.2
_SAME_FACE = 0.6  # of its width
_MOST_PEOPLE = 6
_PEAK_CELLS = 3  # of a heat map, on each side of a keypoint
_GOOD_PEAK = 0.5


class PersonDetection(NamedTuple):
    logit: float
    neck: Array
    extent: Array  # as in `PersonKeypoints`


class PersonDetector:
    def __init__(self, models: MediaPipeModels) -> None:
        self._models = models

    def detect(self, picture: Array) -> list[PersonDetection]:
        """The likeliest first. It goes mostly by faces."""
        pixels = LAYOUT[PEOPLE][0]
        boxes, logits = self._models.run(PEOPLE, letterboxed(picture, pixels))
        boxes = boxes.reshape(-1, 6, 2)
        left = np.flatnonzero(logits > 0)
        points = boxes[left] + _ANCHORS[left, None] * pixels
        people: list[PersonDetection] = []
        while len(left) and len(people) < _MOST_PEOPLE:
            best = logits[left].argmax()
            same = np.linalg.norm(points[:, 0] - points[best, 0], axis=1) <= _SAME_FACE * abs(boxes[left[best], 1, 0])
            places = Roi.whole(picture).in_picture(np.average(points[same], 0, expit(logits[left[same]])), pixels)
            people.append(PersonDetection(float(logits[left[best]]), places[4], places[2:4]))
            left = left[~same]
            points = points[~same]
        return people

    def refine(self, picture: Array, extent: Array) -> PersonKeypoints:
        pixels = LAYOUT[BODY][0]
        up = complex(*extent[1] - extent[0])
        roi = Roi(complex(*extent[0]), direction(up) * max(_BODY_SCALE * abs(up), LEAST_SIDE))
        places, _, _, heat, metres = self._models.run(BODY, roi.crop(picture, pixels, finest=2))
        places = places.reshape(-1, 5)[:35, :2].astype(float)
        peaks = _sharpen(places, heat.reshape(64, 64, -1), pixels)
        places = roi.in_picture(places, pixels)
        metres = metres.reshape(-1, 3)[:33].astype(float)
        upright = (metres[:, 0] + 1j * metres[:, 1]) * 1j * direction(roi.up)
        metres = np.column_stack([upright.real, upright.imag, metres[:, 2]])
        return PersonKeypoints(places[:33], peaks[:33], metres, places[33:])

    def hand_roi(self, picture: Array, person: PersonKeypoints, side: int) -> Roi:
        wrist = complex(*person.pixels[WRISTS[side]])
        knuckle = complex(*2 * person.pixels[INDEX_KNUCKLES[side]] + person.pixels[LITTLE_KNUCKLES[side]]) / 3
        up = direction(knuckle - wrist) * max(_HAND_SCALE * abs(knuckle - wrist), LEAST_SIDE)
        rough = Roi(knuckle + _HAND_SHIFT / _HAND_SCALE * up, up)
        pixels = LAYOUT[RECROP][0]
        (ends,) = self._models.run(RECROP, rough.crop(picture, pixels, finest=2))
        middle, bottom = (complex(*end) for end in rough.in_picture(ends.reshape(2, 2), pixels))
        up = direction(middle - bottom) * max(abs(middle - bottom), LEAST_SIDE / 2)
        return Roi(middle + _HAND_SHIFT * up, up)


def installed_person_detector() -> PersonDetector | None:
    folder = installed()
    return PersonDetector(models_in(folder)) if folder and has_body_models(folder) else None


def _sharpen(places: Array, heat: Array, pixels: int) -> Array:
    """Move each place to the centroid of its heat map there, if that has a good peak. Returns the peaks."""
    peaks = np.zeros(len(places))
    cell = pixels / len(heat)
    for k, (column, row) in enumerate((places // cell).astype(int).tolist()):
        if 0 <= column < len(heat) and 0 <= row < len(heat):
            top = max(row - _PEAK_CELLS, 0)
            left = max(column - _PEAK_CELLS, 0)
            near = expit(heat[top : row + _PEAK_CELLS + 1, left : column + _PEAK_CELLS + 1, k])
            peaks[k] = near.max()
            if peaks[k] > _GOOD_PEAK:
                middle = np.array([own @ np.arange(len(own)) for own in (near.sum(0), near.sum(1))]) / near.sum()
                places[k] = cell * (middle + np.array([left, top]))
    return peaks
