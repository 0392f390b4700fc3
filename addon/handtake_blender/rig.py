"""A body as a Blender armature and skinned mesh."""

import bpy
import numpy as np
from mathutils import Matrix

from handtake.arrays import Array
from handtake.model.body import Body

_TIP_LENGTH = 0.006  # metres
_SKIN_COLOR = (0.62, 0.42, 0.33, 1.0)


def bone_name(name: str, side: str) -> str:
    """Blender's mirroring tools know a bone's side by this ending."""
    return f"{name}.{side[0].upper()}"


def rest_matrices(body: Body) -> Array:
    """(B, 4, 4) body_from_bone."""
    matrices = np.tile(np.eye(4), (len(body.skeleton.bones), 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = body.skeleton.axes, body.skeleton.heads
    return matrices


def add_armature(name: str, bodies: dict[str, Body], armature_from_body: Array) -> bpy.types.Object:
    """Each fingertip gets a small bone that deforms nothing, because most formats store only where bones start."""
    armature = link(name, bpy.data.armatures.new(name))
    armature.show_in_front, armature.data.display_type = True, "STICK"
    bpy.context.view_layer.objects.active = armature
    bpy.ops.object.mode_set(mode="EDIT")

    def add_bone(name: str, matrix: Array, length: float) -> bpy.types.EditBone:
        bone = armature.data.edit_bones.new(name)
        bone.tail = (0, length, 0)
        bone.matrix = Matrix((armature_from_body @ matrix).tolist())
        return bone

    for side, body in bodies.items():
        skeleton, rest = body.skeleton, rest_matrices(body)
        lengths = np.linalg.norm(skeleton.tails - skeleton.heads, axis=1)
        bones = [add_bone(bone_name(name, side), rest[b], lengths[b]) for b, name in enumerate(skeleton.bones)]
        for bone, parent in zip(bones[1:], skeleton.parents[1:], strict=True):
            bone.parent = bones[parent]
        for joint, name in enumerate(body.joints):
            if name not in skeleton.bones:
                matrix = rest[body.bones[joint, 0]].copy()
                matrix[:3, 3] = body.points[joint]
                tip = add_bone(bone_name(name, side), matrix, _TIP_LENGTH)
                tip.parent, tip.use_deform = bones[body.bones[joint, 0]], False
    bpy.ops.object.mode_set(mode="OBJECT")
    return armature


def add_skin(name: str, side: str, body: Body, armature: bpy.types.Object) -> bpy.types.Object:
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(body.points[body.skin].tolist(), [], body.quads.tolist())
    mesh.uv_layers.new(name="UVMap").data.foreach_set("uv", body.uvs.astype(np.float32).ravel())
    mesh.shade_smooth()
    mesh.materials.append(_material())
    skin = link(name, mesh)
    groups = [skin.vertex_groups.new(name=bone_name(bone, side)) for bone in body.skeleton.bones]
    bones, weights = body.bones[body.skin], body.weights[body.skin]
    for vertex, k in np.argwhere(weights > 0).tolist():
        groups[bones[vertex, k]].add([vertex], weights[vertex, k], "ADD")
    skin.parent = armature
    skin.modifiers.new("Armature", "ARMATURE").object = armature
    return skin


def link(name: str, data: bpy.types.ID) -> bpy.types.Object:
    thing = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(thing)
    return thing


def _material() -> bpy.types.Material:
    material = bpy.data.materials.new("skin")
    material.diffuse_color, material.roughness = _SKIN_COLOR, 0.55
    if material.node_tree is None:  # from Blender 5.0 a new material has its nodes
        material.use_nodes = True
    shader = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    shader.inputs["Base Color"].default_value, shader.inputs["Roughness"].default_value = _SKIN_COLOR, 0.55
    return material
