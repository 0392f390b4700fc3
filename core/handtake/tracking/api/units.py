"""The unit of a calibration, which no format states, from the size of a hand that is seen in it."""

import warnings

import numpy as np

from handtake.detect.detectors import Detectors
from handtake.errors import HandtakeWarning
from handtake.footage.several import SeveralClip
from handtake.observe.keypoints import size_of
from handtake.support.progress import Progress
from handtake.tracking.config.offline import SHAPE
from handtake.tracking.config.online import UNITS
from handtake.tracking.modalities.keypoints import new_hands

_METRES = {"millimetres": 0.001, "centimetres": 0.01, "inches": 0.0254, "metres": 1.0}


def in_metres(
    clip: SeveralClip, frames: range, detectors: Detectors, progress: Progress, hand_length: float | None = None
) -> SeveralClip:
    """With the unit in which the hand is of a human size, or else the one that makes it average, or `hand_length`."""
    if clip.options["calibration_unit"] or len(clip.viewpoints) < 2:
        return clip
    unit, said = unit_for(_hand_size(clip, frames, detectors, progress), clip.unit, hand_length)
    warnings.warn(f"{clip.calibration.path} {said}. If that is wrong, give --calibration-unit.", HandtakeWarning, 4)
    return clip.with_unit(unit)


def unit_for(size: float | None, assumed: float, hand_length: float | None = None) -> tuple[float, str]:
    """And what to say of it. `size` is the hand's, in the unit that was `assumed`."""
    if size is None:
        name = next(name for name, unit in _METRES.items() if unit == assumed)
        return assumed, f"is taken to be in {name}, by its lengths alone: no two cameras saw one hand"
    name, unit = min(_METRES.items(), key=lambda entry: abs(np.log(size * entry[1] / assumed)))
    if UNITS.sizes[0] < size * unit / assumed < UNITS.sizes[1]:
        return unit, f"is in {name}, going by the hand's size"
    unit = assumed / size * (hand_length or SHAPE.usual_length_m) / SHAPE.usual_length_m
    hand = "the hand's length" if hand_length else "an average hand"
    return unit, f"is in no usual unit. A 1 is taken as {unit * 1000:.4g} mm, for {hand}"


def _hand_size(clip: SeveralClip, frames: range, detectors: Detectors, progress: Progress) -> float | None:
    sampled = frames[:: max(round(UNITS.min_interval_s * clip.fps / frames.step), len(frames) // UNITS.max_frames, 1)]
    sizes: list[float] = []  # one for each camera that agrees
    for done, index in enumerate(sampled):
        progress("Working out the calibration's unit", done, len(sampled))
        shots = clip.shots(index)
        for hand in new_hands(detectors, shots, len(shots) - 1, [], any_size=True)[:2]:
            if len(hand.inliers) > 1:
                sizes += [size_of(hand.joints)] * len(hand.inliers)
        if len(sizes) >= UNITS.enough_views:
            break
    return float(np.median(sizes)) if sizes else None
