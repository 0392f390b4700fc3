"""A camera like the sensor, and markers on doubtful stretches."""

from typing import Any

import bpy
from mathutils import Matrix

from .armatures import link
from .curves import Clock

_SENSOR_WIDTH = 36.0  # millimetres


def add_camera(name: str, staging: Any, units: float, collection: bpy.types.Collection) -> bpy.types.Object:
    camera, sensor = link(name, bpy.data.cameras.new(name), collection), staging.camera
    camera.matrix_basis, lens = Matrix(staging.stage_from_camera.tolist()), camera.data
    lens.sensor_fit, lens.sensor_width = "HORIZONTAL", _SENSOR_WIDTH
    lens.lens = sensor.fx / sensor.width * _SENSOR_WIDTH
    lens.shift_x = ((sensor.width - 1) / 2 - sensor.cx) / sensor.width
    lens.shift_y = (sensor.cy - (sensor.height - 1) / 2) / sensor.width * sensor.fx / sensor.fy
    lens.clip_start, lens.clip_end, lens.display_size = 0.01 * units, 100 * units, 0.1 * units
    lens.show_passepartout = False  # the footage need not be of the render's shape
    return camera


def mark_doubts(scene: bpy.types.Scene, staging: Any, clock: Clock) -> list[tuple[str, int]]:
    """Returns the name and the frame of each marker."""
    marks = [
        (f"check {side} to {clock.frame(last):.0f}", round(clock.frame(first)))
        for side, first, last in staging.doubtful
    ]
    for name, frame in marks:
        scene.timeline_markers.new(name, frame=frame)
    return marks
