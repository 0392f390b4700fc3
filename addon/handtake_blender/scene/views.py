"""Pointing the 3D view at a take. The scene's own camera is left alone."""

import json
import math
from typing import Any

import bpy
import numpy as np
from bpy_extras.view3d_utils import region_2d_to_vector_3d
from mathutils import Matrix, Quaternion, Vector

from ..errors import Problem
from . import takes

DEMO = "synthetic demo"  # its take's name
_CORNERS = 8
_WIDEST, _TALLEST = 0.59, 0.88  # of the view, that the footage fills


def _area(context: bpy.types.Context) -> Any:
    areas = [context.area, *(context.screen.areas if context.screen else ())]
    return next((area for area in areas if area and area.type == "VIEW_3D"), None)


def _space(context: bpy.types.Context) -> Any:
    return (area := _area(context)) and area.spaces.active


def look_through(context: bpy.types.Context, sensor: Any) -> None:
    """From far enough to show all of its footage, though that be an upright video."""
    if area := _area(context):
        space, (width, height, *_) = area.spaces.active, json.loads(sensor.lens or "[4, 3]")
        space.use_local_camera, space.camera = True, sensor.camera
        share = min(_WIDEST, _TALLEST * area.height / max(area.width, area.height, 1) * width / height)
        view, zoom = space.region_3d, 50 * (2 * math.sqrt(share) - math.sqrt(2))  # Blender's own scale
        view.view_perspective, view.view_camera_offset, view.view_camera_zoom = "CAMERA", (0.04, 0), zoom


def look_away(context: bpy.types.Context) -> None:
    if space := _space(context):
        space.use_local_camera, space.camera, space.region_3d.view_perspective = False, context.scene.camera, "PERSP"


def looks_through(context: bpy.types.Context, camera: bpy.types.Object) -> bool:
    space = _space(context)
    return bool(space and space.camera == camera and space.region_3d.view_perspective == "CAMERA")


def ray_at(context: bpy.types.Context, camera: bpy.types.Object, x: int, y: int) -> Vector | None:
    """The direction from `camera` under a pixel of the window, or None if that is not in a 3D view."""
    for area in (area for area in context.screen.areas if area.type == "VIEW_3D"):
        under = [r for r in area.regions if 0 <= x - r.x < r.width and 0 <= y - r.y < r.height]
        if [region.type for region in under] == ["WINDOW"]:  # the sidebar and the headers lie over it
            region = under[0]
            if area.spaces.active.camera != camera or region.data.view_perspective != "CAMERA":
                raise Problem(f"This view does not show the footage of {camera.name}. Look through that, and click.")
            return region_2d_to_vector_3d(region, region.data, (x - region.x + 0.5, y - region.y + 0.5))
    return None


def face(context: bpy.types.Context, place: Matrix, middle: Vector) -> None:
    """Look along the sensor's axis, as far as `middle`, from a little behind it. `place` is the stage's."""
    if space := _space(context):
        view = space.region_3d
        view.view_perspective, view.view_rotation = "PERSP", Quaternion((1, 0, 0), math.pi / 2)
        view.view_location = place @ Vector((0, middle.y, 0))
        view.view_distance = 2 * middle.length * place.median_scale


def clear_the_view(scene: bpy.types.Scene, take: Any) -> list[str]:
    """Hide what would cover a new take's footage, and return the names.

    That is earlier takes on the same spot, though a script keeps all but the demo; and a plain box that its camera is
    inside, such as Blender's default cube.
    """
    if not take.has_preview:
        return []
    bpy.context.view_layer.update()
    place, hidden = take.camera.matrix_world.translation, []
    for other in scene.handtake.takes:
        shown = other.key != take.key and other.collection and not other.collection.hide_viewport
        spare = other.name.startswith(DEMO) or not bpy.app.background
        if shown and spare and other.stage and other.stage.matrix_basis == take.stage.matrix_basis:
            takes.set_aside(scene, other)
            hidden.append(other.name)
    declared = {prop.object for prop in scene.handtake.props}
    for thing in scene.objects if scene == bpy.context.scene else ():
        if thing.type == "MESH" and len(thing.data.vertices) == _CORNERS and thing.visible_get():
            own, corners = np.array(thing.matrix_world.inverted_safe() @ place), np.array(thing.bound_box)
            if thing not in declared and (corners.min(0) < own).all() and (own < corners.max(0)).all():
                thing.hide_set(True)
                hidden.append(thing.name)
    return hidden
