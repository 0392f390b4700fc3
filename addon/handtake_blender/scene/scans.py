"""A user's mesh of a hand: reading it, and giving it an armature and weights."""

from typing import TYPE_CHECKING

import bpy
import numpy as np
from mathutils import Matrix

from ..errors import Problem
from ..messages import Scan
from . import armatures
from .picked import triangles_of

if TYPE_CHECKING:
    from handtake.fitting.scan import Placed

    from ..worker.hands import Weights


def described(thing: bpy.types.Object) -> Scan:
    """In the world, without its modifiers."""
    armature = thing.find_armature()
    for each in filter(None, (thing, armature)):
        if each.mode == "EDIT":
            each.update_from_editmode()
    bpy.context.view_layer.update()
    (vertices, triangles), world = triangles_of(thing.data), np.array(thing.matrix_world)
    bones = armature.data.bones if armature else ()
    joints = {b.name: np.array([armature.matrix_world @ end for end in (b.head_local, b.tail_local)]) for b in bones}
    vertices = vertices @ world[:3, :3].T + world[:3, 3]
    return Scan(name=thing.name, vertices=vertices, triangles=triangles, joints=joints)


def add_joints(thing: bpy.types.Object, placed: "Placed") -> bpy.types.Object:
    """The mesh stays where it is."""
    armature = armatures.add_armature(f"hand_{placed.side}", [placed.build], thing.users_collection[0])
    place = thing.matrix_world.copy()
    modifier = next((m for m in thing.modifiers if m.type == "ARMATURE"), None) or thing.modifiers.new(
        "Armature", "ARMATURE"
    )
    modifier.object = thing.parent = armature
    thing.parent_type, thing.matrix_parent_inverse, thing.matrix_basis = "OBJECT", Matrix(), place
    return armature


def weigh(thing: bpy.types.Object, found: "Weights") -> None:
    """Its other vertex groups are left alone."""
    if len(found.bones) != len(thing.data.vertices):
        raise Problem(f"{thing.name} was edited while it was being weighted. Try again.")
    with armatures.alone():
        for name in found.names:
            if name in thing.vertex_groups:
                thing.vertex_groups.remove(thing.vertex_groups[name])
        armatures.add_weights(thing, found.names, found.bones, found.weights)
