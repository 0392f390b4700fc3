"""What moves while tracking runs: stand-in hands, a live camera's depth, and the user's rigs.

All is as it was when tracking ends, however it ends.
"""

import json
from typing import TYPE_CHECKING

import bpy
import numpy as np
from mathutils import Matrix

from ..messages import LiveView
from .armatures import link, skin_material, smooth_mesh
from .footage import DOT, dots, set_points

if TYPE_CHECKING:
    from handtake.rigging.channel import Channel

TAG = "handtake_ghost"
_CLOUD = "depth"
_PROPERTIES = ("location", "rotation_quaternion", "rotation_euler", "rotation_axis_angle", "scale")
_lent: dict[str, str] = {}  # armatures' names, by what the worker calls them


def lend(armatures: dict[str, str]) -> None:
    _lent.clear()
    _lent.update(armatures)


def is_lent() -> bool:
    return bool(_lent)


def show(scene: bpy.types.Scene, seen: LiveView, place: Matrix) -> bool:
    """`place` takes it to the world. Returns whether it is the first."""
    meshes = {thing[TAG]: thing for thing in scene.objects if TAG in thing and thing.type == "MESH"}
    first = not meshes
    for side, (vertices, quads) in seen.skins.items():
        if side in meshes:
            meshes[side].data.vertices.foreach_set("co", vertices.astype(np.float32).ravel())
            meshes[side].data.update()
        else:
            meshes[side] = _add_preview(scene, side, smooth_mesh("tracking", vertices, quads), place)
            meshes[side].data.materials.append(skin_material())
    if seen.cloud is not None:
        if _CLOUD not in meshes:
            meshes[_CLOUD] = _add_preview(scene, _CLOUD, bpy.data.meshes.new("tracking"), place)
            meshes[_CLOUD].modifiers.new("Dots", "NODES").node_group = dots(DOT)
        set_points(meshes[_CLOUD].data, seen.cloud)
    for name, preview in meshes.items():
        preview.hide_viewport = name != _CLOUD and name not in seen.skins
    for target, channels in seen.posed.items():
        if (armature := bpy.data.objects.get(_lent.get(target, ""))) and armature.pose:
            _pose(armature, channels)
    return first


def clear() -> None:
    _lent.clear()
    things = [thing for thing in bpy.data.objects if TAG in thing]
    for armature in (thing for thing in things if thing.type == "ARMATURE"):
        for bone, name, values in json.loads(armature.pop(TAG)):
            if bone in armature.pose.bones and name in _PROPERTIES:
                setattr(armature.pose.bones[bone], name, values)
    meshes = [thing for thing in things if thing.type == "MESH"]
    trees = [modifier.node_group for preview in meshes for modifier in preview.modifiers if modifier.type == "NODES"]
    data = [preview.data for preview in meshes]
    materials = [material for mesh in data for material in mesh.materials]
    materials += [node.inputs["Material"].default_value for t in trees for node in t.nodes if "Material" in node.inputs]
    bpy.data.batch_remove([*meshes, *data, *trees])
    bpy.data.batch_remove([material for material in materials if material and not material.users])


def _add_preview(scene: bpy.types.Scene, name: str, mesh: bpy.types.Mesh, place: Matrix) -> bpy.types.Object:
    preview = link(f"tracking {name}", mesh, scene.collection)
    preview[TAG], preview.matrix_world, preview.show_in_front, preview.hide_select = name, place, True, True
    return preview


def _pose(armature: bpy.types.Object, channels: "list[Channel]") -> None:
    """Its own pose is kept on the armature, so that a file that is saved meanwhile gets it back too."""
    bones = armature.pose.bones
    if TAG not in armature:
        armature[TAG] = json.dumps([(b.name, name, list(getattr(b, name))) for b in bones for name in _PROPERTIES])
    channels = [channel for channel in channels if channel.bone in bones]
    for channel in channels:
        bones[channel.bone].location, bones[channel.bone].scale = (0, 0, 0), (1, 1, 1)
    for channel in channels:
        setattr(bones[channel.bone], channel.property, channel.values[0])
