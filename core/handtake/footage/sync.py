"""Putting several cameras' frames on one clock."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from numbers import Real
from typing import Any

import numpy as np

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.footage import motions, sounds
from handtake.footage.clocks import own_times, stamped, timecoded
from handtake.footage.source import Source
from handtake.footage.timing import USUAL_FPS, rate_of
from handtake.numeric.arrays import Array
from handtake.support.progress import Progress, silent

WAYS = ("auto", "timestamps", "sound", "motion", "frames")
_WORDS = {"frames": "frame by frame", "start": "taken to have started together", "offsets": "as given"}
_GLANCE = 6.0  # seconds of motion that may confirm that cameras with as many frames are in step
_SAME_RATE = 0.02
_LONGEST = 1e6  # seconds of offset
_MEND = "Clap once when all are filming, or give the seconds by which each started later, as in --sync 0,1.5"


class UnsureWarning(HandtakeWarning):
    """Nothing showed how the cameras line up in time."""


@dataclass(frozen=True, eq=False)
class Alignment:
    times: list[Array]  # of each source's frames, in seconds on the first one's clock, whose first frame is 0
    by: str  # "timestamps", "sound", "motion", "frames", "start" or "offsets"
    sync: str | list[float]  # the `how` that gives the same again at once

    def __str__(self) -> str:
        offsets = f", with offsets of {', '.join(f'{times[0]:z.3f}' for times in self.times)} s"
        return _WORDS.get(self.by, f"by {self.by}") + offsets * (self.by not in ("frames", "start"))


def aligned(sources: Sequence[Source], how: str | Sequence[float] = "auto", progress: Progress = silent) -> Alignment:
    """`how` is one of `WAYS`, or the seconds by which each camera started later."""
    if not isinstance(how, str):
        return _offset(sources, _checked(sources, how), "offsets")
    if how not in WAYS:
        raise HandtakeError(f"sync cannot be {how!r}. Give {', '.join(WAYS)}, or seconds for each camera.")
    if how == "frames" or len(sources) == 1:
        return _by_frames(sources)
    if how == "auto":
        return _by_any(sources, progress)
    folder = sources[0].path.parent
    if how == "timestamps":
        if times := stamped(sources) or timecoded(sources):
            return _by_clock(times)
        raise HandtakeError(
            f"The cameras of {folder} share no clock: no timestamps.csv, timecodes or pictures named by time put "
            "them at the same moments. Leave out --sync, to try their sound and motion."
        )
    if how == "sound" and (mute := [source for source in sources if not _has_sound(source)]):
        raise HandtakeError(f"{mute[0].path} has no sound. Leave out --sync, to try its motion.")
    watchers = [motions.Watcher(source) for source in sources]
    if found := _by_sound(sources, progress) if how == "sound" else _by_motion(watchers, progress):
        return found
    raise HandtakeError(f"The {how} in {folder} does not show how its cameras line up in time. {_MEND}")


def _by_any(sources: Sequence[Source], progress: Progress) -> Alignment:
    times = _or_warned(stamped, sources)
    if times:
        return _by_clock(times)
    rates = [rate_of(source) or USUAL_FPS for source in sources]
    same_count, same_rate = len({s.lead.count for s in sources}) == 1, max(rates) / min(rates) < 1 + _SAME_RATE
    heard = None
    if all(map(_has_sound, sources)) and (same_rate or not same_count):
        heard = _or_warned(_by_sound, sources, progress)
    # Timecodes that are all the same are a default, and those that the sound belies were never set alike.
    if len({source.timecode for source in sources}) > 1 and (times := timecoded(sources)):
        coded = _by_clock(times)
        if not heard or all(abs(a[0] - b[0]) < 1 / min(rates) for a, b in zip(coded.times, heard.times, strict=True)):
            return coded
    if heard:
        return heard
    numbered, watchers = _by_frames(sources), [motions.Watcher(source) for source in sources]
    if same_count or not same_rate:  # cameras in step may each state another rate
        together = _in_step(watchers, numbered.times, progress, short=same_count)
        if together or (same_count and together is None):
            return numbered
    if seen := _by_motion(watchers, progress):
        return seen
    warnings.warn(
        f"Nothing shows how the cameras of {sources[0].path.parent} line up in time, so they are taken to have "
        f"started together. {_MEND}",
        UnsureWarning,
        stacklevel=3,
    )
    return _offset(sources, [0.0] * len(sources), "start")


def _by_clock(times: list[Array]) -> Alignment:
    return Alignment([(own - times[0][0]).round(6) for own in times], "timestamps", "timestamps")


def _by_frames(sources: Sequence[Source]) -> Alignment:
    """A hole in the numbers of pictures counts, as it does for one camera."""
    numbers = [np.arange(source.lead.count) if source.numbers is None else source.numbers for source in sources]
    clock, period = own_times(sources[0]), 1 / (rate_of(sources[0]) or USUAL_FPS)
    times = [np.interp(own, numbers[0], clock) + np.maximum(own - numbers[0][-1], 0) * period for own in numbers]
    return Alignment(times, "frames", "frames")


def _by_sound(sources: Sequence[Source], progress: Progress) -> Alignment | None:
    for seconds in sounds.LENGTHS:
        heard = []
        for done, source in enumerate(sources):
            progress("Comparing sound", done, len(sources))
            heard.append(sounds.sound_of(source, seconds))
        if offsets := _chained(heard, sounds.sound_offset):
            return _offset(sources, offsets, "sound")
        if all(own_times(source)[-1] < seconds for source in sources):
            break
    return None


def _by_motion(watchers: Sequence[motions.Watcher], progress: Progress) -> Alignment | None:
    for seconds in motions.LENGTHS:
        seen = [watcher.motion(own_times(watcher.source), seconds, progress) for watcher in watchers]
        if offsets := _chained(seen, motions.motion_offset):
            return _offset([watcher.source for watcher in watchers], offsets, "motion")
    return None


def _in_step(watchers: Sequence[motions.Watcher], times: list[Array], progress: Progress, short: bool) -> bool | None:
    """Whether their motion agrees at these times: None if it does not tell. A `short` look may do to say yes."""
    for seconds in (_GLANCE, motions.LENGTHS[0])[not short :]:
        seen = [watcher.motion(own, seconds, progress) for watcher, own in zip(watchers, times, strict=True)]
        verdicts = {pair: motions.in_step(*(seen[k] for k in pair)) for pair in combinations(range(len(seen)), 2)}
        agreeing = {0}
        for _ in seen:
            agreeing |= {k for pair, verdict in verdicts.items() if verdict and agreeing & set(pair) for k in pair}
        if len(agreeing) == len(seen):
            return True
    return False if False in verdicts.values() else None


def _chained(signals: Sequence[Any], compared: Callable[[Any, Any], tuple[float, float]]) -> list[float] | None:
    """Each camera's offset, through whichever other it is most surely like. None if one is like no other."""
    offsets, ties = {0: 0.0}, dict[tuple[int, int], tuple[float, float]]()
    while others := [k for k in range(len(signals)) if k not in offsets]:
        last = next(reversed(offsets))
        ties |= {(last, k): compared(signals[last], signals[k]) for k in others}
        a, b = max((pair for pair in ties if pair[1] in others), key=ties.__getitem__)
        if not ties[a, b][0] >= 1:
            return None
        offsets[b] = round(offsets[a] + ties[a, b][1], 4)
    return [offsets[k] for k in range(len(signals))]


def _offset(sources: Sequence[Source], offsets: list[float], by: str) -> Alignment:
    times = [own_times(source) + (offset - offsets[0]) for source, offset in zip(sources, offsets, strict=True)]
    return Alignment(times, by, offsets)


def _checked(sources: Sequence[Source], offsets: Sequence[float]) -> list[float]:
    numbers = isinstance(offsets, list | tuple | np.ndarray) and all(isinstance(n, Real) for n in offsets)
    if not (numbers and len(offsets) == len(sources) and all(abs(offset) < _LONGEST for offset in offsets)):
        names = ", ".join(source.path.name for source in sources)
        raise HandtakeError(f"sync cannot be {offsets!r}. Give the seconds by which each started later, for {names}.")
    return [float(offset) for offset in offsets]


def _has_sound(source: Source) -> bool:
    return bool(source.sound or source.packed_sound)


def _or_warned(way: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return way(*arguments)
    except HandtakeError as error:
        warnings.warn(f"{error} The cameras are put in step without it.", HandtakeWarning, stacklevel=4)
        return None
