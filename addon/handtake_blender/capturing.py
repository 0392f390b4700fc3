"""What the Capture buttons do, in the manner of `work`."""

from itertools import count
from pathlib import Path
from types import SimpleNamespace

import bpy

from .errors import Problem
from .jobs import Job
from .scene import ghosts, takes
from .work import Steps, absolute, chosen_rigs, described_rigs

FOUND: list[SimpleNamespace] = []  # the cameras that were plugged in when last asked


def find_cameras(context: bpy.types.Context) -> Steps:
    FOUND.clear()
    FOUND.extend((yield Job("cameras")))
    return "\n".join(f"{camera.name}, {camera.serial}: {camera.modes[0]}" for camera in FOUND)


def capture(context: bpy.types.Context, keep: bool) -> Steps:
    """Preview the camera and, if its footage is to be kept, count down and record."""
    scene, given = context.scene, context.scene.handtake
    name, rigs, camera = scene.name, chosen_rigs(scene), given.device.strip()
    options = {"camera": absolute(camera) if "." in camera else camera or None, "mode": given.device_mode or None}
    options |= {"countdown": given.countdown, "seconds": given.seconds or None, "color": given.use_color}
    told = SimpleNamespace(units=takes.scene_units(scene), rigs=described_rigs(rigs))
    folder = _new_folder(given.captures) if keep else None
    ghosts.lend({target: rig for target, (rig, _) in rigs.items()})
    said, frames, fault = yield Job("record", folder=folder, options=options, scene=told)
    if frames and (scene := bpy.data.scenes.get(name)):
        given = scene.handtake  # a recording says all of this itself
        given.footage, given.calibration, given.camera, given.focal, given.centre = folder, "", "", (0, 0), (0, 0)
        given.depth_unit, given.fps, given.mirrored, given.use_range = 0, 0, False, False
    if fault:
        raise Problem(f"{fault} {said} Press Track to use it.")
    return f"{said} Now press Track" if frames else said if keep else "The preview has ended"


def _new_folder(parent: str) -> str:
    if not parent or (parent.startswith("//") and not bpy.data.filepath):
        raise Problem("Save the .blend first, or choose a folder for the recordings.")
    return str(next(path for k in count(1) if not (path := Path(absolute(parent), f"clip-{k:03}")).exists()))
