"""Writing animation curves in bulk, across Blender's changes to actions."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import bpy
import numpy as np

if TYPE_CHECKING:
    from handtake.rigging.channel import Channel

CONSTANT, LINEAR, BEZIER = 0, 1, 2  # Blender's numbers for these interpolations
_ALIGNED = 3  # and for that type of handle


@dataclass(frozen=True)
class Clock:
    """The clip's time `zero` falls on the scene's frame `start`."""

    start: float
    zero: float
    fps: float  # the scene's

    @classmethod
    def of(cls, owner: Any) -> "Clock":
        """From a property called `clock`. It is text, because Blender's own numbers are too coarse."""
        return cls(*map(float, owner.clock.split()))

    @property
    def text(self) -> str:
        return f"{self.start} {self.zero} {self.fps}"

    def frame(self, time: Any) -> Any:
        frames = self.start + (np.asarray(time) - self.zero) * self.fps
        return np.where(np.abs(frames - frames.round()) < 1e-3, frames.round(), frames)[()]

    def time(self, frame: Any) -> Any:
        return self.zero + (frame - self.start) / self.fps


class Curves:
    """The curves of the action that is assigned to an object."""

    def __init__(self, owner: bpy.types.Object, action: bpy.types.Action) -> None:
        """An action that is displaced is kept in the file."""
        animation = owner.animation_data_create()
        if animation.use_tweak_mode:
            animation.use_tweak_mode = False
        if animation.action not in (None, action):
            animation.action.use_fake_user = True
        animation.action, self.action, self._holder = action, action, action
        if bpy.app.version >= (4, 4):
            slot = animation.action_slot = action.slots[0] if action.slots else action.slots.new("OBJECT", owner.name)
            layer = action.layers[0] if action.layers else action.layers.new("Layer")
            strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
            self._holder = strip.channelbag(slot, ensure=True)
        self.all = self._holder.fcurves

    @classmethod
    def new(cls, owner: bpy.types.Object, name: str) -> "Curves":
        return cls(owner, bpy.data.actions.new(name))

    def write(self, channels: "Iterable[Channel]", clock: Clock) -> None:
        for channel in channels:
            frames, slopes = clock.frame(channel.times), slopes_of(channel, clock)
            for index, values in enumerate(channel.values.T):
                curve = self.curve(path_of(channel), index, channel.bone)
                fill(curve, frames, values, slopes=None if slopes is None else slopes[:, index])

    def curve(self, path: str, index: int, group: str) -> bpy.types.FCurve:
        curve, group = self.all.find(path, index=index), group or "Object Transforms"
        if curve is None:
            curve, groups = self.all.new(path, index=index), self._holder.groups
            curve.group = groups.get(group) or groups.new(group)
        return curve


def path_of(channel: "Channel") -> str:
    """A channel without a bone is the object's own."""
    return f'pose.bones["{bpy.utils.escape_identifier(channel.bone)}"].' * bool(channel.bone) + channel.property


def slopes_of(channel: "Channel", clock: Clock) -> np.ndarray | None:
    """A frame."""
    return None if channel.slopes is None else channel.slopes / clock.fps


def fill(
    curve: bpy.types.FCurve,
    frames: np.ndarray,
    values: np.ndarray,
    interpolation: int = LINEAR,
    slopes: np.ndarray | None = None,
) -> None:
    """Replace a curve's keys. With `slopes` they are Bezier keys, with handles a third of the way to the next."""
    keys, places = curve.keyframe_points, np.empty((len(frames), 2), np.float32)
    places[:, 0], places[:, 1] = frames, values
    keys.clear()
    keys.add(len(frames))
    keys.foreach_set("co", places.ravel())
    keys.foreach_set("interpolation", np.full(len(frames), interpolation if slopes is None else BEZIER, np.int32))
    if slopes is not None and len(frames):
        steps = np.diff(frames, prepend=frames[0] - 1, append=frames[-1] + 1) / 3
        for handle, reach in (("handle_left", -steps[:-1]), ("handle_right", steps[1:])):
            keys.foreach_set(f"{handle}_type", np.full(len(frames), _ALIGNED, np.int32))
            keys.foreach_set(handle, (places + np.column_stack([reach, reach * slopes])).astype(np.float32).ravel())
    curve.update()


def curves_in(action: bpy.types.Action) -> list[bpy.types.FCurve]:
    """Whether it is assigned or not."""
    if bpy.app.version < (4, 4):
        return list(action.fcurves)
    return [c for layer in action.layers for strip in layer.strips for bag in strip.channelbags for c in bag.fcurves]


def keys_of(curve: bpy.types.FCurve, which: str = "co") -> np.ndarray:
    """(N, 2) frames and values: of the keys, or of one of their handles."""
    places = np.empty(2 * len(curve.keyframe_points), np.float32)
    curve.keyframe_points.foreach_get(which, places)
    return places.reshape(-1, 2)
