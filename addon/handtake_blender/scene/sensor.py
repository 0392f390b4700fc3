"""Cameras like those that filmed, and markers on doubtful stretches."""

import json
from typing import TYPE_CHECKING, Any

import bpy
from mathutils import Matrix

from .armatures import link
from .curves import Clock, Curves

if TYPE_CHECKING:
    from ..worker.staging import Staging

_SENSOR_WIDTH = 36.0  # millimetres
_BEYOND = 0.3  # metres past the hands that a take's camera sees, so that the scene does not hide the footage


def bake(take: Any, staging: "Staging", clock: Clock) -> None:
    """Put a take's cameras in their places. One that the user deleted comes back."""
    while len(take.sensors) < len(staging.sensors):
        take.other_sensors.add()
    for sensor, staged in zip(take.sensors, staging.sensors, strict=True):
        if sensor.camera is None:
            sensor.camera = add_camera(f"{take.name} {staged.name}", staged, take.units, take.collection)
            sensor.camera.parent, sensor.camera.show_name = take.stage, len(staging.sensors) > 1
        elif not sensor.camera.users_collection:
            take.collection.objects.link(sensor.camera)
        sensor.camera.matrix_basis, sensor.label = Matrix(staged.stage_from_camera.tolist()), staged.name
        sensor.camera.data.clip_end = staged.farthest + _BEYOND * take.units
        sensor.lens = json.dumps([getattr(staged.camera, name) for name in ("width", "height", "fx", "fy", "cx", "cy")])
    if keys := staging.sensors[0].keys:
        take.camera_action = take.camera_action or bpy.data.actions.new(take.camera.name)
        Curves(take.camera, take.camera_action).write(keys, clock)


def add_camera(name: str, staged: Any, units: float, collection: bpy.types.Collection) -> bpy.types.Object:
    camera, sensor = link(name, bpy.data.cameras.new(name), collection), staged.camera
    camera.matrix_basis, lens = Matrix(staged.stage_from_camera.tolist()), camera.data
    lens.sensor_fit, lens.sensor_width = "HORIZONTAL", _SENSOR_WIDTH
    lens.lens = sensor.fx / sensor.width * _SENSOR_WIDTH
    lens.shift_x = ((sensor.width - 1) / 2 - sensor.cx) / sensor.width
    lens.shift_y = (sensor.cy - (sensor.height - 1) / 2) / sensor.width * sensor.fx / sensor.fy
    lens.clip_start, lens.clip_end, lens.display_size = 0.01 * units, 100 * units, 0.1 * units
    lens.show_passepartout = False  # the footage need not be of the render's shape
    return camera


def mark_doubts(scene: bpy.types.Scene, staging: "Staging", clock: Clock) -> list[tuple[str, int]]:
    """Returns the name and the frame of each marker."""
    marks = [(f"check {side} to footage {last}", round(clock.frame(first))) for side, first, last in staging.doubtful]
    for name, frame in marks:
        scene.timeline_markers.new(name, frame=frame)
    return marks
