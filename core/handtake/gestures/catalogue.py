"""The gestures that handtake knows, and the numbers that it tells them by."""

from collections.abc import Sequence
from functools import cache
from itertools import compress, pairwise, product

import numpy as np

from handtake.detect.network import WEIGHTS
from handtake.gestures.svm import Svm
from handtake.model.anatomy import FINGERS, rig_data
from handtake.numeric.arrays import Array
from handtake.take.gesture import NONE

LETTERS = "TIMRL"
NAMES = (*("".join(compress(LETTERS, up)) or "fist" for up in product((1, 0), repeat=len(LETTERS))), "Vulcan", NONE)
MACHINE = WEIGHTS / "gestures.npz"

# The degrees of each angle that count as one unit. Tracking is surest of a finger's middle joint.
_FINGER = {"spread": 60.0, "proximal": 55.0, "intermediate": 45.0, "distal": 110.0}
_THUMB = {"swing": 35.0, "spread": 35.0, "lean": 70.0, "proximal": 45.0, "distal": 45.0}
_GAP, _OPEN = 16.0, (70.0, 130.0)  # degrees: a unit of a gap between fingers; and the bends between which gaps fade out


def angle_names() -> list[str]:
    return list(rig_data("hand.toml")["angles"])


def features(angles: Array, names: Sequence[str]) -> Array:
    """Of (N, A) radians. The gaps between fingers count only in an open hand, where they tell the Vulcan salute."""
    degrees = dict(zip(names, np.degrees(angles.T), strict=True))
    columns = [degrees[f"{finger}_{part}"] / unit for finger in FINGERS for part, unit in _FINGER.items()]
    columns += [degrees[f"thumb_{part}"] / unit for part, unit in _THUMB.items()]
    bend = np.max([degrees[f"{finger}_proximal"] + degrees[f"{finger}_intermediate"] for finger in FINGERS], axis=0)
    opened = np.interp(bend, _OPEN, (1, 0))
    columns += [opened * (degrees[f"{a}_spread"] - degrees[f"{b}_spread"]) / _GAP for a, b in pairwise(FINGERS)]
    return np.column_stack(columns)


@cache
def shipped() -> Svm:
    """`training/gestures.py` makes it."""
    with np.load(MACHINE, allow_pickle=False) as stored:
        return Svm(stored["vectors"].astype(float), stored["coefficients"].astype(float))
