"""Putting several cameras' frames on one clock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from handtake.arrays import Array
from handtake.errors import HandtakeError
from handtake.footage.source import Source
from handtake.footage.timing import USUAL_FPS, rate_of, times_of
from handtake.progress import Progress, silent

WAYS = ("auto", "timestamps", "sound", "motion", "frames")


@dataclass(frozen=True, eq=False)
class Alignment:
    times: list[Array]  # of each source's frames, in seconds on the first one's clock, whose first frame is 0
    by: str  # "timestamps", "sound", "motion", "frames", "start" or "offsets"
    sync: str | list[float]  # the `how` that gives the same again at once


def aligned(sources: Sequence[Source], how: str | Sequence[float] = "auto", progress: Progress = silent) -> Alignment:
    """`how` is one of `WAYS`, or the seconds by which each camera started later."""
    own = [times_of(source, rate_of(source) or USUAL_FPS) for source in sources]
    if not isinstance(how, str):
        if len(how) != len(sources):
            raise HandtakeError(f"sync has {len(how)} offsets, for {len(sources)} cameras. Give one for each.")
        return Alignment([times + at - how[0] for times, at in zip(own, how, strict=True)], "offsets", list(how))
    if how not in WAYS:
        raise HandtakeError(f"sync cannot be {how!r}. Give {', '.join(WAYS)}, or seconds for each camera.")
    period = 1 / (rate_of(sources[0]) or USUAL_FPS)
    clock = np.append(own[0], own[0][-1] + period * np.arange(1, max(map(len, own))))
    return Alignment([clock[: len(times)] for times in own], "frames", "frames")
