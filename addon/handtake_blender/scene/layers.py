"""A character's own animation, under the strips of its takes."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np

from .curves import Curves, curves_in, fill, keys_of, path_of
from .edits import reset

if TYPE_CHECKING:
    from handtake.rigging.channel import Channel

BAKED = "handtake_layer"  # marks a take's action
AUTO_ARM = "handtake_auto_arm"  # on it: whether Auto chose to move the arms
_STILL = 1e-4  # the change in a curve that is none


@contextmanager
def making_room(
    armature: bpy.types.Object, ours: bpy.types.Action | None, channels: "Iterable[Channel]", span: Iterable[float]
) -> Iterator[None]:
    """While a take's action is written. What the character played goes down into a strip, where it plays on.

    An action that corrects a take stays on top. A pose that has no keys gets some, for the take to ease back to.
    """
    animation = armature.animation_data_create()
    if animation.use_tweak_mode:
        animation.use_tweak_mode = False
    with lifted(armature, ours):
        keyed = {(curve.data_path, curve.array_index) for action in actions_of(armature) for curve in curves_in(action)}
        pose = _pose(armature, [path_of(channel) for channel in channels], keyed)
    correction = _correction(armature)
    if animation.action not in (None, ours, correction):
        _push_down(armature, span)
    if pose:
        curves = Curves.new(armature, f"{armature.name} pose")
        for (path, index), value in pose.items():
            fill(curves.curve(path, index, ""), np.zeros(1), np.array([value]), slopes=np.zeros(1))
        animation.action = None
        _own_track(animation, curves.action.name).strips.new(curves.action.name, 0, curves.action)
    if not animation.nla_tracks:  # no track can be added under the lowest
        animation.nla_tracks.new().name = "Own animation"
    try:
        yield
    finally:
        animation.action = correction


def _pose(armature: bpy.types.Object, paths: list[str], keyed: set[tuple[str, int]]) -> dict[tuple[str, int], float]:
    """The values that are neither at rest nor `keyed`."""
    found: dict[tuple[str, int], float] = {}
    for path in paths:
        holder, _, name = path.rpartition(".")
        rest = armature.path_resolve(holder).bl_rna.properties[name].default_array
        values = armature.path_resolve(path)[:]
        if np.abs(np.subtract(values, rest)).max() > _STILL:
            found |= {(path, index): value for index, value in enumerate(values) if (path, index) not in keyed}
    return found


def _correction(armature: bpy.types.Object) -> bpy.types.Action | None:
    """The active action, if it lies over a take, and adds to it or keys only bones that the take does."""
    animation = armature.animation_data
    takes = [action for action in actions_of(armature) if BAKED in action]
    if not (animation and animation.action and takes) or BAKED in animation.action:
        return None
    theirs, ours = (
        {curve.data_path.rpartition(".")[0] for action in actions for curve in curves_in(action)}
        for actions in ([animation.action], takes)
    )
    return animation.action if animation.action_blend_type != "REPLACE" or theirs <= ours else None


def _own_track(animation: Any, name: str) -> Any:
    """An empty one, under the takes' if it can be."""
    below = None
    for track in animation.nla_tracks:
        if any(strip.action and BAKED in strip.action for strip in track.strips):
            break
        below = track
    track = below if below is not None and not below.strips else animation.nla_tracks.new(prev=below)
    track.name = name
    return track


def _push_down(armature: bpy.types.Object, span: Iterable[float]) -> None:
    animation, scene = armature.animation_data, bpy.context.scene
    action = animation.action
    first, last = action.frame_range
    if BAKED not in action:  # a cycle, or a slope, goes on beyond its keys
        first, last = min(first, *span, scene.frame_start), max(last, *span, scene.frame_end)
    strip = _own_track(animation, action.name).strips.new(action.name, 0, action)
    if bpy.app.version >= (4, 4):
        strip.action_slot = animation.action_slot
    strip.use_sync_length, strip.blend_type = False, animation.action_blend_type
    strip.extrapolation = animation.action_extrapolation
    for _ in range(2):  # a range's ends push each other
        strip.action_frame_start, strip.action_frame_end = first, last
    strip.frame_start_ui = first
    if animation.action_influence < 1:
        strip.use_animated_influence, strip.influence = True, animation.action_influence
        strip.keyframe_insert("influence", frame=first)
    animation.action = None
    animation.action_blend_type, animation.action_influence, animation.action_extrapolation = "REPLACE", 1.0, "HOLD"


def strips_of(thing: bpy.types.Object) -> list[bpy.types.NlaStrip]:
    """Those that it plays."""
    tracks = thing.animation_data.nla_tracks if thing.animation_data else ()
    return [strip for track in tracks if not track.mute for strip in track.strips if not strip.mute]


def span_of(armature: bpy.types.Object) -> list[float]:
    """The first and last frames of each action and strip that it plays."""
    action = armature.animation_data and armature.animation_data.action
    ends = [end for strip in strips_of(armature) for end in (strip.frame_start, strip.frame_end)]
    return [*(action.frame_range if action else ()), *ends]


def actions_of(thing: bpy.types.Object) -> list[bpy.types.Action]:
    """Those that it plays."""
    active = thing.animation_data and thing.animation_data.action
    return list(filter(None, [active, *(strip.action for strip in strips_of(thing))]))


def has_own_keys(armature: bpy.types.Object) -> bool:
    """Other than our layers, and other than a pose that stays the same however often it is keyed."""
    own = [action for action in actions_of(armature) if BAKED not in action and action != _correction(armature)]
    curves = (curve for action in own for curve in curves_in(action))
    return any(c.modifiers or (len(c.keyframe_points) and np.ptp(keys_of(c)[:, 1]) > _STILL) for c in curves)


def owns_its_arms(armature: bpy.types.Object) -> bool:
    """Whether Auto leaves them alone. Once it has given them to a take, later keys do not undo that."""
    return has_own_keys(armature) and not any(action.get(AUTO_ARM) for action in actions_of(armature))


@contextmanager
def lifted(armature: bpy.types.Object, ours: bpy.types.Action | None) -> Iterator[None]:
    """The character without our layer and any correction of it, and with what only that keys at rest."""
    if ours is None or armature.animation_data is None:
        yield
        return
    animation, scene = armature.animation_data, bpy.context.scene
    if animation.use_tweak_mode:
        animation.use_tweak_mode = False
    strips = [strip for strip in strips_of(armature) if strip.action == ours]
    on_top = ours if animation.action == ours else _correction(armature)
    try:
        for strip in strips:
            strip.mute = True
        if on_top:
            animation.action = None
        for curve in curves_in(ours):
            reset(armature, curve.data_path, curve.array_index)
        scene.frame_set(scene.frame_current, subframe=scene.frame_subframe)
        yield
    finally:
        for strip in strips:
            strip.mute = False
        if on_top:
            Curves(armature, on_top)
        scene.frame_set(scene.frame_current, subframe=scene.frame_subframe)
