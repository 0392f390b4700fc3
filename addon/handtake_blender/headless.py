"""Blender as a module, doing one thing for `export`. It replaces the open file.

python -m handtake_blender.headless FOLDER
"""

import math
import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy

from . import lifeline, serialization
from .errors import LAST_FRAME, Problem
from .main_thread import finished
from .messages import CharacterPoses, RigDescription, Scan, Timing
from .scene import (
    armatures,
    checking,
    contacts,
    controls,
    engines,
    exporters,
    gestures,
    grips,
    layers,
    props,
    scans,
    sensor,
    strips,
)
from .scene.curves import Clock, Curves
from .scene.describe import describe
from .scene.opening import open_file

if TYPE_CHECKING:
    from handtake.fitting.scan import Placed
    from handtake.rigging.own import Build

    from .worker.characters import Body, Layer, Question
    from .worker.hands import Weights
    from .worker.staging import PropTarget, Staging


def check(folder: Path) -> None:
    """Importing `bpy` was the check."""


def write(folder: Path, staging: "Staging", suffix: str) -> bytes:
    clock, path = _begin(staging), folder / f"out{suffix}"
    if suffix == ".bvh":
        exporters.bvh(staging, path)
        return path.read_bytes()
    scene, hands = bpy.context.scene, []
    for side, target in staging.targets.items():
        hands.append(armatures.add_armature(f"hand_{side}", [target.build], scene.collection))
        skin = armatures.add_skin(f"hand_{side}_skin", target.build, hands[-1], scene.collection)
        Curves.new(hands[-1], f"take_{side}").write(target.channels, clock)
        if suffix == ".blend":
            armatures.hide_when_absent(skin, target.changes, clock)
    things = _add_props(staging.props, clock)
    if suffix == ".blend":
        for thing, staged in zip(things, staging.props.values(), strict=True):
            armatures.hide_when_absent(thing, staged.changes, clock)
        _add_studio(scene, staging, clock)
    return _written(hands, things, path, layered=False)


def write_stand_in(folder: Path, staging: "Staging", body: "Body") -> bytes:
    clock = _begin(staging)
    with engines.stand_in(body, clock) as armature:
        return _written([armature], _add_props(staging.props, clock), folder / "out.fbx", layered=False)


def read(folder: Path, path: str) -> list[RigDescription]:
    open_file(path, folder)
    rigs = [describe(thing, thing.matrix_world) for thing in bpy.context.scene.objects if thing.type == "ARMATURE"]
    for rig in rigs:
        rig.name = f"{rig.name} in {path}"
    return rigs


def ask(folder: Path, path: str, timing: Timing, questions: "dict[str, Question]") -> dict[str, CharacterPoses]:
    clock, rigs = _open_character(folder, path, timing)
    span = timing.zero, timing.end
    return {
        name: finished(controls.answered(_local(rigs[name], path), q, span, clock)) for name, q in questions.items()
    }


def write_character(folder: Path, path: str, timing: Timing, layer: "Layer", suffix: str) -> tuple[bytes, list[str]]:
    """The file, and warnings."""
    clock, found = _open_character(folder, path, timing)
    rigs, notes = {name: _local(found[name], path) for name in layer.channels}, []
    scene, (first, last) = bpy.context.scene, clock.frame(layer.span)
    ends = [end for rig in rigs.values() if layers.has_own_keys(rig) for end in layers.span_of(rig)]
    if Path(path).suffix.lower() == ".blend" and (suffix == ".blend" or ends):
        ends = [scene.frame_start, scene.frame_end]
    if not layer.loops:  # it eases in only if it was placed later than the timeline starts
        lead, tail = (seconds * clock.fps for seconds in layer.eases)
        ends += [max(first - lead, min(first, scene.frame_start)), min(last + tail, LAST_FRAME)]
    scene.frame_end, scene.frame_start = math.ceil(max([last, *ends])), math.floor(min([first, *ends]))
    for name, rig in rigs.items():
        if rig.data.pose_position == "REST":
            rig.data.pose_position = "POSE"
            notes.append(f"{rig.name} was in Rest Position, and is now in Pose Position.")
        with layers.making_room(rig, None, layer.channels[name], (first, last)):
            curves = Curves.new(rig, "take")
            curves.write(layer.channels[name], clock)
        strips.lay(rig, curves.action, layer, clock)
    things = _add_props(layer.props, clock)
    for thing, name in zip(things, layer.props, strict=True):
        Curves(thing, thing.animation_data.action).write(grips.tie(thing, layer.grips[name], rigs, clock), clock)
    notes += checking.faults(rigs, layer, clock)
    return _written(list(rigs.values()), things, folder / f"out{suffix}", layered=True), notes


def _local(armature: bpy.types.Object, path: str) -> bpy.types.Object:
    """Keys on a linked armature would not be saved, so it gets a library override."""
    scene, source = bpy.context.scene, armature
    if armature.library:
        holders = [c for c in scene.collection.children_recursive if c.library and armature in c.all_objects[:]]
        (holders or [armature])[0].override_hierarchy_create(scene, bpy.context.view_layer, do_fully_editable=True)
        for holder in (scene.collection, *scene.collection.children_recursive):
            if holders and not holder.library and holders[0] in holder.children[:]:
                holder.children.unlink(holders[0])
        overrides = (it for it in scene.objects if it.override_library and it.override_library.reference == source)
        armature = next(overrides, source)
    if armature.library or (armature.data.library and armature.data.pose_position == "REST"):
        remedy = "Give it a library override" if armature.library else "Put it in Pose Position in that file"
        raise Problem(
            f"{source.name} in {path} is linked from {source.data.library.filepath}, and cannot move. {remedy}."
        )
    return armature


def write_hands(folder: Path, builds: "dict[str, Build]", suffix: str) -> bytes:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    hands = [armatures.add_hand(side, build, bpy.context.scene.collection) for side, build in builds.items()]
    for hand in hands if len(hands) > 1 else ():
        hand.location.x = 0.125 if hand.name.endswith("right") else -0.125
    return _written_still(hands, folder / f"out{suffix}")


def read_scan(folder: Path, path: str, side: str | None) -> Scan:
    scan = scans.described(_open_scan(folder, path, side))
    scan.name = path
    return scan


def write_scan(
    folder: Path, path: str, side: str | None, placed: "Placed | None", weights: "Weights", suffix: str
) -> bytes:
    thing = _open_scan(folder, path, side)
    armature = scans.add_joints(thing, placed) if placed else thing.find_armature()
    scans.weigh(thing, weights)
    others = [other for other in bpy.context.scene.objects if other.type == "ARMATURE" and other != armature]
    return _written_still([armature, *others], folder / f"out{suffix}")


def _open_scan(folder: Path, path: str, side: str | None) -> bpy.types.Object:
    """Its visible meshes become one. Where some are rigged, only those of one armature count."""
    open_file(path, folder)
    meshes = [thing for thing in bpy.context.scene.objects if thing.type == "MESH" and thing.visible_get()]
    if not meshes:
        raise Problem(f"{path} holds no mesh. Give a scan of a hand.")
    if rigs := {mesh.find_armature() for mesh in meshes} - {None}:
        asked = rigs if len(rigs) == 1 else {r for r in rigs if side and f"wrist.{side[0].upper()}" in r.data.bones}
        if len(asked) != 1:
            raise Problem(f"{path} holds {len(rigs)} rigged hands. Say which to weight with --hand, or use the panel.")
        meshes = [mesh for mesh in meshes if mesh.find_armature() in asked]
    if len(meshes) > 1:
        armatures.select(meshes)
        bpy.ops.object.join()
    return meshes[0]


def _written_still(rigs: list[bpy.types.Object], path: Path) -> bytes:
    bpy.context.view_layer.update()
    if path.suffix == ".blend":
        _look_at(rigs[0].matrix_world @ rigs[0].data.bones[0].tail_local, 3 * max(rigs[0].dimensions), "PERSP")
    else:
        bpy.context.scene.frame_end = bpy.context.scene.frame_start
    return _written(rigs, [], path, layered=False)


def _open_character(folder: Path, path: str, timing: Timing) -> tuple[Clock, dict[str, bpy.types.Object]]:
    """A take that was not placed starts with the character's own timeline."""
    open_file(path, folder, timing.fps)
    scene = bpy.context.scene
    if Path(path).suffix.lower() != ".blend" and not bpy.data.actions:
        exporters.set_rate(scene, timing.fps)
    fps = scene.render.fps / scene.render.fps_base
    if timing.frame is not None:
        clock = Clock(timing.frame, timing.frames_time, fps)
    elif timing.shift is not None:
        clock = Clock(timing.shift * fps, 0.0, fps)
    else:
        clock = Clock(scene.frame_start, timing.zero, fps)
    if not -0.5 <= clock.frame(timing.zero) <= clock.frame(timing.end) <= LAST_FRAME:
        raise Problem(f"The take would not be within the frames of {path}, 0 to {LAST_FRAME}. Choose another --start.")
    return clock, {f"{thing.name} in {path}": thing for thing in scene.objects}


def _begin(staging: "Staging") -> Clock:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    clock = Clock(round(staging.shift * staging.fps), 0.0, staging.fps)
    exporters.set_timeline(bpy.context.scene, staging, clock)
    return clock


def _add_props(staged: "dict[str, PropTarget]", clock: Clock) -> list[bpy.types.Object]:
    things = [props.add_object(f"prop_{name}", prop, bpy.context.scene.collection) for name, prop in staged.items()]
    for thing, (name, prop) in zip(things, staged.items(), strict=True):
        Curves.new(thing, f"take_{name}").write(prop.channels, clock)
    return things


def _written(rigs: list[bpy.types.Object], things: list[bpy.types.Object], path: Path, layered: bool) -> bytes:
    scene = bpy.context.scene
    if path.suffix == ".blend":
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, compress=True, relative_remap=False)
    else:
        engines.write(rigs, things, (scene.frame_start, scene.frame_end), path, layered)
    return path.read_bytes()


def _add_studio(scene: bpy.types.Scene, staging: "Staging", clock: Clock) -> None:
    """A camera like each sensor, a light, and markers on doubts and contacts. The file opens on the first camera."""
    cameras = [sensor.add_camera(staged.name, staged, 1.0, scene.collection) for staged in staging.sensors]
    scene.camera, camera, render = cameras[0], staging.sensors[0].camera, scene.render
    if keys := staging.sensors[0].keys:
        Curves.new(scene.camera, "take_sensor").write(keys, clock)
    render.resolution_x, render.resolution_y = camera.width, camera.height
    render.pixel_aspect_x, render.pixel_aspect_y = max(1, camera.fy / camera.fx), max(1, camera.fx / camera.fy)
    sun = armatures.link("light", bpy.data.lights.new("light", "SUN"), scene.collection)
    sun.data.energy, sun.location, sun.rotation_euler = 3.0, (0, 0, 1), (math.radians(60), 0, math.radians(-25))
    doubts = sensor.mark_doubts(scene, staging, clock)
    contacts.mark(scene, staging.contacts, clock)
    gestures.mark(scene, staging.gestures, clock, doubts)
    _look_at(staging.middle, 0.6, "CAMERA")


def _look_at(place: Any, distance: float, perspective: str) -> None:
    for space in (space for screen in bpy.data.screens for area in screen.areas for space in area.spaces):
        if space.type == "VIEW_3D":
            view = space.region_3d
            view.view_location, view.view_distance, view.view_perspective = place, distance, perspective


def main(folder: Path) -> None:
    lifeline.listen(folder)
    try:
        request = serialization.unpack((folder / "request").read_bytes())
        task: Any = globals()[request["task"]]
        try:
            answer = "", task(folder, **request["arguments"])
        except Problem as problem:
            answer = str(problem), None
        (folder / "result").write_bytes(serialization.pack(answer))
    except Exception:
        traceback.print_exc()
        sys.stderr.flush()
        lifeline.leave(1)
    lifeline.leave(0)


if __name__ == "__main__":
    main(Path(sys.argv[-1]))
