"""Blender as a module, doing one thing for `export`. It replaces the open file.

python -m handtake_blender.headless FOLDER
"""

import math
import os
import shutil
import sys
import traceback
from pathlib import Path
from typing import Any

import bpy

from . import parcel
from .errors import Problem
from .scene import armatures, contacts, exporters, props, sensor
from .scene.curves import Clock, Curves
from .scene.describe import describe


def check(folder: Path) -> None:
    """Importing `bpy` was the check."""


def write(folder: Path, staging: Any, suffix: str) -> bytes:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene, path = bpy.context.scene, folder / f"out{suffix}"
    clock = Clock(round(staging.shift * staging.fps), 0.0, staging.fps)
    exporters.set_timeline(scene, staging, clock)
    if suffix == ".bvh":
        exporters.bvh(staging, path)
        return path.read_bytes()
    hands = []
    for side, target in staging.targets.items():
        armature = armatures.add_armature(f"hand_{side}", [target.build], scene.collection)
        hands += [armature, armatures.add_skin(f"hand_{side}_skin", target.build, armature, scene.collection)]
        Curves.new(armature, f"take_{side}").write(target.channels, clock)
        if suffix == ".blend":
            armatures.hide_when_absent(hands[-1], target.changes, clock)
    things = []
    for name, staged in staging.props.items():
        things.append(props.add_object(f"prop_{name}", staged, scene.collection))
        Curves.new(things[-1], f"take_{name}").write(staged.channels, clock)
        if suffix == ".blend":
            armatures.hide_when_absent(things[-1], staged.changes, clock)
    if suffix == ".blend":
        _add_studio(scene, staging, clock)
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, compress=True)
    else:
        exporters.export([*hands, *things], (scene.frame_start, scene.frame_end), path)
    return path.read_bytes()


def read(folder: Path, path: str) -> list[Any]:
    """Scripts in the file are never run."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    suffix = Path(path).suffix.lower()
    try:
        if suffix == ".blend":
            bpy.ops.wm.open_mainfile(filepath=path, load_ui=False, use_scripts=False)
        elif suffix == ".fbx":
            bpy.ops.import_scene.fbx(filepath=path, use_anim=False)
        else:
            bpy.ops.import_scene.gltf(filepath=path if suffix != ".vrm" else shutil.copy(path, f"{folder}/rig.glb"))
    except RuntimeError as error:
        cause = next((line for line in reversed(str(error).splitlines()) if "Error" in line), str(error)).strip()
        raise Problem(f"{path} cannot be read by Blender ({cause}). Export it again.") from error
    rigs = [describe(thing, thing.matrix_world) for thing in bpy.context.scene.objects if thing.type == "ARMATURE"]
    for rig in rigs:
        rig.name = f"{rig.name} in {path}"
    return rigs


def _add_studio(scene: bpy.types.Scene, staging: Any, clock: Clock) -> None:
    """A camera like each sensor, a light, and markers on doubts and contacts. The file opens on the first camera."""
    cameras = [sensor.add_camera(staged.name, staged, 1.0, scene.collection) for staged in staging.sensors]
    scene.camera, camera, render = cameras[0], staging.sensors[0].camera, scene.render
    if keys := staging.sensors[0].keys:
        Curves.new(scene.camera, "take_sensor").write(keys, clock)
    render.resolution_x, render.resolution_y = camera.width, camera.height
    render.pixel_aspect_x, render.pixel_aspect_y = max(1, camera.fy / camera.fx), max(1, camera.fx / camera.fy)
    sun = armatures.link("light", bpy.data.lights.new("light", "SUN"), scene.collection)
    sun.data.energy, sun.location, sun.rotation_euler = 3.0, (0, 0, 1), (math.radians(60), 0, math.radians(-25))
    sensor.mark_doubts(scene, staging, clock)
    contacts.mark(scene, staging.contacts, clock)
    for space in (space for screen in bpy.data.screens for area in screen.areas for space in area.spaces):
        if space.type == "VIEW_3D":
            view = space.region_3d
            view.view_location, view.view_distance, view.view_perspective = staging.middle, 0.6, "CAMERA"


def main(folder: Path) -> None:
    """The bpy module can hang as Python shuts down, so the process ends without doing that."""
    try:
        request = parcel.unpack((folder / "request").read_bytes())
        task: Any = {"check": check, "write": write, "read": read}[request["task"]]
        try:
            answer = "", task(folder, **request["arguments"])
        except Problem as problem:
            answer = str(problem), None
        (folder / "result").write_bytes(parcel.pack(answer))
    except Exception:
        traceback.print_exc()
        sys.stderr.flush()
        os._exit(1)
    os._exit(0)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
