"""What only Blender can tell about a character: which bone's keys turn which, and how its own animation poses it.

Controls are found by trying them, so a rig's constraints and drivers need not be understood.
"""

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import bpy
import numpy as np
from mathutils import Matrix

from ..messages import CharacterPoses, ControlDescription
from . import layers
from .describe import overruled
from .exporters import changed
from .picked import evaluated

if TYPE_CHECKING:
    from ..worker.characters import Question

_TRIED, _SAME = 0.3, 0.04  # radians: a trial's turn, and by how much two bones' turns may differ
_AT_ONE_PLACE = 0.1  # of a bone's length
_LAST_RESORTS = ("mch", "org", "def", "vis", "tweak", "master", "parent", "pivot")  # in the names of Rigify's bones


def answered(
    armature: bpy.types.Object, question: "Question", frames: np.ndarray, ours: bpy.types.Action | None = None
) -> Generator[float, None, CharacterPoses]:
    """It yields the share that is done, with the scene as it was.

    `ours` is a layer from an earlier run, which is left out.
    """
    with posable(armature), layers.lifted(armature, ours):
        controls, animated = _controls(armature, question.driven), _is_animated(armature)
    names = list(dict.fromkeys([*question.watched, *(control.bone for control in controls.values())]))
    name, frames = armature.name, frames if animated else np.array([bpy.context.scene.frame_current])
    rest, rows = np.linalg.inv(armature.matrix_world), []
    for part in np.array_split(frames, -(-len(frames) // 20)):
        armature = bpy.data.objects[name]
        with posable(armature), layers.lifted(armature, ours):
            for _ in played(part):
                bones = [armature.pose.bones[bone] for bone in names]
                rows.append((np.array(armature.matrix_world), np.array([(b.matrix, b.matrix_basis) for b in bones])))
        yield len(rows) / len(frames)
    worlds, own = (np.array(column) for column in zip(*rows, strict=True))
    for control in controls.values():
        control.bases = own[:, names.index(control.bone), 1].copy()
        control.bases[:, :3, 3] = control.bases[:, :3, 3] @ control.slide.T
    poses = {bone: worlds @ own[:, k, 0] for k, bone in enumerate(names)} | {"": worlds @ rest}
    return CharacterPoses(controls=controls, poses=poses, animated=layers.has_own_keys(armature))


def played(frames: Sequence[float] | np.ndarray) -> Iterator[float]:
    """The scene is at each in turn, and then where it was."""
    scene = bpy.context.scene
    now, subframe = scene.frame_current, scene.frame_subframe
    try:
        for frame in map(float, frames):
            scene.frame_set(int(frame // 1), subframe=frame % 1)
            yield frame
    finally:
        scene.frame_set(now, subframe=subframe)


@contextmanager
def posable(armature: bpy.types.Object) -> Iterator[None]:
    with changed(armature.data, pose_position="POSE"), evaluated(armature):
        yield


def _is_animated(armature: bpy.types.Object) -> bool:
    """By its own keys, or by those of anything that it hangs from or is tied to."""
    things = [armature]
    for thing in things:
        rules = [
            *thing.constraints,
            *(r for bone in (thing.pose.bones if thing.pose else ()) for r in bone.constraints),
        ]
        more = {thing.parent, *(getattr(rule, "target", None) for rule in rules)} - {None, *things}
        things.extend(more)
    return any(map(layers.actions_of, things))


def _controls(armature: bpy.types.Object, driven: Sequence[str]) -> dict[str, ControlDescription]:
    bones, controls, followers = armature.pose.bones, {}, {}
    for name in driven:
        beyond = {bone.name for bone in bones[name].children_recursive}.intersection(driven)
        for candidate in _candidates(armature, bones[name]):
            turning = _turned_with(armature, candidate)
            if name in turning and (candidate.name == name or beyond <= turning):  # a tweak turns only its own bone
                controls[name], followers[name] = ControlDescription(candidate.name, _slide(candidate)), turning
                break
    for name, control in controls.items():
        carriers = [other for other in controls if other != name and control.bone in followers[other]]
        control.carrier = min(carriers, key=lambda other: len(followers[other]), default="")
    return controls


def _candidates(armature: bpy.types.Object, bone: bpy.types.PoseBone) -> list[bpy.types.PoseBone]:
    """The bone itself, if keys can turn it. Otherwise those that start where it does, the likeliest first."""
    if not overruled(bone):
        return [bone]
    near = [
        other
        for other in armature.pose.bones
        if (other.bone.head_local - bone.bone.head_local).length < _AT_ONE_PLACE * bone.bone.length
        and not overruled(other)
    ]
    return sorted(near, key=lambda it: (any(word in it.name.lower() for word in _LAST_RESORTS), not it.custom_shape))


def _turned_with(armature: bpy.types.Object, control: bpy.types.PoseBone) -> set[str]:
    """The bones that turn as the control does. It is tried either way about each axis, as it may have limits."""
    path = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}.get(
        control.rotation_mode, "rotation_euler"
    )
    kept, basis = {name: getattr(control, name)[:] for name in (path, "location", "scale")}, control.matrix_basis.copy()
    before, own = _turns(armature), armature.pose.bones.find(control.name)
    try:
        for axis, sign in ((axis, sign) for sign in (1, -1) for axis in range(3) if not control.lock_rotation[axis]):
            control.matrix_basis = basis @ Matrix.Rotation(sign * _TRIED, 4, "XYZ"[axis])
            turns = _turns(armature) @ before.swapaxes(1, 2)
            if np.linalg.norm(turns[own] - np.eye(3)) > 4 * _SAME:
                same = np.linalg.norm(turns - turns[own], axis=(1, 2)) < _SAME
                return {bone.name for bone, turning in zip(armature.pose.bones, same, strict=True) if turning}
        return set()
    finally:
        for name, values in kept.items():
            setattr(control, name, values)
        bpy.context.view_layer.update()


def _turns(armature: bpy.types.Object) -> np.ndarray:
    bpy.context.view_layer.update()
    axes = poses_of(armature)[:, :3, :3]
    return axes / np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-9)


def poses_of(armature: bpy.types.Object) -> np.ndarray:
    """(B, 4, 4) armature_from_bone, in the order of its pose's bones."""
    flat = np.empty(16 * len(armature.pose.bones), np.float32)
    armature.pose.bones.foreach_get("matrix", flat)
    return flat.reshape(-1, 4, 4).swapaxes(1, 2).astype(float)


def _slide(control: bpy.types.PoseBone) -> np.ndarray:
    """Without Local Location, a bone slides along its parent's axes."""
    return np.eye(3) if control.bone.use_local_location else np.array(control.bone.matrix.transposed())
