"""A prop's motion as keys on an object, or on a bone of its own."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from handtake.model.body import Body
from handtake.numeric.arrays import Array
from handtake.rigging.channel import Channel
from handtake.rigging.keys import keyed_rows
from handtake.rigging.own import Build
from handtake.rigging.reduction import Keyed
from handtake.rigging.rig import Rig
from handtake.rigging.rotations import PROPERTIES, values_of
from handtake.take.motion import Motion

_TURN = 2.3  # radians, at most, for an error of 1 in a rotation's values, in any of Blender's modes
_NAME_BYTES = 56  # Blender's names hold 63


@dataclass(frozen=True, eq=False)
class Mount:
    """How an object's channels move its mesh. The default is for a mesh that is the prop's own, with no parent.

    The prop's axes are the object's, except that x is reversed under a parent that mirrors.
    """

    parent_from_space: Array = field(default_factory=lambda: np.eye(4))  # a similarity
    middle: Array = field(default_factory=lambda: np.zeros(3))  # of the mesh's box, times the object's scale
    rotation_mode: str = "QUATERNION"
    delta: Array = field(default_factory=lambda: np.eye(4))  # Blender's Delta Transform, without its scale


def prop_keys(
    motion: Motion, times: Array, mount: Mount, space_from_world: Array, tolerance: float = 0.0, bone: str = ""
) -> list[Channel]:
    """Key each frame that has the prop. Through a gap, it keeps its last place.

    Keys are dropped as long as no point of it moves by more than `tolerance` metres.
    """
    keyed, rows = keyed_rows(motion.present)
    times, world_from_prop = times[keyed], motion.world_from_bone[rows, 0]
    parent_from_world = mount.parent_from_space @ space_from_world
    left, units, right = np.linalg.svd(parent_from_world[:3, :3])
    turns = left @ right @ world_from_prop[:, :3, :3] * (np.sign(np.linalg.det(left @ right)), 1, 1)
    places = (parent_from_world @ world_from_prop)[:, :3, 3] - turns @ mount.middle - mount.delta[:3, 3]
    rotations = values_of(mount.delta[:3, :3].T @ turns, mount.rotation_mode)
    lever = np.linalg.norm(motion.body.points, axis=1).max() + np.linalg.norm(mount.middle) / units.min()
    turning = PROPERTIES.get(mount.rotation_mode, "rotation_euler")
    channels = [Channel(bone, "location", times, places), Channel(bone, turning, times, rotations)]
    if not tolerance:
        return channels
    # The two errors are measured as one vector, and may lie in a line.
    keyed_prop = Keyed(channels, [1 / units.min(), _TURN * lever], np.ones(1, bool))
    return keyed_prop.thinned(np.full(len(times), tolerance / np.sqrt(2)))


def prop_bones(names: Iterable[str]) -> dict[str, str]:
    """A different bone for each prop, named with no space, which a .bvh cannot hold."""
    bones: dict[str, str] = {}
    for name in names:
        bone = re.sub(r"\W", "_", f"prop_{name}").encode()[:_NAME_BYTES].decode(errors="ignore")
        bones[name] = f"{bone}.{len(bones)}" if bone in bones.values() else bone
    return bones


def prop_rig(body: Body, bone: str, rig_from_space: Array) -> Build:
    """One bone with no skin, which the keys of a default `Mount` pose as they would an object."""
    whole, limits = np.zeros((0, 4), int), np.tile((-np.inf, np.inf), (1, 3, 1))
    skin = np.zeros((0, 3)), whole[:, :3], whole, np.zeros((0, 4))
    rig = Rig(bone, [bone], np.array([-1]), rig_from_space[None], ["QUATERNION"], limits, [""], *skin)
    return Build(rig, np.linalg.norm(body.skeleton.tails - body.skeleton.heads, axis=1), whole, np.zeros((0, 4, 2)))
