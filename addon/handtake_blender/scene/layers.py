"""A take's keys as the top layer of a character's animation."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from .curves import Curves
from .edits import reset

_BAKED = "handtake_layer"  # marks an action that is such a layer


def make_room(armature: bpy.types.Object, ours: bpy.types.Action | None, span: tuple[float, float]) -> None:
    """The action that it plays goes down into a strip, where it plays on as it did, and `ours` may go over it."""
    animation = armature.animation_data_create()
    if animation.use_tweak_mode:
        animation.use_tweak_mode = False
    for track in _tracks_of(animation, ours):
        animation.nla_tracks.remove(track)
    if (action := animation.action) and action != ours:
        scene, track = bpy.context.scene, animation.nla_tracks.new()
        first, last = action.frame_range
        if _BAKED not in action:  # a cycle, or a slope, goes on beyond its keys
            first, last = min(first, span[0], scene.frame_start), max(last, span[1], scene.frame_end)
        track.name, strip = action.name, track.strips.new(action.name, 0, action)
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
    below = any(track.strips and not track.mute for track in animation.nla_tracks)
    animation.action_blend_type, animation.action_influence = "REPLACE", 1.0
    animation.action_extrapolation = "NOTHING" if below else "HOLD"


def span_of(armature: bpy.types.Object) -> list[float]:
    """The first and last frames of each action and strip that it plays."""
    if (animation := armature.animation_data) is None:
        return []
    strips = [strip for track in animation.nla_tracks if not track.mute for strip in track.strips]
    return [
        *(animation.action.frame_range if animation.action else ()),
        *(f for s in strips for f in (s.frame_start, s.frame_end)),
    ]


def claim(armature: bpy.types.Object) -> None:
    armature.animation_data.action[_BAKED] = True


def actions_of(thing: bpy.types.Object) -> list[bpy.types.Action]:
    """Those that it plays."""
    if (animation := thing.animation_data) is None:
        return []
    strips = [strip for track in animation.nla_tracks if not track.mute for strip in track.strips]
    return list(filter(None, [animation.action, *(strip.action for strip in strips)]))


def has_own_keys(armature: bpy.types.Object) -> bool:
    """Other than our layers, and other than a pose that is keyed once."""
    return any(
        _BAKED not in action and action.curve_frame_range.y > action.curve_frame_range.x
        for action in actions_of(armature)
    )


@contextmanager
def lifted(armature: bpy.types.Object, ours: bpy.types.Action | None) -> Iterator[None]:
    """The character without our layer, and with what only that keys at rest."""
    if ours is None or ours not in actions_of(armature):
        yield
        return
    animation, scene = armature.animation_data, bpy.context.scene
    tracks, on_top = [track for track in _tracks_of(animation, ours) if not track.mute], animation.action == ours
    try:
        for track in tracks:
            track.mute = True
        if on_top:
            for curve in Curves(armature, ours).all:
                reset(armature, curve.data_path, curve.array_index)
            animation.action = None
        scene.frame_set(scene.frame_current, subframe=scene.frame_subframe)
        yield
    finally:
        for track in tracks:
            track.mute = False
        if on_top:
            Curves(armature, ours)
        scene.frame_set(scene.frame_current, subframe=scene.frame_subframe)


def _tracks_of(animation: Any, action: bpy.types.Action | None) -> list[Any]:
    return [track for track in animation.nla_tracks if action and [strip.action for strip in track.strips] == [action]]
