"""One arm's keys: which controls get them, how they fade while the hand is absent, and how few there can be."""

from collections.abc import Mapping

import numpy as np

from handtake.geometry.rigid import carried, scale_of
from handtake.numeric.arrays import Array
from handtake.retarget.controls import Posed, bases_of, played, swivel_of
from handtake.retarget.worn import Worn
from handtake.rigging.channel import Channel
from handtake.rigging.reduction import Keyed, reduced, tolerances
from handtake.take.take import Take

_SWIVEL_SHARE = 0.3  # of the tolerance. An IK elbow also errs as its wrist does


def keys_of(
    worn: Worn, posed: Posed, moves: Mapping[int, Array], follow: str, take: Take, weights: tuple[Array, Array]
) -> list[Channel]:
    """`weights` say how far the fingers follow in each row, and how far the rest does."""
    limb, controls, rig = worn.limb, posed.controls, worn.limb.rig
    by_ik = follow == "arm" and limb.arm and not controls.keys() >= set(limb.arm)  # the rig bends its arm itself
    left_out = {*limb.arm, *limb.twists} if by_ik else set()
    wanted = {bone: moves[bone] for bone in limb.driven if bone in moves and bone in controls and bone not in left_out}
    fixed = {limb.clavicle, *limb.arm, *limb.twists, *[limb.wrist] * (follow != "arm")}
    placed = {bone for bone in wanted if controls[bone].carrier < 0 and bone not in fixed}
    # Fingers that nothing carries must fade as their wrist does.
    fingers = {bone for finger in limb.fingers.values() for bone in finger.bones} - placed
    channels = {
        bone: basis.faded(weights[bone not in fingers]).channels(rig, take.times)
        for bone, basis in bases_of(posed, wanted, placed).items()
    }
    swivel = []
    if by_ik and limb.arm[0] in posed.swivels:
        swivel = swivel_of(posed, limb, moves).faded(weights[1]).channels(rig, take.times)
    if tolerance := take.settings.get("tolerance", 0.0):
        allowed = tolerances(tolerance, take.times, [(c.start, c.end) for c in take.contacts if c.hand == limb.side])
        channels = _reduced(worn, posed, channels, take.times, allowed)
        swivel = swivel and _keyed(worn, swivel, np.ones(1, bool)).thinned(_SWIVEL_SHARE * allowed)
    return [*swivel, *(channel for own in channels.values() for channel in own)]


def _reduced(
    worn: Worn, posed: Posed, channels: dict[int, list[Channel]], times: Array, allowed: Array
) -> dict[int, list[Channel]]:
    limb = worn.limb
    ends = {bone: finger.joints[k + 1] for finger in limb.fingers.values() for k, bone in enumerate(finger.bones)}
    ends |= {bone: limb.rig.heads[bone] for bone in channels if bone not in ends}
    ends |= {limb.clavicle: limb.rig.heads[limb.arm[0]]} if limb.clavicle in channels else {}
    ends = {bone: end for bone, end in ends.items() if bone in channels}

    def carries(bone: int, other: int) -> bool:
        return other == bone or (other in channels and carries(bone, posed.controls[other].carrier))

    def joints(keys: Mapping[int, list[Channel]]) -> Array:
        moves = played(posed, keys, times)
        return _metres(worn) * np.stack([carried(moves[bone], end) for bone, end in ends.items()], axis=1)

    bones = {}
    for bone, own in channels.items():
        moved = np.array([carries(bone, other) for other in ends])
        bones[bone] = _keyed(worn, own, moved, np.array(list(ends.values()))[moved])
    return reduced(bones, joints, allowed)


def _keyed(worn: Worn, channels: list[Channel], moved: Array, ends: Array | None = None) -> Keyed:
    """`ends` are the joints that it moves, at rest. No bone counts as shorter than a tenth of the hand."""
    rig = worn.limb.rig
    rest = rig.rest[rig.bones.index(channels[0].bone)]
    reach = worn.limb.length if ends is None else np.linalg.norm(ends - rest[:3, 3], axis=1).max()
    reach = max(reach, worn.limb.length / 10)
    levers = {"location": float(scale_of(rest)), "rotation_quaternion": 2 * reach}
    return Keyed(channels, [_metres(worn) * levers.get(channel.property, reach) for channel in channels], moved)


def _metres(worn: Worn) -> float:
    """In one of the rig's units, at the performer's size. A rig that is in metres and larger counts as it is."""
    metres = float(scale_of(worn.hand_from_rig))
    return 1.0 if 0.5 < metres < 1 else metres
