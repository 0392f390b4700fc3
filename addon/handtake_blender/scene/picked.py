"""A mesh object of the user's as a prop: its shape for the tracker, and the fields of the core's `Mount`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import bpy
import numpy as np
from mathutils import Matrix

from ..errors import Problem
from ..messages import MountDescription
from .describe import HARMLESS

_EVEN = 1e-3  # the share by which a parent's scales may differ
_KEYED = ("location", "rotation_")


def check(thing: bpy.types.Object, tracked: Sequence[bpy.types.Object]) -> None:
    """Raises if keys would not put it where the prop is. `tracked` is all that the same take will key."""
    for rule in thing.constraints:
        if rule.enabled and rule.influence and rule.type not in HARMLESS:
            raise _overruled(thing, f"the constraint {rule.name}", "Turn the constraint off")
    if thing.animation_data and any(d.data_path.startswith(_KEYED) for d in thing.animation_data.drivers if not d.mute):
        raise _overruled(thing, "a driver", "Remove the driver")
    if (body := thing.rigid_body) and body.type == "ACTIVE" and body.enabled and not body.kinematic:
        raise _overruled(thing, "rigid body physics", "Tick Animated in its physics")
    for child in _lineage(thing):
        if child.parent in tracked and (child.parent.type == "MESH" or child.parent_type == "BONE"):
            raise Problem(
                f"The object {thing.name} hangs from {child.parent.name}, which is tracked too and would carry it off. "
                "Clear its parent, with Object > Parent > Clear and Keep Transformation."
            )


def carrier(thing: bpy.types.Object) -> bpy.types.Object | None:
    """An animated object that it hangs from."""
    above = _lineage(thing)[1:]
    return next((parent for parent in above if parent.animation_data and parent.animation_data.action), None)


def shape(thing: bpy.types.Object, units: float) -> tuple[np.ndarray, np.ndarray]:
    """Vertices in metres, with its modifiers and its scale in the world, and triangles."""
    with evaluated(thing) as seen:
        parent, (vertices, triangles) = np.linalg.det(_world_from_parent(seen)[:3, :3]), _mesh(seen)
        scale = _scale(seen) * np.cbrt(abs(parent)) * (np.sign(parent), 1, 1) / units
    return vertices * scale, triangles if scale.prod() > 0 else triangles[:, ::-1]


def mount(thing: bpy.types.Object, world_from_stage: Matrix) -> MountDescription:
    with evaluated(thing) as seen:
        vertices, triangles = _mesh(seen)
        used, mode = vertices[triangles.ravel()], thing.rotation_mode
        turn = thing.delta_rotation_quaternion.normalized() if mode == "QUATERNION" else thing.delta_rotation_euler
        delta = Matrix.LocRotScale(thing.delta_location, None if mode == "AXIS_ANGLE" else turn, None)
        return MountDescription(
            parent_from_space=np.linalg.solve(_world_from_parent(seen), np.array(world_from_stage)),
            middle=(used.min(0) + used.max(0)) / 2 * _scale(seen),
            rotation_mode=mode,
            delta=np.array(delta),
        )


def _overruled(thing: bpy.types.Object, cause: str, mend: str) -> Problem:
    return Problem(f"The object {thing.name} is moved by {cause}, which would overrule its keys. {mend}.")


def _lineage(thing: bpy.types.Object | None) -> list[bpy.types.Object]:
    return [thing, *_lineage(thing.parent)] if thing else []


@contextmanager
def evaluated(thing: bpy.types.Object) -> Iterator[bpy.types.Object]:
    """Blender does not evaluate what is hidden, so it is shown for a moment."""
    if thing.mode == "EDIT":
        thing.update_from_editmode()
    everything, hidden = bpy.context.scene.collection.objects, thing.hide_viewport
    lent = not thing.visible_get() and thing not in everything.values()
    try:
        if lent:
            everything.link(thing)
        if hidden:
            thing.hide_viewport = False
        yield thing.evaluated_get(bpy.context.evaluated_depsgraph_get())
    finally:
        if hidden:
            thing.hide_viewport = True
        if lent:
            everything.unlink(thing)


def _mesh(seen: bpy.types.Object) -> tuple[np.ndarray, np.ndarray]:
    vertices, triangles = triangles_of(seen.to_mesh())
    seen.to_mesh_clear()
    if not len(triangles):
        raise Problem(f"The object {seen.name} has no faces. Give it a surface, and realize any instances.")
    return vertices, triangles


def triangles_of(mesh: bpy.types.Mesh) -> tuple[np.ndarray, np.ndarray]:
    vertices, triangles = np.empty(3 * len(mesh.vertices), np.float32), np.empty(3 * len(mesh.loop_triangles), np.int32)
    mesh.vertices.foreach_get("co", vertices)
    mesh.loop_triangles.foreach_get("vertices", triangles)
    return vertices.reshape(-1, 3).astype(float), triangles.reshape(-1, 3)


def _scale(seen: bpy.types.Object) -> np.ndarray:
    return np.multiply(seen.scale, seen.delta_scale)


def _world_from_parent(seen: bpy.types.Object) -> np.ndarray:
    if seen.parent is None:
        return np.eye(4)
    if seen.parent_type == "OBJECT":
        matrix = np.array(seen.parent.matrix_world @ seen.matrix_parent_inverse)
    else:
        matrix = np.array(seen.matrix_world @ seen.matrix_basis.inverted_safe())
    scales = np.linalg.svd(matrix[:3, :3], compute_uv=False)
    if scales.min() <= scales.max() * (1 - _EVEN):
        raise Problem(
            f"The object {seen.name} would change shape as it turns, because its parent {seen.parent.name} is scaled "
            "unevenly. Apply the parent's scale, or clear the parent."
        )
    return matrix
