"""Dropping keys while no joint moves too far. A bone's channels keep their keys on the same frames."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from handtake.numeric.arrays import Array
from handtake.rigging.channel import Channel
from handtake.rigging.hermite import knots, prune

_FIRST_SHARE = 0.9  # of the tolerance, that one bone may use before it is found to be too much
_TIGHTER, _ROUNDS = 0.75, 40
_GAP = 1.5  # usual steps
_TOUCHING = 0.5  # of the tolerance, while a hand touches something


@dataclass(frozen=True, eq=False)
class Keyed:
    """A bone with a key on every row."""

    channels: list[Channel]
    levers: Sequence[float]  # for each channel: the metres that a joint moves, at most, for an error of 1 in it
    joints: Array  # marks those that it moves

    def thinned(self, allowed: Array, straight: bool = False) -> list[Channel]:
        """No joint moves by more than the `allowed` metres of each row."""
        times = self.channels[0].times
        slopes = [_slopes(times, channel.values) for channel in self.channels]
        scales = np.repeat(self.levers, [own.shape[1] for own in slopes])
        values = np.hstack([channel.values for channel in self.channels])
        scaled = np.ascontiguousarray(values * scales)
        fit = np.array([scaled, np.hstack(slopes) * scales])
        kept = knots(times, scaled, fit[1], allowed, straight)
        if not straight:
            prune(times, scaled, allowed, _pinned(times), kept, fit)
        parts = np.split(fit[:, kept] / scales, np.cumsum([own.shape[1] for own in slopes])[:-1], axis=2)
        return [
            replace(channel, times=times[kept], values=own[0], slopes=None if straight else own[1])
            for channel, own in zip(self.channels, parts, strict=True)
        ]

    def errors(self, thinned: Sequence[Channel]) -> Array:
        """The most that its own keys can move a joint in each row, in metres."""
        parts = zip(self.channels, thinned, self.levers, strict=True)
        return np.linalg.norm(
            np.hstack([(few.at(old.times) - old.values) * lever for old, few, lever in parts]), axis=1
        )


def tolerances(tolerance: float, times: Array, touches: Sequence[tuple[float, float]]) -> Array:
    """For each row. Two fingertips' errors add up, so there is less play during the spans of `touches`."""
    allowed = np.full(len(times), tolerance)
    for start, end in touches:
        allowed[(times > start - 1e-6) & (times < end + 1e-6)] = _TOUCHING * tolerance
    return allowed


def reduced(
    bones: Mapping[int, Keyed],
    play: Callable[[Mapping[int, list[Channel]]], Array],
    tolerance: Array,
    straight: bool = False,
) -> dict[int, list[Channel]]:
    """Each bone is thinned alone. Where their errors add up to too much, the worst of them are thinned less.

    `play` gives the (F, J, 3) joints in metres, and `tolerance` is for each row.
    """
    whole = {bone: keyed.channels for bone, keyed in bones.items()}
    exact = play(whole)
    allowed = {bone: _FIRST_SHARE * tolerance for bone in bones}
    thinned = {bone: keyed.thinned(allowed[bone], straight) for bone, keyed in bones.items()}
    errors = {bone: keyed.errors(thinned[bone]) for bone, keyed in bones.items()}
    for round_ in range(_ROUNDS):
        over = np.linalg.norm(play(thinned) - exact, axis=-1) > tolerance[:, None]
        if not over.any():
            return thinned
        blame = {bone: errors[bone] * over[:, keyed.joints].any(1) for bone, keyed in bones.items()}
        worst = np.max(list(blame.values()), axis=0)
        for bone, keyed in bones.items():
            if (rows := blame[bone] > _TIGHTER * worst).any():
                allowed[bone][rows] = errors[bone][rows] * _TIGHTER ** (1 + round_ // 5)
                thinned[bone] = keyed.thinned(allowed[bone], straight)
                errors[bone] = keyed.errors(thinned[bone])
    return whole


def _slopes(times: Array, values: Array) -> Array:
    """They are level on either side of a gap, through which a pose is held."""
    if len(times) < 2:
        return np.zeros_like(values)
    slopes = np.gradient(values, times, axis=0)
    slopes[_beside_gaps(times)] = 0
    return slopes


def _beside_gaps(times: Array) -> Array:
    steps = np.diff(times)
    gaps = steps > _GAP * np.median(steps) if len(steps) else np.zeros(0, bool)
    return np.append(gaps, False) | np.append(False, gaps)


def _pinned(times: Array) -> Array:
    """Keys that keep their values exactly: those of held poses, and the ends, which a loop joins."""
    pinned = _beside_gaps(times)
    pinned[[0, -1]] = True
    return pinned
