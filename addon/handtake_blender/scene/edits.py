"""Baking over an earlier bake, and keeping what the user has changed in it since.

A *baseline* is what the last bake wrote: for each data path its frames, its values, and each curve's gaps in the
clip's time. A key that is not in the baseline is the user's, and so is the gap that a missing one leaves.
"""

import base64
import contextlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import bpy
import numpy as np

from .. import serialization
from .curves import LINEAR, Clock, Curves, fill, keys_of, path_of

if TYPE_CHECKING:
    from handtake.rigging.keys import Channel

Baseline: TypeAlias = dict[str, tuple[np.ndarray, np.ndarray, list[list[list[float]]]]]
_SAME_FRAME, _SAME_VALUE = 0.02, 1e-6
_FOREVER = 1e9  # seconds
_CLEARING = 0.5  # frames on either side of a user's key that get none of ours
_STYLE = ("interpolation", "easing", "type", "handle_left_type", "handle_right_type", "back", "amplitude", "period")


def bake_on(
    owner: bpy.types.Object, target: Any, name: str, channels: "list[Channel]", clock: Clock, keep: bool
) -> int:
    """Into the action that `target` records, or a new one called `name`. Returns how many of the user's keys stay."""
    if target.action is None:
        target.action, target.baseline = bpy.data.actions.new(name), ""
    animation = owner.animation_data_create()
    if animation.action != target.action:
        target.displaced = animation.action
    curves = Curves(owner, target.action)
    old: Baseline = serialization.unpack(base64.b64decode(target.baseline)) if target.baseline else {}
    baseline, kept = rebake(owner, curves, channels, (Clock.of(target) if old else clock, clock), old, keep)
    target.baseline, target.clock = base64.b64encode(serialization.pack(baseline)).decode(), clock.text
    return kept


def rebake(
    owner: bpy.types.Object,
    curves: Curves,
    channels: "Iterable[Channel]",
    clocks: tuple[Clock, Clock],
    old: Baseline,
    keep: bool,
) -> tuple[Baseline, int]:
    """Returns the new baseline, and how many of the user's keys were kept. `clocks` are the old and the new."""
    baseline, kept, frames_of = Baseline(), 0, dict[int, np.ndarray]()
    for curve in list(curves.all) if not keep else ():
        if curve.data_path in old:
            _remove(owner, curves, curve)
    old = old if keep else {}
    for channel in channels:
        path, values = path_of(channel), channel.values.astype(np.float32)
        frames = frames_of.setdefault(id(channel.times), clocks[1].frame(channel.times).astype(np.float32))
        if path in old and channel.property == "rotation_quaternion":  # on the side that the user's keys are on
            then = np.clip(np.searchsorted(clocks[0].time(old[path][0]), channel.times), 0, len(old[path][0]) - 1)
            values *= 1 if (values * old[path][1][then]).sum() >= 0 else -1
        gaps = old[path][2] if path in old else [[] for _ in values.T]
        baseline[path] = frames, values, gaps
        for index in range(values.shape[1]):
            if path not in old or curves.all.find(path, index=index):  # or else the user deleted the whole curve
                before = (old[path][0], old[path][1][:, index]) if path in old else (frames[:0], frames[:0])
                kept += _merge(
                    curves.curve(path, index, channel.bone), frames, values[:, index], clocks, before, gaps[index]
                )
    for curve in list(curves.all):
        path, index, nothing = curve.data_path, curve.array_index, np.zeros(0, np.float32)
        if path not in baseline:  # the user's own curves move with the take
            before = (old[path][0], old[path][1][:, index]) if path in old else (nothing, nothing)
            kept += _merge(curve, nothing, nothing, clocks, before, [])
            if path in old and not curve.keyframe_points:
                _remove(owner, curves, curve)
    return baseline, kept


def _merge(
    curve: bpy.types.FCurve,
    frames: np.ndarray,
    values: np.ndarray,
    clocks: tuple[Clock, Clock],
    before: tuple[np.ndarray, np.ndarray],
    gaps: list[list[float]],
) -> int:
    """Returns how many of the user's keys there are. Any new gaps are added to `gaps`."""
    if not curve.keyframe_points and not len(before[0]):
        fill(curve, frames, values)
        return 0
    now, styles = keys_of(curve), np.empty(len(curve.keyframe_points), np.int32)
    curve.keyframe_points.foreach_get("interpolation", styles)
    twins, found = _nearest(before[0], now[:, 0])
    ours = found & (styles == LINEAR)
    ours[ours] = np.abs(before[1][twins[ours]] - now[ours, 1]) <= _SAME_VALUE

    def moved(frame: Any) -> Any:
        return clocks[1].frame(clocks[0].time(np.asarray(frame, float)))

    theirs = [_copied(curve.keyframe_points[k]) for k in np.flatnonzero(~ours).tolist()]
    edges = np.concatenate([[-_FOREVER], clocks[0].time(now[:, 0].astype(float)), [_FOREVER]]).round(5)
    for k in np.unique(np.searchsorted(now[:, 0], before[0][~_nearest(now[:, 0], before[0])[1]])):
        gaps += [gap for gap in [edges[k : k + 2].tolist()] if gap not in gaps]
    for first, last in clocks[1].frame(gaps).reshape(-1, 2) if len(frames) else ():
        ends = np.array([end for end in (first, last) if frames[0] <= end <= frames[-1]])
        outside = np.sort(np.append(frames[(frames < first - _SAME_FRAME) | (frames > last + _SAME_FRAME)], ends))
        frames, values = outside, np.interp(outside, frames, values)
        if not len(frames):
            break
    wanted = ~_nearest(moved(now[~ours, 0]), frames, _CLEARING)[1]
    fill(curve, frames[wanted], values[wanted])
    for places, style in theirs:
        key = curve.keyframe_points.insert(float(moved(places[0][0])), places[0][1], options={"FAST"})
        for name, value in style.items():
            setattr(key, name, value)
        key.handle_left, key.handle_right = ((float(moved(frame)), value) for frame, value in places[1:])
    if theirs:
        curve.update()
    return len(theirs)


def _copied(key: bpy.types.Keyframe) -> tuple[list[tuple[float, float]], dict[str, Any]]:
    places = [(place[0], place[1]) for place in (key.co, key.handle_left, key.handle_right)]
    return places, {name: getattr(key, name) for name in _STYLE}


def _nearest(known: np.ndarray, frames: np.ndarray, within: float = _SAME_FRAME) -> tuple[np.ndarray, np.ndarray]:
    """For each of `frames`, the nearest of the sorted `known`, and whether it is `within` reach."""
    if not len(known):
        return np.zeros(len(frames), int), np.zeros(len(frames), bool)
    nearest = np.searchsorted((known[1:] + known[:-1]) / 2, frames)
    return nearest, np.abs(known[nearest] - frames) < within


def _remove(owner: bpy.types.Object, curves: Curves, curve: bpy.types.FCurve) -> None:
    """A property that loses its curve would otherwise keep its last value."""
    reset(owner, curve.data_path, curve.array_index)
    curves.all.remove(curve)


def reset(owner: bpy.types.Object, path: str, index: int) -> None:
    holder, _, name = path.rpartition(".")
    with contextlib.suppress(ValueError):  # the bone has gone, or the curve is the object's own
        bone = owner.path_resolve(holder)
        getattr(bone, name)[index] = bone.bl_rna.properties[name].default_array[index]
