"""Doubles of armatures for a game engine: plain, upright skeletons at scale 1, with a key on every frame.

An exporter would write a control rig's hundreds of bones, an importer's scale of 0.01, and in FBX a turn of 90 degrees.
"""

import math
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import bpy
import numpy as np
from mathutils import Matrix

from .armatures import add_armature, link
from .controls import played, poses_of
from .curves import Curves, fill
from .describe import overruled, skins_of
from .exporters import changed

_Y_UP = Matrix.Rotation(-math.pi / 2, 4, "X")
_AT_ONE_PLACE = 0.01  # of a bone's length


@contextmanager
def plain(
    armatures: Sequence[bpy.types.Object], frames: tuple[int, int], y_up: bool
) -> Iterator[list[bpy.types.Object]]:
    """The doubles of the armatures and of their skins, with their names. If `y_up`, they rest after `frames`."""
    made: list[bpy.types.Object] = []
    up, times = _Y_UP if y_up else Matrix(), np.arange(frames[0], frames[1] + 1)
    with ExitStack() as undo:
        undo.callback(_remove, made)
        rests = [np.array(up @ armature.matrix_world) for armature in armatures]
        rows = [[np.array(up @ a.matrix_world) @ poses_of(a) for a in armatures] for _ in played(times)]
        for armature, rest, poses in zip(armatures, rests, zip(*rows, strict=True), strict=True):
            skins = [skin for skin in skins_of(armature) if skin.visible_get()]
            names = [thing.name for thing in (armature, *skins)]
            for thing in (armature, *skins):
                undo.enter_context(_renamed(thing, made))
            made.append(double := _skeleton(names[0], armature, rest, times, np.array(poses), y_up))
            double.matrix_basis = up.inverted()
            with changed(armature.data, pose_position="REST"):
                made += [_skin(name, skin, double, up) for name, skin in zip(names[1:], skins, strict=True)]
        yield list(made)


@contextmanager
def _renamed(thing: bpy.types.Object, made: list[bpy.types.Object]) -> Iterator[None]:
    """The name is free again only once the doubles have gone. One that is linked from another file keeps its own."""
    name = thing.name
    if not thing.library:
        thing.name = uuid.uuid4().hex
    try:
        yield
    finally:
        _remove(made)
        if not thing.library:
            thing.name = name


def _remove(made: list[bpy.types.Object]) -> None:
    actions = [thing.animation_data.action for thing in made if thing.animation_data and thing.animation_data.action]
    bpy.data.batch_remove([*made, *(thing.data for thing in made), *actions])
    made.clear()


def _skeleton(
    name: str, armature: bpy.types.Object, world: np.ndarray, times: np.ndarray, poses: np.ndarray, resting: bool
) -> bpy.types.Object:
    parents = _parents(armature)
    bones = [armature.data.bones[name] for name in parents]
    numbers = [armature.pose.bones.find(name) for name in parents]
    order = np.array([list(parents).index(parent) if parent else -1 for parent in parents.values()])
    old = world @ np.array([bone.matrix_local for bone in bones])
    scales, rest = np.linalg.norm(old[:, :3, :3], axis=1), old.copy()
    rest[:, :3, :3] *= (np.sign(np.linalg.det(world)), 1, 1) / scales[:, None]
    rig = SimpleNamespace(bones=list(parents), parents=order, rest=rest)
    lengths = scales[:, 1] * [bone.length for bone in bones]
    double = add_armature(name, [SimpleNamespace(rig=rig, lengths=lengths)], bpy.context.scene.collection)
    moves, curves = poses[:, numbers] @ np.linalg.inv(old), Curves.new(double, name)
    if resting:  # an engine takes a model's pose from the frame that it is exported at
        moves = np.concatenate([moves, np.tile(np.eye(4), (1, len(bones), 1, 1))])
        times = np.append(times, times[-1] + 1)
    for k, (bone, parent) in enumerate(zip(bones, order, strict=True)):
        double.data.bones[bone.name].use_deform = bone.use_deform
        own = moves[:, k] if parent < 0 else np.linalg.pinv(moves[:, parent]) @ moves[:, k]
        parts = [Matrix(basis).decompose() for basis in (np.linalg.inv(rest[k]) @ own @ rest[k]).tolist()]
        for path, column in zip(("location", "rotation_quaternion", "scale"), zip(*parts, strict=True), strict=True):
            values = np.array(column)
            if path == "rotation_quaternion":
                values[1:] *= np.cumprod(np.where((values[1:] * values[:-1]).sum(1) < 0, -1, 1))[:, None]
            for index, axis in enumerate(values.T):
                fill(curves.curve(double.pose.bones[bone.name].path_from_id(path), index, bone.name), times, axis)
    return double


def _parents(armature: bpy.types.Object) -> dict[str, str]:
    """Parents come first. Of a control rig only the bones that move something are kept, hung as a body's are."""
    bones = armature.data.bones
    carrying = {child.parent_bone for child in armature.children if child.parent_type == "BONE"}
    controlled = any(overruled(bone) for bone in armature.pose.bones if bone.bone.use_deform)
    kept = [bone for bone in bones if not controlled or bone.use_deform or bone.name in carrying] or list(bones)
    found: dict[str, str] = {}

    def stands_for(bone: bpy.types.Bone, child: bpy.types.Bone) -> bpy.types.Bone | None:
        if bone in kept:
            return bone
        twins = (twin for twin in kept if (twin.head_local - bone.head_local).length < _AT_ONE_PLACE * bone.length)
        twins = (twin for twin in twins if twin.matrix_local.col[1].dot(bone.matrix_local.col[1]) > 0.99)
        return next((twin for twin in twins if twin != child and child.name not in lineage(twin.name)), None)

    def lineage(name: str) -> list[str]:
        return [name, *lineage(found[name])] if found.get(name) else [name]

    for bone in sorted(kept, key=lambda bone: bone.parent not in kept):
        parent = next(filter(None, (stands_for(above, bone) for above in bone.parent_recursive)), None)
        found[bone.name] = parent.name if parent else ""
    return dict(sorted(found.items(), key=lambda pair: len(lineage(pair[0]))))


def _skin(name: str, skin: bpy.types.Object, skeleton: bpy.types.Object, up: Matrix) -> bpy.types.Object:
    """Its other modifiers are applied, unless that would lose its shape keys."""
    graph = bpy.context.evaluated_depsgraph_get()
    seen = skin.evaluated_get(graph)
    keep = {"preserve_all_data_layers": True, "depsgraph": graph}
    mesh = skin.data.copy() if skin.data.shape_keys else bpy.data.meshes.new_from_object(seen, **keep)
    mesh.transform(up @ seen.matrix_world, shape_keys=True)
    if seen.matrix_world.is_negative:
        mesh.flip_normals()
    double = link(name, mesh, bpy.context.scene.collection)
    for slot, own in zip(skin.material_slots, double.material_slots, strict=False):
        own.material = slot.material
    if not any(modifier.type == "ARMATURE" for modifier in skin.modifiers) and skin.parent_type == "BONE":
        double.vertex_groups.clear()
        double.vertex_groups.new(name=skin.parent_bone).add(range(len(mesh.vertices)), 1.0, "REPLACE")
    double.parent = double.modifiers.new("Armature", "ARMATURE").object = skeleton
    return double
