"""Retargeting a take."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.geometry.rigid import scale_of
from handtake.numeric.arrays import Array
from handtake.retarget.arms import STAGE_FROM_UPRIGHT
from handtake.retarget.character import Limb
from handtake.retarget.controls import Posed, channels_of
from handtake.retarget.holding import held, holders
from handtake.retarget.pads import touches_in
from handtake.retarget.placing import followed, turned
from handtake.retarget.touch import keep_touches
from handtake.retarget.worn import Worn, worn_by
from handtake.rigging.keys import Channel, corners
from handtake.support.progress import Progress, silent
from handtake.take.motion import Motion
from handtake.take.take import Take

FOLLOWS = ("auto", "fingers", "wrist", "arm")
_BATCH = 250  # frames whose touches are solved at once
_ERRORS_IN_A_CHAIN = 4  # bones whose dropped keys may add up at a fingertip


@dataclass(frozen=True)
class Choices:
    follow: str = "auto"  # "fingers" for a character that is animated, and otherwise "arm"
    facing: float | None = None  # degrees that the performer was turned to their left from facing the sensor
    touch: bool = True

    def __post_init__(self) -> None:
        if self.follow not in FOLLOWS:
            raise HandtakeError(f"follow cannot be {self.follow!r}. Choose from {', '.join(FOLLOWS)}.")


@dataclass(frozen=True, eq=False)
class Retargeted:
    follow: str
    moves: dict[str, dict[int, Array]]  # for each side, (F, 4, 4) for each bone: what is done to its rest
    channels: dict[str, list[Channel]]  # for each side
    props: dict[str, Motion]  # in the rig's space and unit


def matched(take: Take, limbs: Mapping[str, Limb]) -> tuple[Take, dict[str, Limb]]:
    """The take and the character's hands that it has. If they have none in common, it is mirrored."""
    if not take.hands:
        raise HandtakeError("The take holds no hand to retarget. Track a clip that shows one.")
    side, limb = next(iter(limbs.items()))
    if not take.hands.keys() & limbs.keys():
        said = f"{limb.rig.name} has only a {side} hand, and the take only the other. The take is mirrored."
        warnings.warn(said, HandtakeWarning, stacklevel=2)
        take = take.cleaned(mirror=True)
    elif not take.hands.keys() <= limbs.keys():
        warnings.warn(
            f"{limb.rig.name} has only a {side} hand, so the other is left out.", HandtakeWarning, stacklevel=2
        )
    return take, {side: limb for side, limb in limbs.items() if side in take.hands}


def retarget(
    take: Take, limbs: Mapping[str, Limb], posed: Mapping[str, Posed], choices: Choices, progress: Progress = silent
) -> Retargeted:
    """`limbs` are as `matched` gives them, and `posed` has each one's rig."""
    follow = _settled(choices.follow, limbs, posed)
    hands = {side: worn_by(take.bodies[side], take.times, limb) for side, limb in limbs.items()}
    holder = {name: holders(take, name, list(hands)) for name in take.props}
    for start in range(0, len(take.times) if choices.touch else 0, _BATCH):
        progress("Retargeting", start, len(take.times))
        rows = slice(start, start + _BATCH)
        batch = {side: _part(worn, rows) for side, worn in hands.items()}
        props = {
            name: (motion.rows(rows), _counted(batch, holder[name][rows], follow))
            for name, motion in take.props.items()
        }
        keep_touches(batch, list(touches_in(batch, follow == "arm", props)))
    if follow == "arm":
        moves = followed(hands, posed, STAGE_FROM_UPRIGHT @ take.upright_from_world[:3, :3], choices.facing)
    else:
        moves = {side: turned(worn, posed[side]) if follow == "wrist" else {} for side, worn in hands.items()}
    channels, rig_from_world = {}, {}
    for side, worn in hands.items():
        limb, own = worn.limb, moves[side]
        wrists = own.get(limb.wrist, posed[side].moves(limb.wrist))
        own |= {bone: wrists @ move for bone, move in worn.finger_moves().items()}
        own |= {bone: own[owner] for bone, owner in limb.riders.items() if owner in own}
        rig_from_world[side] = wrists @ np.linalg.inv(worn.wrists @ worn.hand_from_rig)
        channels[side] = _keys(worn, posed[side], own, follow, take)
    things = {name: held(motion, take.times, holder[name], rig_from_world) for name, motion in take.props.items()}
    return Retargeted(follow, moves, channels, things)


def _settled(follow: str, limbs: Mapping[str, Limb], posed: Mapping[str, Posed]) -> str:
    """What follows, once it is known that the character can do it."""
    for side, limb in limbs.items():
        controls, rig = posed[side].controls, limb.rig
        fingers = [bone for finger in limb.fingers.values() for bone in finger.bones]
        by_ik = limb.wrist in controls and controls[limb.wrist].carrier < 0
        movable = limb.stump in controls or (limb.arm and (by_ik or controls.keys() >= {*limb.arm, limb.wrist}))
        if follow == "auto" and (posed[side].animated or not movable):
            follow = "fingers"
        for bone in [*fingers, *[limb.wrist] * (follow in ("wrist", "arm"))]:
            if bone not in controls:
                cause = f"will not do: its bone {rig.bones[bone]} {rig.blocked[bone] or 'is locked'}"
                raise rig.unfit(f"{cause}, and no control turns it", "Mend that, or choose another in the bone map")
        if follow == "arm" and not movable:
            letter = side[0].upper()
            mend = (
                f"Choose upper_arm.{letter} and forearm.{letter} in the bone map or with --bone, or use --follow wrist"
            )
            raise rig.unfit(f"has no {side} arm that keys can move", mend)
    return "arm" if follow == "auto" else follow


def _part(worn: Worn, rows: slice) -> Worn:
    """Its arrays are views, so what is done to it is done to the whole."""
    fingers = {digit: replace(finger, turns=finger.turns[rows]) for digit, finger in worn.fingers.items()}
    return replace(worn, motion=worn.motion.rows(rows), seen=worn.seen[rows], wrists=worn.wrists[rows], fingers=fingers)


def _counted(hands: Mapping[str, Worn], holder: Array, follow: str) -> dict[str, Array]:
    """Unless the arms follow, a prop cannot be near one hand while the other has it."""
    return {
        side: worn.seen & ((follow == "arm") | (holder == k) | (holder < 0))
        for k, (side, worn) in enumerate(hands.items())
    }


def _keys(worn: Worn, posed: Posed, moves: dict[int, Array], follow: str, take: Take) -> list[Channel]:
    limb, controls = worn.limb, posed.controls
    by_ik = follow == "arm" and limb.arm and not controls.keys() >= set(limb.arm)  # the rig bends its arm itself
    left_out = {*limb.arm, *limb.twists} if by_ik else set()
    wanted = {bone: moves[bone] for bone in limb.driven if bone in moves and bone in controls and bone not in left_out}
    fixed = {*limb.arm, *limb.twists, *[limb.wrist] * (follow != "arm")}
    placed = {bone for bone in wanted if controls[bone].carrier < 0 and bone not in fixed}
    channels = channels_of(posed, wanted, placed, take.times)
    if not (tolerance := take.settings.get("tolerance", 0.0)):
        return channels
    metres, tips = scale_of(worn.hand_from_rig), np.array([finger.joints[-1] for finger in limb.fingers.values()])
    thinned = []
    for channel in channels:
        rest = limb.rig.rest[limb.rig.bones.index(channel.bone)]
        lever = (
            scale_of(rest) if channel.property == "location" else 2 * np.linalg.norm(tips - rest[:3, 3], axis=1).max()
        )
        allowed = np.full(len(take.times), tolerance / _ERRORS_IN_A_CHAIN)
        kept = corners(take.times, np.ascontiguousarray(channel.values * lever * metres), allowed)
        thinned.append(replace(channel, times=take.times[kept], values=channel.values[kept]))
    return thinned
