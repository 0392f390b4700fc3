"""Baking over an earlier bake, and keeping what the user has changed in it since.

A *baseline* is what the last bake wrote: for each data path its frames, its values, each curve's gaps in the clip's
time, and the slopes of Bezier keys. A key that is not in the baseline is the user's, and so is the gap that a missing
one leaves.
"""

import base64
import contextlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import bpy
import numpy as np

from .. import serialization
from .curves import BEZIER, LINEAR, Clock, Curves, curves_in, fill, keys_of, path_of, slopes_of

if TYPE_CHECKING:
    from handtake.rigging.channel import Channel

Baseline: TypeAlias = dict[str, tuple[np.ndarray, np.ndarray, list[list[list[float]]], np.ndarray | None]]
_SAME_FRAME, _SAME_VALUE, _SAME_HANDLE = 0.02, 1e-6, 1e-4
Keys: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray | None]  # of one curve: frames, values, and any slopes
_NO_KEYS: Keys = np.zeros(0, np.float32), np.zeros(0, np.float32), None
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
    old = _baseline(target)
    baseline, kept = rebake(owner, curves, channels, (Clock.of(target) if old else clock, clock), old, keep)
    target.baseline, target.clock = base64.b64encode(serialization.pack(baseline)).decode(), clock.text
    return kept


def is_edited(target: Any) -> bool:
    """Whether the user has changed any of the keys that were baked."""
    old = _baseline(target)
    for curve in curves_in(target.action) if target.action and old else ():
        before = _column(old, curve.data_path, curve.array_index)
        if len(curve.keyframe_points) != len(before[0]) or not _ours(curve, before).all():
            return True
    return False


def _baseline(target: Any) -> Baseline:
    """Settings of version 3 and before have no slopes."""
    stored = serialization.unpack(base64.b64decode(target.baseline)) if target.baseline else {}
    return {path: (own[0], own[1], own[2], own[3] if len(own) > 3 else None) for path, own in stored.items()}


def _column(baseline: Baseline, path: str, index: int) -> Keys:
    if path not in baseline:
        return _NO_KEYS
    frames, values, _, slopes = baseline[path]
    return frames, values[:, index], None if slopes is None else slopes[:, index]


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
        slopes = slopes_of(channel, clocks[1])
        if path in old and channel.property == "rotation_quaternion":  # on the side that the user's keys are on
            then = np.clip(np.searchsorted(clocks[0].time(old[path][0]), channel.times), 0, len(old[path][0]) - 1)
            sign = 1 if (values * old[path][1][then]).sum() >= 0 else -1
            values, slopes = sign * values, None if slopes is None else sign * slopes
        gaps = old[path][2] if path in old else [[] for _ in values.T]
        baseline[path] = frames, values, gaps, slopes
        for index in range(values.shape[1]):
            if path not in old or curves.all.find(path, index=index):  # or else the user deleted the whole curve
                curve, new = curves.curve(path, index, channel.bone), _column(baseline, path, index)
                kept += _merge(curve, new, clocks, _column(old, path, index), gaps[index])
    for curve in list(curves.all):
        if (path := curve.data_path) not in baseline:  # the user's own curves move with the take
            kept += _merge(curve, _NO_KEYS, clocks, _column(old, path, curve.array_index), [])
            if path in old and not curve.keyframe_points:
                _remove(owner, curves, curve)
    return baseline, kept


def _ours(curve: bpy.types.FCurve, baked: Keys) -> np.ndarray:
    """Marks the keys that are as they were baked."""
    frames, values, slopes = baked
    now, styles = keys_of(curve), np.empty(len(curve.keyframe_points), np.int32)
    curve.keyframe_points.foreach_get("interpolation", styles)
    twins, found = _nearest(frames, now[:, 0])
    ours = found & (styles == (LINEAR if slopes is None else BEZIER))
    ours[ours] = np.abs(values[twins[ours]] - now[ours, 1]) <= _SAME_VALUE
    if slopes is not None:
        for handle in ("handle_left", "handle_right"):
            reach = (keys_of(curve, handle) - now)[ours]
            ours[ours] = np.abs(reach[:, 0] * slopes[twins[ours]] - reach[:, 1]) <= _SAME_HANDLE
    return ours


def _merge(
    curve: bpy.types.FCurve, new: Keys, clocks: tuple[Clock, Clock], before: Keys, gaps: list[list[float]]
) -> int:
    """Returns how many of the user's keys there are. Any new gaps are added to `gaps`."""
    frames, values, slopes = new
    if not curve.keyframe_points and not len(before[0]):
        fill(curve, frames, values, slopes=slopes)
        return 0
    now, ours = keys_of(curve), _ours(curve, before)

    def moved(frame: Any) -> Any:
        return clocks[1].frame(clocks[0].time(np.asarray(frame, float)))

    theirs = [_copied(curve.keyframe_points[k]) for k in np.flatnonzero(~ours).tolist()]
    edges = np.concatenate([[-_FOREVER], clocks[0].time(now[:, 0].astype(float)), [_FOREVER]]).round(5)
    for k in np.unique(np.searchsorted(now[:, 0], before[0][~_nearest(now[:, 0], before[0])[1]])):
        gaps += [gap for gap in [edges[k : k + 2].tolist()] if gap not in gaps]
    for first, last in clocks[1].frame(gaps).reshape(-1, 2) if len(frames) else ():
        ends = np.array([end for end in (first, last) if frames[0] <= end <= frames[-1]])
        outside = np.sort(np.append(frames[(frames < first - _SAME_FRAME) | (frames > last + _SAME_FRAME)], ends))
        slopes = None if slopes is None else np.interp(outside, frames, slopes)
        frames, values = outside, np.interp(outside, frames, values)
        if not len(frames):
            break
    wanted = ~_nearest(moved(now[~ours, 0]), frames, _CLEARING)[1]
    fill(curve, frames[wanted], values[wanted], slopes=None if slopes is None else slopes[wanted])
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
    with contextlib.suppress(ValueError, TypeError, IndexError, KeyError):  # the bone has gone, or it is no transform
        bone = owner.path_resolve(holder)
        getattr(bone, name)[index] = bone.bl_rna.properties[name].default_array[index]
