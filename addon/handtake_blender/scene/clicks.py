"""A click on the footage behind a take's sensor, as a frame and a pixel of the clip."""

import json
from pathlib import Path
from typing import Any

import bpy
from mathutils import Vector

from ..errors import Problem
from .pins import clip_frame


def check(take: Any, footage: str) -> None:
    """Raises unless the take shows `footage`, if there is any."""
    if take is None:
        raise Problem("There is no footage to click on yet. Press Track once, and then click.")
    if not (take.camera and take.lens):
        raise Problem(f"{take.name} has no sensor to look through. Press Apply, and try again.")
    if not take.has_preview:
        raise Problem(f"The footage of {take.name} is not loaded. Press Load Footage, and try again.")
    if footage and Path(footage).resolve() != Path(bpy.path.abspath(take.footage)).resolve():
        raise Problem(f"{take.name} shows other footage than {footage}. Choose a take of that, or press Track once.")


def store(scene: bpy.types.Scene, take: Any, prop: Any, direction: Vector) -> None:
    prop.click = pixel_of(take, direction)
    prop.click_frame = min(max(clip_frame(take, scene.frame_current_final), take.first), take.last)
    prop.use_click = True
    prop.clicked_in = Path(take.footage).name


def pixel_of(take: Any, direction: Vector) -> tuple[float, float]:
    """`direction` is of the ray from the sensor, in the world."""
    width, height, fx, fy, cx, cy = json.loads(take.lens)
    ray = take.camera.matrix_world.to_3x3().inverted_safe() @ direction
    x, y = cx - fx * ray.x / ray.z, cy + fy * ray.y / ray.z
    if not (-0.5 <= x < width - 0.5 and -0.5 <= y < height - 0.5):
        raise Problem("That is outside the footage. Click within it.")
    return max(x, 0), max(y, 0)
