"""From the moves that a character's bones should make, to keys on the bones that control them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from handtake.geometry.rigid import scale_of, turn_of
from handtake.numeric.arrays import Array
from handtake.rigging.keys import Channel
from handtake.rigging.rig import Rig
from handtake.rigging.rotations import PROPERTIES, values_of


@dataclass(frozen=True, eq=False)
class Control:
    """The bone whose keys turn another. In a plain skeleton that is the bone itself."""

    bone: int
    carrier: int  # the driven bone whose control carries this one along, or -1
    bases: Array  # (F or 1, 4, 4) its own pose in the body's animation, with the location in its own axes
    slide: Array  # (3, 3) from its location's axes to its own


@dataclass(frozen=True, eq=False)
class Posed:
    """A character as its own animation has it, at the take's times. Only Blender can tell this."""

    rig: Rig
    controls: Mapping[int, Control]  # by the bone that each turns. A bone that nothing turns is not here
    poses: Mapping[int, Array]  # (F or 1, 4, 4) space_from_bone. -1 is what the armature itself does to its rest
    animated: bool = False

    def moves(self, bone: int) -> Array:
        return self.poses[bone] @ np.linalg.inv(self.rig.rest[bone]) if bone >= 0 else self.poses[bone]


def channels_of(posed: Posed, wanted: Mapping[int, Array], placed: set[int], times: Array) -> list[Channel]:
    """`wanted` has each bone after its carrier. A bone gets a location too if it is `placed`, or nothing carries it."""
    rig, changes, channels = posed.rig, dict[int, Array](), []
    for bone, moves in wanted.items():
        control = posed.controls[bone]
        name, mode, before = rig.bones[control.bone], rig.rotation_modes[control.bone], posed.poses[control.bone]
        parent = changes.get(control.carrier, np.eye(4)) @ before @ np.linalg.inv(control.bases)
        exact = np.linalg.solve(parent, moves @ rig.rest[control.bone])
        bases, turns = np.broadcast_to(control.bases, exact.shape).copy(), _allowed(turn_of(exact), rig, control.bone)
        bases[:, :3, :3] = turns * scale_of(bases)[:, None, None]
        channels.append(Channel(name, PROPERTIES.get(mode, "rotation_euler"), times, values_of(turns, mode)))
        if bone in placed:
            bases[:, :3, 3] = exact[:, :3, 3]
            channels.append(Channel(name, "location", times, exact[:, :3, 3] @ control.slide))
        changes[bone] = parent @ bases @ np.linalg.inv(before)
    return channels


def _allowed(turns: Array, rig: Rig, bone: int) -> Array:
    """Within the bone's locks and limits. The axis that turns most goes outermost, to pass a right angle."""
    limits = rig.limits[bone]
    if np.isinf(limits).all():
        return turns
    order = np.roll(np.arange(3), -int(np.abs(Rotation.from_matrix(turns).as_rotvec()).mean(0).argmax()))
    axes = "".join("XYZ"[axis] for axis in order)
    return Rotation.from_euler(axes, Rotation.from_matrix(turns).as_euler(axes).clip(*limits[order].T)).as_matrix()
