"""When each frame of footage was taken."""

import warnings

import numpy as np

from handtake.errors import AssumedWarning, HandtakeWarning
from handtake.footage.source import Source, period_of
from handtake.numeric.arrays import Array

USUAL_FPS = 30.0
_RATES = (5, 6, 10, 12, 15, 20, 24, 25, 30, 48, 50, 60, 90, 100, 120, 240, 24_000 / 1001, 30_000 / 1001, 60_000 / 1001)
_UNITS = {1e3: "milliseconds", 1e6: "microseconds", 1e9: "nanoseconds"}  # by their ticks in a second
_LONGEST_STEP = 2.0  # seconds
_LONGEST_PAUSE = 600.0  # seconds; a longer one is a clock that was set


def in_seconds(times: Array, name: object) -> Array:
    """A table's or a list's times. No footage of hands has its frames seconds apart, so such times are in less."""
    steps = np.diff(np.unique(times))
    step = np.median(steps) if len(steps) else 0.0
    for ticks, unit in _UNITS.items():
        if _LONGEST_STEP / 1000 <= step / ticks < _LONGEST_STEP:
            said = f"The times in {name} are {step:.4g} apart, so they are taken to be {unit}. If not, give --fps."
            warnings.warn(said, AssumedWarning, stacklevel=2)
            return times / ticks
    return times


def rate_of(source: Source) -> float | None:
    """Frames a second: what the footage claims, unless its timestamps disagree."""
    period = None if source.times is None else period_of(source.times)
    claimed = source.fps if source.fps and 0.01 <= source.fps <= 10_000 else None
    if period is None or (claimed and abs(claimed * period - 1) < 0.05):
        return claimed
    usual = min(_RATES, key=lambda rate: abs(rate * period - 1))
    return float(usual) if abs(usual * period - 1) < 0.005 else round(1 / period, 3)


def times_of(source: Source, fps: float) -> Array:
    """Seconds from the first frame. They always rise."""
    if source.times is None:
        return (np.arange(source.lead.count) if source.numbers is None else source.numbers) / fps
    with np.errstate(invalid="ignore"):
        steps = np.diff(source.times)
    sound = (steps > 1e-5) & (steps < max(_LONGEST_PAUSE, 10 / fps))
    if sound.all():
        return np.nan_to_num(source.times - source.times[0]).round(6)
    warnings.warn(
        f"The clock of {source.path} jumps, first at frame {sound.argmin() + 1}. Each jump is taken as one frame.",
        HandtakeWarning,
        stacklevel=2,
    )
    return np.append(0, np.cumsum(np.where(sound, steps, 1 / fps))).round(6)
