"""A take in a scene: a collection with a stage, sensors, clouds, hands and props, and the record that ties them."""

import base64
import json
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np
from mathutils import Matrix

from ..errors import LAST_FRAME, Problem
from ..messages import Baked, NewTake
from . import armatures, contacts, footage, gestures, pins, props, sensor
from .curves import Clock, Curves
from .edits import bake_on

if TYPE_CHECKING:
    from ..worker.staging import Target

VERSION = 4  # of what a .blend stores about a take


def scene_fps(scene: bpy.types.Scene) -> float:
    return scene.render.fps / scene.render.fps_base


def scene_units(scene: bpy.types.Scene) -> float:
    """In a metre."""
    return 1.0 if scene.unit_settings.system == "NONE" else 1 / scene.unit_settings.scale_length


def stored(take: Any) -> bytes:
    """The take's file, which the .blend carries."""
    if take.version > VERSION:
        raise Problem(f"{take.name} was made by a newer handtake. Upgrade the extension to change it.")
    return base64.b64decode(take.data)


def migrate(take: Any) -> None:
    """Before version 4, the ranges of Mend and Touch counted the timeline's frames."""
    if take.version < VERSION and take.clock and not take.is_property_set("mend_end"):
        take.mend_start, take.mend_end = (pins.clip_frame(take, end) for end in (take.mend_first, take.mend_last))
        take.touch_start, take.touch_end = (pins.clip_frame(take, end) for end in (take.touch_from, take.touch_to))


def world_from_stage(take: Any) -> Matrix:
    """Blender does not keep `matrix_world` up to date in a hidden collection."""
    if take.stage is None:
        return Matrix()
    bpy.context.view_layer.update()
    return take.stage.matrix_world if take.stage.parent or take.stage.constraints else take.stage.matrix_basis


def check_placement(scene: bpy.types.Scene, result: Baked, zero: float) -> Clock:
    clock = Clock(result["start"], zero, scene_fps(scene))
    if np.abs(clock.frame(result["staging"].span)).max() > LAST_FRAME:
        raise Problem(f"The take would go past frame {LAST_FRAME}, Blender's limit. Start it earlier.")
    return clock


def create(scene: bpy.types.Scene, name: str, key: str, place: Matrix, units: float) -> Any:
    """An empty take, which `store` and `bake` fill. `place` is the sensor's, in the world."""
    takes = scene.handtake.takes
    collection = bpy.data.collections.new(name)
    scene.collection.children.link(collection)
    take = takes.add()
    take.name, take.key, take.version, take.units, take.collection = collection.name, key, VERSION, units, collection
    take.stage = armatures.link(take.name, None, collection)
    take.stage.matrix_basis, take.stage.empty_display_size = place, 0.05 * units
    return take


def add_rig(take: Any, name: str, armature: bpy.types.Object, stage_from_armature: Matrix) -> None:
    target = take.targets.add()
    target.name, target.armature, target.own = name, armature, False
    target.stage_from_armature = json.dumps([list(row) for row in stage_from_armature])


def store(take: Any, result: NewTake) -> None:
    take.data, take.zero = base64.b64encode(result["take"]).decode(), repr(result["zero"])
    take.version, (take.first, take.last) = VERSION, result["frames"]
    take.fps, take.times = result["staging"].fps, base64.b64encode(result["times"]).decode()


def bake(scene: bpy.types.Scene, take: Any, result: Baked) -> int:
    """Write the keys, and whatever else follows from them. Returns how many of the user's keys were kept."""
    staging, clock = result["staging"], check_placement(scene, result, float(take.zero))
    kept = 0
    if take.collection is None:
        take.collection = bpy.data.collections.new(take.name)
        scene.collection.children.link(take.collection)
    for name, staged in staging.targets.items():
        target = take.targets.get(name) or _new_target(take, name)
        if target.own:
            _show_own(scene, take, target, staged, clock)
        action = f"{take.name} {target.name if target.own else target.armature.name}"
        kept += bake_on(target.armature, target, action, staged.channels, clock, take.keep_edits)
    kept += props.bake(take, staging.props, clock)
    for target in take.targets:
        if target.name not in staging.targets and target.own and target.armature and target.skin:
            target.armature.hide_viewport = True  # it is kept, with any edits, for when Mirror is turned back
            armatures.hide_when_absent(target.skin, armatures.ALWAYS, clock)
        target.idle = not target.own and target.name not in staging.targets
        if target.idle:
            _give_back(target)
    sensor.bake(take, staging, clock)
    unmark(scene, take)
    take.marks = json.dumps(sensor.mark_doubts(scene, staging, clock))
    take.clock, take.span = clock.text, clock.frame(staging.span)
    take.contacts = json.dumps(staging.contacts)
    contacts.show(scene, take)
    take.gestures = json.dumps(staging.gestures)
    gestures.show(scene, take)
    take.hands = json.dumps({side: vars(hand) for side, hand in result["hands"].items()})
    take.stage_from_take, take.mirrored = json.dumps(result["stage_from_take"].tolist()), take.mirror
    footage.attach(scene, take)
    scene.frame_set(scene.frame_current)
    return kept


def set_aside(scene: bpy.types.Scene, take: Any) -> None:
    """Hide it, with its markers, until it is chosen again."""
    doubts = take.marks
    unmark(scene, take)
    take.marks = doubts
    take.collection.hide_viewport = take.set_aside = True


def _bring_back(scene: bpy.types.Scene, take: Any) -> None:
    take.collection.hide_viewport = take.set_aside = False
    for name, frame in json.loads(take.marks or "[]"):
        scene.timeline_markers.new(name, frame=frame)
    contacts.show(scene, take)
    gestures.show(scene, take)


def activate(take: Any) -> None:
    """Takes may share a user's armature or prop, which plays one of them at a time."""
    if take.set_aside and take.collection:
        _bring_back(take.id_data, take)
    for target in take.targets:
        if target.armature and target.action and not (target.own or target.idle):
            Curves(target.armature, target.action)
    props.activate(take)


def unmark(scene: bpy.types.Scene, take: Any) -> None:
    contacts.remove_markers(scene, take.marks)
    contacts.remove_markers(scene, take.contact_marks)
    contacts.remove_markers(scene, take.gesture_marks)
    take.marks = take.contact_marks = take.gesture_marks = ""


def remove(scene: bpy.types.Scene, take: Any) -> None:
    """What the take made goes. A user's own objects, their actions, and what they put in the collection stay."""
    unmark(scene, take)
    footage.remove_sound(scene, take)
    own = [thing for target in take.targets if target.own for thing in (target.armature, target.skin)]
    own += [target.object for target in take.props if target.own]
    targets = [*take.targets, *take.props]
    own += [thing for each in take.sensors for thing in (each.camera, each.cloud)]
    things, pictures = [thing for thing in (take.stage, *own) if thing], [each.picture for each in take.sensors]
    actions = [target.action for target in targets if target.own and target.action]
    actions += filter(None, [take.camera_action])
    data, collection = [thing.data for thing in things if thing.data and thing.data.users == 1], take.collection
    for target in targets:
        if target.action and not target.own:
            target.action.use_fake_user = True
    takes = scene.handtake.takes
    takes.remove(list(takes).index(take))
    bpy.data.batch_remove([*things, *data])
    bpy.data.batch_remove([unused for unused in (*actions, *pictures) if unused and not unused.users])
    if collection and not collection.all_objects:
        bpy.data.collections.remove(collection)


def _new_target(take: Any, name: str) -> Any:
    target = take.targets.add()
    target.name, target.stage_from_armature = name, json.dumps(np.eye(4).tolist())
    return target


def _show_own(scene: bpy.types.Scene, take: Any, target: Any, staged: "Target", clock: Clock) -> None:
    """A hand that the user deleted is made again."""
    if target.armature is None or not target.armature.users_scene:
        target.armature = armatures.add_armature(f"{take.name} {target.name}", [staged.build], take.collection)
        target.skin = armatures.add_skin(f"{target.armature.name} skin", staged.build, target.armature, take.collection)
        target.armature.parent = take.stage
    target.armature.hide_viewport = False
    if target.skin:
        armatures.hide_when_absent(target.skin, staged.changes, clock)


def _give_back(target: Any) -> None:
    """The take's action is kept, with any edits, for when Mirror is turned back."""
    animation = target.armature and target.armature.animation_data
    if not (animation and target.action and animation.action == target.action):
        return
    keyed = {curve.data_path.rpartition(".")[0] for curve in Curves(target.armature, target.action).all}
    animation.action = target.displaced
    for bone in target.armature.pose.bones:
        if bone.path_from_id() in keyed:
            bone.matrix_basis = Matrix()
