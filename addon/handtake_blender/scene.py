"""A take as a Blender scene. The sensor is at the origin and looks along +Y, with Z up."""

import math

import bpy
import numpy as np

from handtake.arrays import Array
from handtake.geometry.camera import Camera
from handtake.take.take import Take
from handtake_blender.bake import bake, hide_when_absent
from handtake_blender.curves import Curves
from handtake_blender.rig import add_armature, add_skin, link

BLENDER_FROM_CAMERA = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
_Y_UP_FROM_BLENDER = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
_SENSOR_WIDTH = 36.0  # millimetres


def set_timeline(take: Take) -> Array:
    """Give the scene the take's rate and range. Returns the scene's frame for each of the take's."""
    scene, frames = bpy.context.scene, (take.times * take.fps).round(4)
    scene.render.fps = max(1, round(take.fps))
    scene.render.fps_base = scene.render.fps / take.fps
    scene.frame_start, scene.frame_end = math.floor(frames[0]), math.ceil(frames[-1])
    scene.frame_current = round(min(frames[motion.present][0] for motion in take.bodies.values()))
    return frames


def add_hands(take: Take, frames: Array, hiding: bool) -> None:
    """An armature, a skin and an action for each hand."""
    for side, motion in take.bodies.items():
        armature = add_armature(f"hand_{side}", {side: motion.body}, np.eye(4))
        skin = add_skin(f"hand_{side}_skin", side, motion.body, armature)
        bake(Curves(armature, f"take_{side}"), side, motion, frames, BLENDER_FROM_CAMERA)
        if hiding:
            hide_when_absent(skin, motion, frames)


def add_y_up_skeleton(take: Take, frames: Array) -> None:
    """All hands in one armature, with Y up and nothing scaled, as BVH needs."""
    armature = add_armature("hands", {side: motion.body for side, motion in take.bodies.items()}, _Y_UP_FROM_BLENDER)
    curves = Curves(armature, "take")
    for side, motion in take.bodies.items():
        bake(curves, side, motion, frames, BLENDER_FROM_CAMERA, scaling=False)


def add_studio(take: Take, frames: Array) -> None:
    """A camera like the sensor, a light, and a marker on each doubtful stretch. The file opens on the camera."""
    scene = bpy.context.scene
    scene.camera = _add_camera(take.camera)
    sun = link("light", bpy.data.lights.new("light", "SUN"))
    sun.data.energy, sun.location, sun.rotation_euler = 3.0, (0, 0, 1), (math.radians(60), 0, math.radians(-25))
    for side, motion in take.bodies.items():
        for first, last in motion.doubtful():
            scene.timeline_markers.new(f"check {side} to {frames[last]:.0f}", frame=round(frames[first]))
    middle = np.mean([np.nanmean(motion.joints, axis=(0, 1)) for motion in take.bodies.values()], axis=0)
    for space in (space for screen in bpy.data.screens for area in screen.areas for space in area.spaces):
        if space.type == "VIEW_3D":
            view = space.region_3d
            view.view_location, view.view_distance = BLENDER_FROM_CAMERA[:3, :3] @ middle, 0.6
            view.view_perspective = "CAMERA"


def _add_camera(sensor: Camera) -> bpy.types.Object:
    camera, render = link("sensor", bpy.data.cameras.new("sensor")), bpy.context.scene.render
    camera.rotation_euler = (math.pi / 2, 0, 0)
    lens, tall = camera.data, sensor.fx / sensor.fy
    lens.sensor_fit, lens.sensor_width, lens.lens = (
        "HORIZONTAL",
        _SENSOR_WIDTH,
        sensor.fx / sensor.width * _SENSOR_WIDTH,
    )
    lens.shift_x = ((sensor.width - 1) / 2 - sensor.cx) / sensor.width
    lens.shift_y = (sensor.cy - (sensor.height - 1) / 2) / sensor.width * tall
    lens.clip_start, lens.display_size = 0.01, 0.1
    render.resolution_x, render.resolution_y = sensor.width, sensor.height
    render.pixel_aspect_x, render.pixel_aspect_y = max(1, 1 / tall), max(1, tall)
    return camera
