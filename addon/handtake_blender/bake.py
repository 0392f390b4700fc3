"""A motion as keyframes."""

import bpy
import numpy as np

from handtake.arrays import Array
from handtake.geometry.rotation import continuous, quaternions_from_matrices
from handtake.take.motion import Motion
from handtake_blender.curves import Curves
from handtake_blender.rig import bone_name, rest_matrices

_STILL = 1e-7  # a channel that never gets further than this from its rest is not keyed


def bake(
    curves: Curves, side: str, motion: Motion, frames: Array, body_from_camera: Array, scaling: bool = True
) -> None:
    """Key every bone on each of the scene's `frames` that has the hand. Through a gap, it keeps its last pose.

    The size of a live take's hand changes while it is being measured. That becomes the root's scale or, without
    `scaling`, the bones' offsets from each other.
    """
    body, present = motion.body, motion.present
    parents, rest = body.skeleton.parents, rest_matrices(body)
    latest = np.maximum.accumulate(np.where(present, np.arange(len(present)), -1))
    keyed = (present | np.append(present[1:], False)) & (latest >= 0)
    frames, posed = frames[keyed], body_from_camera @ motion.world_from_bone[latest[keyed]]
    size = np.exp(motion.parameters[latest[keyed], body.size]) if scaling else np.ones(len(posed))
    for b, name in enumerate(body.skeleton.bones):
        carried = rest[b] if b == 0 else posed[:, parents[b]] @ np.linalg.inv(rest[parents[b]]) @ rest[b]
        basis = np.linalg.inv(carried) @ posed[:, b]
        channels = {"rotation_quaternion": continuous(quaternions_from_matrices(basis[:, :3, :3]))}
        if b == 0 or (not scaling and np.abs(basis[:, :3, 3]).max() > _STILL):
            channels["location"] = basis[:, :3, 3]
        if b == 0 and np.abs(size - 1).max() > _STILL:
            channels["scale"] = np.repeat(size[:, None], 3, axis=1)
        bone = bone_name(name, side)
        for channel, values in channels.items():
            curves.add(f'pose.bones["{bpy.utils.escape_identifier(bone)}"].{channel}', bone, frames, values)


def hide_when_absent(skin: bpy.types.Object, motion: Motion, frames: Array) -> None:
    if motion.present.all():
        return
    changes = np.flatnonzero(np.append(True, np.diff(motion.present)))
    curves = Curves(skin, f"{skin.name}_visibility")
    for path in ("hide_viewport", "hide_render"):
        curves.add(path, "Visibility", frames[changes], ~motion.present[changes, None], stepped=True)
