"""The built-in gestures, in the many ways that people make them."""

import numpy as np

from handtake.gestures.catalogue import LETTERS
from handtake.model.anatomy import FINGERS
from handtake.numeric.arrays import Array
from handtake.take.gesture import NONE

# Degrees, as means and spreads: a finger's three bends, and the thumb's swing, spread, roll, lean and two bends.
_STRAIGHT, _EASY = ((0, 4, 3), (11, 7, 6)), ((11, 17, 9), (7, 6, 4))
_FOLDED = (((80, 95, 52), (9, 9, 12)), ((55, 92, 42), (12, 10, 14)), ((30, 95, 50), (9, 8, 12)))
_TO_THUMB = (((50, 55, 28), (8, 9, 10)), ((28, 62, 31), (7, 8, 7)))
_BETWEEN = (((25, 35, 19), (6, 6, 6)), ((34, 42, 24), (6, 5, 8)), ((62, 8, 5), (11, 7, 5)), ((0, 62, 42), (8, 10, 10)))
_THUMB_OUT = (((-10, 18, -4, 4, -2, -6), (8, 8, 7, 5, 9, 12)), ((-2, 3, 0, 0, 3, 2), (8, 9, 7, 5, 8, 10)))
_THUMB_IN = (
    ((28, -8, 5, -4, 40, 42), (9, 10, 7, 5, 11, 15)),
    ((24, 0, 8, 0, 22, 25), (7, 8, 7, 5, 9, 12)),
    ((6, -12, 0, -3, 38, 55), (9, 10, 7, 5, 11, 14)),
)
_FAN = np.array([9.0, 1.5, -6.0, -14.0])  # the fingers' spreads in a wide hand
_VULCAN = ((3, 11, -9, 2), 3)


def sign_angles(name: str, rng: np.random.Generator) -> Array:
    """Radians, in the order of the hand's angles."""

    def drawn(*kinds: tuple) -> Array:
        return rng.normal(*kinds[rng.integers(len(kinds))])

    special = {"fist": [False] * 5, "Vulcan": [True] * 5, NONE: list(rng.random(5) < 0.5)}
    up = special.get(name, [letter in name for letter in LETTERS])
    fold = _FOLDED[rng.integers(len(_FOLDED))] if any(up[1:]) else _FOLDED[rng.integers(2)]
    extended = _EASY if rng.random() < 0.2 else _STRAIGHT
    bends = np.array([drawn(extended if straight else fold) for straight in up[1:]])
    thumb, spreads = drawn(*(_THUMB_OUT if up[0] else _THUMB_IN)), rng.uniform(-1, 1) * _FAN + rng.normal(0, 2.5, 4)
    if not up[0] and sum(up) >= 2 and rng.random() < 0.35:  # as in the OK sign
        bends = np.array([drawn(_STRAIGHT, _EASY, _EASY) if straight else drawn(*_TO_THUMB) for straight in up[1:]])
        thumb = drawn(_THUMB_IN[1]) - (rng.uniform(0, 10), 0, 4, 0, 6, 0)
    if name == "Vulcan":
        spreads, thumb = rng.normal(*_VULCAN), thumb - (0, rng.uniform(0, 25), 0, 0, 0, 0)
    if name == NONE:
        kind = _BETWEEN[rng.integers(len(_BETWEEN))]
        for finger in rng.permutation(len(FINGERS))[: rng.choice([3, 4], p=[0.2, 0.8])]:
            bends[finger] = drawn(kind)
        thumb += rng.random() * (drawn(*_THUMB_OUT, *_THUMB_IN) - thumb)
    wrist, cup = rng.normal(0, 4, 2), rng.normal(0, 4)
    return np.radians([*wrist, *thumb, *np.column_stack([spreads, bends]).ravel(), cup])
