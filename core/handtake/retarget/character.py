"""A character's hands: which bones they have, and where their joints and fingertips are at rest."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from handtake.geometry.mesh import along_segment, surface_points
from handtake.geometry.rotation import cross, unit
from handtake.model.anatomy import DIGITS, FINGERS, TIP_TO_END
from handtake.numeric.arrays import Array
from handtake.retarget.arms import UP, Arm
from handtake.retarget.limbs import ARM_SLOTS, end_to_end, find_arm, twist_bones
from handtake.rigging.binding import fingertip
from handtake.rigging.own import bone_name
from handtake.rigging.recognise import NEEDED, SLOTS, BoneMap, recognise
from handtake.rigging.rig import Rig
from handtake.support.lazy import lazy

PLACES = (*ARM_SLOTS, *NEEDED)
_MAP_IT = "Choose it in the panel's bone map, or with --bone {}=NAME"
_KNUCKLES = 0.085  # metres from the wrist, on an average hand
_PAD_POINTS, _PAD_WEIGHT = 400, 0.7
_JOINT_SHARES = (0.0, 0.46, 0.74)  # of a finger's length
_LONG_END = 0.45  # of that: a last bone that is longer has some of the finger's own joints in it
_UPRIGHT = 0.9  # the cosine by which a spine counts as standing along z
_ON_SPINE, _CLAVICLE = (
    0.02,
    (0.08, 0.6),
)  # in arms' lengths: from the midline, and from a clavicle's head to the shoulder
_ON_LINE, _ON_SKIN = 0.7, 0.96  # cosines: from where a rig says that a finger ends, to the bone before and to the skin


@dataclass(frozen=True, eq=False)
class Finger:
    """A thumb too. It is in the rig's space."""

    places: tuple[str, ...]  # our names for its bones
    bones: tuple[int, ...]
    joints: Array  # (len(bones) + 1, 3), to its very end
    pad: Array  # (N, 3) on the skin of its last bone. There are none if the rig has no skin


@dataclass(frozen=True, eq=False)
class Limb:
    """One hand of a character, and any arm that it is on."""

    rig: Rig
    side: str
    bones: BoneMap
    fingers: dict[str, Finger]
    other_wrists: tuple[int, ...]

    @property
    def wrist(self) -> int:
        return self.bones["wrist"]

    @property
    def length(self) -> float:
        return max(reach(self.rig.heads[self.wrist], finger.joints) for finger in self.fingers.values())

    @property
    def arm(self) -> list[int]:
        """The upper arm and the forearm, or nothing."""
        return [self.bones[slot] for slot in ARM_SLOTS] if set(ARM_SLOTS) <= self.bones.keys() else []

    @property
    def shoulder(self) -> int:
        """The bone that the arm, or a hand with none, hangs from. -1 is the armature itself."""
        return int(self.rig.parents[(self.arm or [self.wrist])[0]])

    @lazy
    def chest(self) -> int:
        """The bone that both arms hang from. Where constraints hold them, the spine's that is nearest to them."""
        if not (self.other_wrists and self.arm):
            return self.shoulder
        rig, arm = self.rig, self.rest_arm
        shared = int(max(np.flatnonzero(rig.lineage[[self.wrist, *self.other_wrists]].all(0)), default=-1))
        if not rig.blocked[self.arm[0]] or rig.lineage[self.wrist, self.arm[0]]:
            return shared
        middle = (rig.heads[[self.wrist, self.other_wrists[0]]] @ arm.stance).mean(0)
        offsets = (rig.heads @ arm.stance - (middle[0], *(arm.joints[0] @ arm.stance)[1:])) / arm.lengths.sum()
        spine = np.flatnonzero(rig.deforms & (np.abs(offsets[:, 0]) < _ON_SPINE) & (offsets[:, 2] < 0))
        return int(max(spine, key=lambda bone: offsets[bone, 2], default=shared))

    @lazy
    def clavicle(self) -> int | None:
        """The bone of this side alone that ends at the shoulder."""
        if not (self.arm and self.other_wrists):
            return None
        rig, upper = self.rig, self.arm[0]
        own = rig.lineage[upper] & ~rig.lineage[list(self.other_wrists)].any(0)
        reaches = np.linalg.norm(rig.heads - rig.heads[upper], axis=1) / self.rest_arm.lengths.sum()
        bones = np.flatnonzero(own).tolist()[:-1] or end_to_end(rig, upper)[-1:]
        return next((b for b in reversed(bones) if b != self.chest and _CLAVICLE[0] < reaches[b] < _CLAVICLE[1]), None)

    @lazy
    def rest_arm(self) -> Arm:
        """A character's stance is read from its two wrists and its spine. One with a single arm faces -y."""
        rig, stance = self.rig, np.eye(3)
        joints = rig.heads[[*self.arm, self.wrist]]
        if self.other_wrists:
            left = unit(joints[2] - rig.heads[self.other_wrists[0]]) * (1 if self.side == "left" else -1)
            spine = joints[0] - rig.heads[np.flatnonzero(rig.lineage[self.wrist])[0]]
            spine -= (spine @ left) * left
            tall = np.linalg.norm(spine) > np.linalg.norm(joints[1] - joints[0])
            back = unit(cross(unit(spine) if tall and unit(spine) @ UP < _UPRIGHT else UP, left))
            stance = np.column_stack([left, back, cross(left, back)])
        return Arm(self.side, joints, stance)

    @lazy
    def twists(self) -> dict[int, float]:
        return twist_bones(self.rig, self.arm[1], self.wrist) if self.arm else {}

    @lazy
    def stump(self) -> int | None:
        """For a hand that is on no body, the bone that moves all of it."""
        rig = self.rig
        top = int(
            np.flatnonzero(rig.lineage[self.wrist] & (rig.deforms | (np.arange(len(rig.bones)) == self.wrist)))[0]
        )
        spread = np.linalg.norm(rig.heads[rig.lineage[:, top] & rig.deforms] - rig.heads[self.wrist], axis=1)
        alone = not rig.lineage[list(self.other_wrists), top].any() and spread.max(initial=0) < 2 * self.length
        return top if alone and not self.arm else None

    @lazy
    def riders(self) -> dict[int, int]:
        """In a rig with no hierarchy, the hand's other bones, each with the mapped bone that it must go with."""
        rig, mapped = self.rig, [bone for finger in self.fingers.values() for bone in finger.bones]
        if rig.lineage[mapped, self.wrist].any():
            return {}
        starts = np.concatenate([[rig.heads[self.wrist], *f.joints[:-1]] for f in self.fingers.values()])
        ends = np.concatenate([finger.joints for finger in self.fingers.values()])
        owners, riders = [bone for finger in self.fingers.values() for bone in (self.wrist, *finger.bones)], {}
        for bone in np.flatnonzero(rig.parents == rig.parents[self.wrist]).tolist():
            gaps = np.linalg.norm(along_segment(rig.heads[bone], starts, ends)[1], axis=1)
            if bone not in owners and gaps.min() < self.length / 5:
                riders[bone] = owners[int(gaps.argmin())]
        return riders

    @property
    def driven(self) -> list[int]:
        """Every bone that retargeting may want to move, each after those that may carry it."""
        stump = [] if self.stump is None else [self.stump]
        clavicle = [] if self.clavicle is None else [self.clavicle]
        fingers = [bone for finger in self.fingers.values() for bone in finger.bones]
        return list(dict.fromkeys([*clavicle, *self.arm, *self.twists, *stump, self.wrist, *fingers, *self.riders]))


def reach(wrist: Array, joints: Array) -> float:
    """Along the bones."""
    return float(np.linalg.norm(np.diff([wrist, *joints], axis=0), axis=1).sum())


def limbs_of(rig: Rig, chosen: Mapping[str, str]) -> dict[str, Limb]:
    """`chosen` is as `recognise` takes it, with the places `upper_arm` and `forearm` too."""
    maps = recognise(rig, chosen, (*ARM_SLOTS, *SLOTS))
    if not maps:
        raise rig.unfit("has no bones that look like a hand's, not even a wrist", _MAP_IT.format("wrist.R"))
    limbs = {}
    for side, found in maps.items():
        bones = {place: found[place] for place in PLACES if place in found}
        _check(rig, side, bones)
        told = {key.lower().partition(".")[0] for key in chosen if key.lower().partition(".")[2] in ("", side[0])}
        fingers = {digit: finger for digit in DIGITS if (finger := _finger(rig, bones, digit, told))}
        bones |= {place: bone for f in fingers.values() for place, bone in zip(f.places, f.bones, strict=True)}
        others = tuple(other["wrist"] for other in maps.values() if other is not found and "wrist" in other)
        for place, bone in bones.items():
            if rig.lineage[bone, list(others)].any() and not rig.lineage[bone, bones["wrist"]]:
                cause = f"will not do: its bone {rig.bones[bone]} hangs from the other hand's wrist"
                raise rig.unfit(cause, f"Choose another for {bone_name(place, side)}")
        arm = find_arm(rig, bones["wrist"], others, Limb(rig, side, bones, fingers, others).length)
        limbs[side] = Limb(rig, side, {s: b for s, b in arm.items() if s not in told} | bones, fingers, others)
    return limbs


def map_of(limbs: Mapping[str, Limb]) -> dict[str, str]:
    """Every place, such as index_proximal.R, and its bone or nothing."""
    return {
        bone_name(place, side): limb.rig.bones[limb.bones[place]] if place in limb.bones else ""
        for side, limb in limbs.items()
        for place in PLACES
    }


def _check(rig: Rig, side: str, bones: BoneMap) -> None:
    fingers = [finger for finger in FINGERS if any(place.startswith(finger) for place in bones)]
    thumb = any(place.startswith("thumb") for place in bones)
    for place, lacking in (
        ("wrist", "wrist" not in bones),
        ("index_proximal", not fingers or len(fingers) + thumb < 2),
    ):
        if lacking:
            name = bone_name(place, side)
            raise rig.unfit(f"has no bone for {name}", f"It needs a wrist and two digits. {_MAP_IT.format(name)}")
    for place, bone in bones.items():
        if list(bones.values()).count(bone) > 1:
            raise rig.unfit(
                f"will not do: its bone {rig.bones[bone]} is in the bone map twice", f"Choose another for {place}"
            )


def _finger(rig: Rig, bones: BoneMap, digit: str, told: set[str]) -> Finger | None:
    places = tuple(place for place in NEEDED if place.startswith(digit) and place in bones)
    if not places:
        return None
    chain, wrist = [bones[place] for place in places], rig.heads[bones["wrist"]]
    knuckles = [
        rig.heads[bone] - wrist for place, bone in bones.items() if place.endswith("proximal") and place[0] != "t"
    ]
    metre = float(np.linalg.norm(np.mean(knuckles or [rig.heads[chain[-1]] - wrist], axis=0))) / _KNUCKLES
    end = _end(rig, chain, wrist, metre)
    if len(chain) == len(_JOINT_SHARES) and digit != "thumb" and not told & set(places):
        chain = _spread(rig, chain, end)
    joints = np.vstack([rig.heads[chain], end])
    if (short := np.linalg.norm(np.diff(joints, axis=0), axis=1) < 1e-3 * metre).any() or not metre:
        raise rig.unfit(
            f"will not do: its bone {rig.bones[chain[short.argmax()]]} ends where it starts", "Check the bone map"
        )
    weights = (rig.skin_weights * _moving(rig, chain[-1], joints[-2:])[rig.skin_bones]).sum(1)
    faces = rig.triangles[weights[rig.triangles].max(1, initial=0) >= _PAD_WEIGHT]
    pad = surface_points(rig.vertices, faces, _PAD_POINTS)[0] if len(faces) else np.zeros((0, 3))
    return Finger(places, tuple(chain), joints, pad)


def _moving(rig: Rig, bone: int, line: Array) -> Array:
    """Marks a bone and all beyond it. In a rig with no hierarchy, those are the bones on the `line` from its head."""
    moving = rig.lineage[:, bone].copy()
    if rig.parents[bone] < 0:
        length = np.linalg.norm(line[1] - line[0])
        shares, offsets = along_segment(rig.heads, line[0], line[1])
        moving |= (shares > 0.1) & (np.linalg.norm(offsets, axis=1) < 0.35 * length)
    return moving


def _end(rig: Rig, chain: list[int], wrist: Array, metre: float) -> Array:
    """A bone beyond it, or its tail, says which way it points, if the skin or the bone before bears that out.

    The skin says how far.
    """
    last, head = chain[-1], rig.heads[chain[-1]]
    before = head - (rig.heads[chain[-2]] if len(chain) > 1 else wrist)
    moving = _moving(rig, last, np.array([head, head + before]))
    ends = sorted(rig.heads[moving], key=lambda end: -np.linalg.norm(end - head))
    ends += [] if rig.tails is None else [rig.tails[last]]
    weights = (rig.skin_weights * moving[rig.skin_bones]).sum(1)
    if not weights.any():
        return next((end for end in ends if unit(end - head) @ unit(before) > _ON_LINE), head + 0.8 * before)
    tip = fingertip(rig.vertices / metre, weights, head / metre) * metre - head
    way = next((way for end in ends if (way := unit(end - head)) @ unit(tip) > _ON_SKIN), unit(tip))
    return head + way * (way @ tip + TIP_TO_END * metre)


def _spread(rig: Rig, chain: list[int], end: Array) -> list[int]:
    """Of a finger with more than three bones, the three that start nearest to where a finger's joints are."""
    more = [bone for bone in np.flatnonzero(rig.lineage[:, chain[-1]] & rig.deforms).tolist() if bone not in chain]
    bones = chain + more
    along = np.append(0, np.linalg.norm(np.diff([*rig.heads[bones], end], axis=0), axis=1).cumsum())
    shares = along[:-1] / along[-1]
    picks = [bones[int(np.abs(shares - share).argmin())] for share in _JOINT_SHARES]
    return picks if more and 1 - shares[len(chain) - 1] > _LONG_END and len(set(picks)) == len(chain) else chain
