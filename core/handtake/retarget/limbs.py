"""Which of a character's bones are its arms."""

from collections.abc import Collection
from itertools import combinations

import numpy as np

from handtake.model.anatomy import rig_data
from handtake.rigging.recognise import BoneMap, kind_of, words_of
from handtake.rigging.rig import Rig

ARM_SLOTS = ("upper_arm", "forearm")
UPPER_ARM, FOREARM = 1.65, 1.42  # a person's, in lengths of the hand
_UNLIKE = 0.35  # the sum of squared logarithms by which an arm's proportions may miss those
_ON_FOREARM = (0.1, 1.05)  # where along it a twist bone may start
_BESIDE = 0.12  # of its length


def find_arm(rig: Rig, wrist: int, other_wrists: Collection[int], hand_length: float) -> BoneMap:
    """By name, and failing that the two of the wrist's ancestors that lie most as a shoulder and an elbow do."""
    above = np.flatnonzero(rig.lineage[wrist] & ~rig.lineage[list(other_wrists)].any(0)).tolist()[:-1]
    names = {slot: rig_data("names.toml")[slot] for slot in reversed(ARM_SLOTS)}
    named = {kind_of(words_of(rig.bones[bone]), names): bone for bone in reversed(above)}
    if all(slot in named for slot in ARM_SLOTS) and named["upper_arm"] < named["forearm"]:
        return {slot: named[slot] for slot in ARM_SLOTS}

    def unlikeness(pair: tuple[int, int]) -> float:
        upper, fore = np.linalg.norm(np.diff(rig.heads[[*pair, wrist]], axis=0), axis=1) + 1e-12
        return float(2 * np.log(upper / fore * FOREARM / UPPER_ARM) ** 2 + np.log(fore / hand_length / FOREARM) ** 2)

    best = min(
        combinations([bone for bone in above if rig.parents[bone] >= 0 or rig.deforms[bone]], 2),
        key=unlikeness,
        default=None,
    )
    return dict(zip(ARM_SLOTS, best, strict=True)) if best and unlikeness(best) < _UNLIKE else {}


def twist_bones(rig: Rig, forearm: int, wrist: int) -> dict[int, float]:
    """The bones that lie along the forearm and that nothing else turns, each with its share of the way to the wrist."""
    axis, offsets = rig.heads[wrist] - rig.heads[forearm], rig.heads - rig.heads[forearm]
    shares = offsets @ axis / (axis @ axis)
    beside = np.linalg.norm(offsets - shares[:, None] * axis, axis=1) / np.linalg.norm(axis)
    along = (shares > _ON_FOREARM[0]) & (shares < _ON_FOREARM[1]) & (beside < _BESIDE)
    found = np.flatnonzero(along & rig.deforms & rig.lineage[:, forearm] & ~rig.lineage[:, wrist]).tolist()
    return {bone: min(float(shares[bone]), 1.0) for bone in found if not rig.blocked[bone]}
