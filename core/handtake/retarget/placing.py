"""Where a character's wrists go, and its arms with them."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial.transform import Rotation

from handtake.geometry.rigid import carried, scale_of, taking, turn_of
from handtake.geometry.rotation import cross, unit
from handtake.model.hand import hand_length
from handtake.numeric.arrays import Array
from handtake.retarget.arms import ONE_FOREARM, UP, Arm, forearm_ways, stance_from_world
from handtake.retarget.character import Limb
from handtake.retarget.controls import Posed
from handtake.retarget.limbs import FOREARM, UPPER_ARM
from handtake.retarget.worn import Worn

_MEETING = (0.45, 0.65)  # metres between the wrists, within which the hands keep their places beside each other
_UPRIGHT = 0.9  # the cosine by which a spine counts as standing along z


def turned(worn: Worn, posed: Posed) -> dict[int, Array]:
    """The wrist stays on its arm, and turns from its rest as the performer's does from their forearm's usual pose."""
    limb, axes = worn.limb, turn_of(worn.hand_from_rig)
    usual = Rotation.from_matrix(worn.motion.transforms[worn.seen, 1, :3, :3]).mean().as_matrix()
    arm, head = posed.moves(limb.arm[1] if limb.arm else limb.shoulder), limb.rig.heads[limb.wrist]
    linear = turn_of(arm) @ axes.T @ usual.T @ worn.wrists[:, :3, :3] @ axes
    now = posed.moves(limb.wrist)
    return {limb.wrist: taking(head, carried(now, head), linear * scale_of(now)[:, None, None])}


def followed(
    hands: Mapping[str, Worn], posed: Mapping[str, Posed], stage_from_world: Array, facing: float | None
) -> dict[str, dict[int, Array]]:
    """Each side's moves: the hands go where the performer's do, before the character's chest."""
    arms = {side: _arm(worn.limb) for side, worn in hands.items() if worn.limb.arm}
    stance = stance_from_world(
        {s: w.motion.transforms for s, w in hands.items()}, stage_from_world, facing if arms else facing or 0.0
    )
    first = next(iter(hands.values()))
    turn = (next(iter(arms.values())).stance if arms else np.eye(3)) @ stance
    size = np.mean([1 / scale_of(worn.hand_from_rig) for worn in hands.values()])
    person = (UPPER_ARM + FOREARM) * hand_length(first.motion.pose(0))
    span = np.mean([arm.lengths.sum() for arm in arms.values()]) / person if arms else size

    heads = {side: worn.limb.rig.heads[worn.limb.wrist] for side, worn in hands.items()}
    places = np.array([carried(w.wrists @ w.hand_from_rig, heads[side]) for side, w in hands.items()])
    ways = {side: forearm_ways(worn.motion.transforms) for side, worn in hands.items()}
    homes = [arms[side].home(ways[side] @ stance.T) if side in arms else heads[side] for side in hands]
    apart = np.linalg.norm(places[0] - places[-1], axis=1, keepdims=True)
    near = np.clip((_MEETING[1] - apart) / np.ptp(_MEETING), 0, 1) * (len(hands) > 1)
    middle = places.mean(0)
    places = span * (middle - middle.mean(0)) + (span + near * (size - span)) * (places - middle)
    places = places @ turn.T + np.mean(homes, axis=0)

    chests = {side: posed[side].moves(worn.limb.chest) for side, worn in hands.items()}
    shoulders = {
        side: carried(np.linalg.inv(chests[side]) @ posed[side].moves(hands[side].limb.arm[0]), arm.joints[0])
        for side, arm in arms.items()
    }
    for share in (near, near, near, 0):  # a hand that is out of reach draws back the one that it is near
        pulls = np.array(
            [
                arms[s].within_reach(shoulders[s], p) - p if s in arms else 0 * p
                for s, p in zip(hands, places, strict=True)
            ]
        )
        places = places + (1 - share) * pulls + share * pulls.sum(0)
    moves = {}
    for (side, worn), place in zip(hands.items(), places, strict=True):
        limb, hand = worn.limb, taking(heads[side], place, turn @ turn_of(worn.wrists @ worn.hand_from_rig))
        own = _along(limb, arms[side], shoulders[side], hand, ways[side] @ turn.T) if side in arms else {}
        own |= {bone: hand for bone in (limb.stump, limb.wrist) if bone is not None}
        moves[side] = {bone: chests[side] @ move for bone, move in own.items()}
    return moves


def _along(limb: Limb, arm: Arm, shoulders: Array, hands: Array, ways: Array) -> dict[int, Array]:
    upper, fore, twists = arm.reaching(shoulders, hands, ways)
    shares = {limb.arm[1]: 0.0 if limb.twists else ONE_FOREARM} | limb.twists
    return {limb.arm[0]: upper} | {bone: arm.twisted(fore, share * twists) for bone, share in shares.items()}


def _arm(limb: Limb) -> Arm:
    """A character's stance is read from its two wrists and its spine. One with a single arm faces -y."""
    rig, stance = limb.rig, np.eye(3)
    joints = rig.heads[[*limb.arm, limb.wrist]]
    if limb.other_wrists:
        left = unit(joints[2] - rig.heads[limb.other_wrists[0]]) * (1 if limb.side == "left" else -1)
        spine = joints[0] - rig.heads[np.flatnonzero(rig.lineage[limb.wrist])[0]]
        spine -= (spine @ left) * left
        tall = np.linalg.norm(spine) > np.linalg.norm(joints[1] - joints[0])
        back = unit(cross(unit(spine) if tall and unit(spine) @ UP < _UPRIGHT else UP, left))
        stance = np.column_stack([left, back, cross(left, back)])
    return Arm(limb.side, joints, stance)
