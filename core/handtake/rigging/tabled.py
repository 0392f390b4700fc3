"""A hand from a Denavit-Hartenberg table. That gives its joints and hinges, and our own skin is moved onto those."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from handtake.errors import HandtakeError
from handtake.model.anatomy import DIGITS, JOINT_PARENTS, JOINTS
from handtake.model.body import Body
from handtake.model.dh import Row, frames_of, hinges_of
from handtake.model.hand import chain_length, default_hand, rest_length
from handtake.rigging.likeness import bones_at, carried, realigned, thickening
from handtake.take.dh_file import read_dh

_UNLIKE = 0.04  # metres from our own joint, on a hand of average size
_SHORTEST = 0.004  # metres, of a bone


def tabled_hands(path: Path) -> dict[str, tuple[Body, float]]:
    """Each hand at an average hand's size, and its true length in metres."""
    return {side: _hand(path, side, digits) for side, digits in read_dh(path).items()}


def _hand(path: Path, side: str, digits: Mapping[str, Sequence[Row]]) -> tuple[Body, float]:
    ours = default_hand(side)
    skeleton = ours.skeleton
    axes = skeleton.hinge_axes.copy()
    gains = skeleton.hinge_gains.copy()
    places = {"wrist": np.zeros(3)}
    for digit in DIGITS:
        hinges = hinges_of(skeleton, digit)
        names = [skeleton.angles[angle] for angle in skeleton.hinge_angles[hinges]]
        moving = [k for k, row in enumerate(digits[digit]) if row.angle]
        if [digits[digit][k].angle for k in moving] != names:
            raise HandtakeError(
                f"{path} has other angles in its {side} {digit} than the tracker has. Give these, in this order: "
                f"{', '.join(names)}. A gain of 0 holds one still."
            )
        frames = frames_of(digits[digit])
        axes[hinges] = frames[moving, :3, 2]
        gains[hinges] = [digits[digit][k].gain for k in moving]
        for bone, place in zip(skeleton.hinge_bones[hinges], frames[moving, :3, 3], strict=True):
            places[skeleton.bones[bone]] = place
        places[f"{digit}_tip"] = frames[-1, :3, 3]

    length = chain_length(ours, np.array([places[name] for name in JOINTS]))
    scale = rest_length(ours) / max(length, _SHORTEST)
    places = {name: place * scale for name, place in places.items()}
    joints = np.array([places[name] for name in JOINTS])
    odd = np.linalg.norm(joints - ours.points[: len(JOINTS)], axis=1) > _UNLIKE
    odd[1:] |= np.linalg.norm(joints - joints[JOINT_PARENTS], axis=1)[1:] < _SHORTEST
    if odd.any():
        raise HandtakeError(
            f"{path} puts {JOINTS[odd.argmax()]} far from where an open {side} hand has it. Check that digit's rows: "
            "they are in millimetres and degrees, and with all angles at 0 the hand is open."
        )
    guides = np.array([skeleton.heads, skeleton.tails])
    bones = bones_at(skeleton, guides, joints, places)
    points = carried(ours, ours.points, guides, bones)
    points[: len(JOINTS)] = joints
    skeleton = replace(realigned(skeleton, *bones), hinge_axes=axes, hinge_gains=gains)
    return thickening(replace(ours, skeleton=skeleton, points=points)), length
