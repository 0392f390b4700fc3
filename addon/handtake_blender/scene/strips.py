"""A take as an NLA strip on a character. What the user does to the strip outlasts retargeting again."""

import math
from typing import TYPE_CHECKING

import bpy
import numpy as np

from .curves import Clock
from .layers import BAKED, has_own_keys, strips_of

if TYPE_CHECKING:
    from ..worker.characters import Layer

_MADE = "handtake_strip"  # on the action: the range, the blends and the clip's zero, in frames, as last laid
_SAME = 0.01  # frames


def lay(armature: bpy.types.Object, action: bpy.types.Action, layer: "Layer", clock: Clock) -> None:
    """The strip eases in before the keys and out after them, so that no frame of the take is lost."""
    lead, tail = (math.ceil(seconds * clock.fps - _SAME) for seconds in layer.eases)
    first, last = clock.frame(layer.span).tolist()
    new = [first - lead, max(last + tail, first + 1), float(lead), float(tail), float(clock.frame(0.0))]
    action[BAKED] = True
    found, old = all_of(armature, action), list(action.get(_MADE, new))
    if not found:
        track = armature.animation_data.nla_tracks.new()
        track.name = action.name
        found, old = [track.strips.new(action.name, 0, action)], new
        if bpy.app.version >= (4, 4):
            found[0].action_slot = action.slots[0]
        found[0].use_sync_length = found[0].use_auto_blend = False
        found[0].extrapolation = "NOTHING" if lead or has_own_keys(armature) else "HOLD"
        _set(found[0], new[0], new[:4])
    for strip in found:
        now = [strip.action_frame_start, strip.action_frame_end, strip.blend_in, strip.blend_out]
        moved = new[4] - old[4]  # as the take's Start Frame has
        theirs = [now[0] + moved, now[1] + moved, now[2], now[3]]
        ours = np.isclose(now, old[:4], rtol=0, atol=_SAME)
        ours[2:] |= np.allclose(now[2:], _fitted(old[2:4], strip), atol=_SAME)
        kept = np.where(ours, new[:4], theirs).tolist()
        _set(strip, strip.frame_start + moved + (kept[0] - theirs[0]) * strip.scale, kept)
        if lead and not old[2]:
            strip.extrapolation = "NOTHING"
    action[_MADE] = new


def _set(strip: bpy.types.NlaStrip, start: float, given: list[float]) -> None:
    for _ in range(2):  # a range's ends push each other
        strip.action_frame_start, strip.action_frame_end = given[:2]
    strip.frame_start_ui = start
    strip.blend_in = strip.blend_out = 0
    strip.blend_in, strip.blend_out = _fitted(given[2:], strip)


def _fitted(blends: list[float], strip: bpy.types.NlaStrip) -> list[float]:
    """A strip that is too short for both is shared between them. Blender would give it all to the first."""
    share = min((strip.frame_end - strip.frame_start) / max(sum(blends), _SAME), 1)
    return [share * blend for blend in blends]


def all_of(armature: bpy.types.Object, action: bpy.types.Action | None) -> list[bpy.types.NlaStrip]:
    tracks = armature.animation_data.nla_tracks if armature.animation_data and action else ()
    return [strip for track in tracks for strip in track.strips if strip.action == action]


def playing(armature: bpy.types.Object, action: bpy.types.Action | None, clock: Clock) -> Clock:
    """When the clip's times play, for keys that are laid by `clock`: the first strip may have been moved or scaled."""
    for strip in all_of(armature, action):
        assert action is not None
        moved = float(clock.frame(0.0)) - action[_MADE][4] if _MADE in action else 0.0
        start = strip.frame_start + moved + (clock.start - strip.action_frame_start - moved) * strip.scale
        return Clock(start, clock.zero, clock.fps * strip.scale)
    return clock


def is_whole(armature: bpy.types.Object, action: bpy.types.Action) -> bool:
    """Whether all of the take plays at full strength, with nothing over it."""
    (strip, *others), made = all_of(armature, action), action[_MADE]
    now = strip.action_frame_start, strip.action_frame_end, strip.blend_in, strip.blend_out
    covered = armature.animation_data.action or strips_of(armature)[-1:] != [strip]
    return not (others or covered or strip.use_animated_influence) and np.allclose(now, made[:4], atol=_SAME)


def span_of(strip: bpy.types.NlaStrip, loops: bool, earliest: float) -> tuple[float, float]:
    """The frames to export. A loop has no eases, and none starts before the timeline does."""
    first = strip.frame_start + strip.blend_in
    if loops:
        return first, strip.frame_end - strip.blend_out
    return max(strip.frame_start, min(first, earliest)), strip.frame_end
