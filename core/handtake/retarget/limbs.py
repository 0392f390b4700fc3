"""Which of a character's bones are its arms."""

from collections.abc import Collection
from itertools import combinations

import numpy as np

from handtake.geometry.rotation import unit
from handtake.model.anatomy import rig_data
from handtake.rigging.recognise import BoneMap, kind_of, words_of
from handtake.rigging.rig import Rig

ARM_SLOTS = ("upper_arm", "forearm")
UPPER_ARM, FOREARM = 1.65, 1.42  # a person's, in lengths of the hand
_UNLIKE = 0.35  # the sum of squared logarithms by which an arm's proportions may miss those
_ON_FOREARM = (0.1, 1.05)  # where along it a twist bone may start
_BESIDE = 0.12  # of its length
_IN_LINE = 0.9995  # a cosine
_JOINED = 0.1  # of a bone's length, between its tail and the next one's head


def find_arm(rig: Rig, wrist: int, other_wrists: Collection[int], hand_length: float) -> BoneMap:
    """By name, and failing that the two of the wrist's ancestors that lie most as a shoulder and an elbow do."""
    above = np.flatnonzero(rig.lineage[wrist] & ~rig.lineage[list(other_wrists)].any(0)).tolist()[:-1]
    if rig.blocked[wrist] and not rig.deforms[above].any():
        above = end_to_end(rig, wrist)
    names = {slot: rig_data("names.toml")[slot] for slot in reversed(ARM_SLOTS)}
    named = {kind_of(words_of(rig.bones[bone]), names): bone for bone in reversed(above)}
    if all(slot in named for slot in ARM_SLOTS) and above.index(named["upper_arm"]) < above.index(named["forearm"]):
        return {slot: named[slot] for slot in ARM_SLOTS}

    def unlikeness(pair: tuple[int, int]) -> float:
        upper, fore = np.linalg.norm(np.diff(rig.heads[[*pair, wrist]], axis=0), axis=1) + 1e-12
        return float(2 * np.log(upper / fore * FOREARM / UPPER_ARM) ** 2 + np.log(fore / hand_length / FOREARM) ** 2)

    best = min(
        combinations([bone for bone in above if rig.parents[bone] >= 0 or rig.deforms[bone]], 2),
        key=unlikeness,
        default=None,
    )
    if not best or unlikeness(best) >= _UNLIKE:
        return {}
    upper, fore = best
    # What was found may be a twist bone on the upper arm. The first of the bones is not tried: it may be a clavicle.
    for bone in reversed(above[1 : above.index(upper)]):
        first, second = unit(np.diff(rig.heads[[bone, upper, fore]], axis=0))
        if first @ second > _IN_LINE and unlikeness((bone, fore)) < unlikeness((upper, fore)) + _UNLIKE / 2:
            upper = bone
    return {"upper_arm": upper, "forearm": fore}


def end_to_end(rig: Rig, last: int) -> list[int]:
    """Where constraints take a hierarchy's place: the skin's bones that lead to the `last`, each ending at the next."""
    chain = [last]
    while rig.tails is not None:
        misses = np.linalg.norm(rig.tails - rig.heads[chain[0]], axis=1)
        joined = misses < _JOINED * np.linalg.norm(rig.tails - rig.heads, axis=1)
        before = [bone for bone in np.flatnonzero(joined & rig.deforms).tolist() if bone not in chain]
        if not before:
            break
        chain.insert(0, min(before, key=lambda bone: misses[bone]))
    return chain[:-1]


def twist_bones(rig: Rig, forearm: int, wrist: int) -> dict[int, float]:
    """The bones that lie along the forearm and that nothing else turns, each with its share of the way to the wrist."""
    axis, offsets = rig.heads[wrist] - rig.heads[forearm], rig.heads - rig.heads[forearm]
    shares = offsets @ axis / (axis @ axis)
    beside = np.linalg.norm(offsets - shares[:, None] * axis, axis=1) / np.linalg.norm(axis)
    along = (shares > _ON_FOREARM[0]) & (shares < _ON_FOREARM[1]) & (beside < _BESIDE)
    found = np.flatnonzero(along & rig.deforms & rig.lineage[:, forearm] & ~rig.lineage[:, wrist]).tolist()
    return {bone: min(float(shares[bone]), 1.0) for bone in found if not rig.blocked[bone]}
