"""The unit of a calibration, which no format states, from the size of a hand that is seen in it."""

import warnings

import numpy as np

from handtake.detect.spotter import Spotter
from handtake.errors import HandtakeWarning
from handtake.footage.several import SeveralClip
from handtake.observe.sighting import size_of
from handtake.progress import Progress
from handtake.tracking.views.sighting import newcomers

_UNITS = {"millimetres": 0.001, "centimetres": 0.01, "inches": 0.0254, "metres": 1.0}
_SIZES = 0.6, 1.5  # of real hands
_LOOKS, _EVERY, _ENOUGH = 24, 0.3, 5  # moments at most, seconds between them at least, and cameras that agree in all


def in_metres(clip: SeveralClip, frames: range, progress: Progress) -> SeveralClip:
    """With the unit in which the hand is of a human size, or else the one that makes it average. It says which."""
    if clip.options["calibration_unit"] or len(clip.viewpoints) < 2:
        return clip
    unit, said = _unit_for(_size(clip, frames, progress), clip.unit)
    warnings.warn(f"{clip.calibration.path} {said}. If that is wrong, give --calibration-unit.", HandtakeWarning, 3)
    return clip.with_unit(unit)


def _unit_for(size: float | None, assumed: float) -> tuple[float, str]:
    """And what to say of it. `size` is the hand's, in the unit that was `assumed`."""
    if size is None:
        name = next(name for name, unit in _UNITS.items() if unit == assumed)
        return assumed, f"is taken to be in {name}, by its lengths alone: no two cameras sighted one hand"
    name, unit = min(_UNITS.items(), key=lambda entry: abs(np.log(size * entry[1] / assumed)))
    if _SIZES[0] < size * unit / assumed < _SIZES[1]:
        return unit, f"is in {name}, going by the hand's size"
    return assumed / size, f"is in no usual unit. A 1 is taken as {assumed / size * 1000:.4g} mm, for an average hand"


def _size(clip: SeveralClip, frames: range, progress: Progress) -> float | None:
    stride, sizes, spotter = max(round(_EVERY * clip.fps / frames.step), len(frames) // _LOOKS, 1), [], Spotter()
    for done, index in enumerate(looks := frames[::stride]):
        progress("Working out the calibration's unit", done, len(looks))
        shots = clip.shots(index)
        for seen in newcomers(spotter, shots, len(shots) - 1, [], any_size=True)[:2]:
            sizes += [size_of(seen.joints)] * len(seen.sightings) * (len(seen.sightings) > 1)
        if len(sizes) >= _ENOUGH:
            break
    return float(np.median(sizes)) if sizes else None
