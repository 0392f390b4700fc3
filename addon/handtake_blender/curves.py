"""Writing animation curves in bulk, across Blender's changes to actions."""

import bpy
import numpy as np

from handtake.arrays import Array

_CONSTANT, _LINEAR = 0, 1  # Blender's numbers for these interpolations


class Curves:
    """A new action, assigned to `owner`."""

    def __init__(self, owner: bpy.types.Object, name: str) -> None:
        action = bpy.data.actions.new(name)
        animation = owner.animation_data_create()
        animation.action = action
        self._holder = action
        if hasattr(action, "slots") and bpy.app.version >= (4, 4):
            animation.action_slot = action.slots.new("OBJECT", owner.name)
            strip = action.layers.new("Layer").strips.new(type="KEYFRAME")
            self._holder = strip.channelbag(animation.action_slot, ensure=True)

    def add(self, path: str, group: str, frames: Array, values: Array, stepped: bool = False) -> None:
        """A curve for each column of `values`."""
        groups = self._holder.groups
        for index, column in enumerate(values.T):
            curve = self._holder.fcurves.new(path, index=index)
            curve.group = groups.get(group) or groups.new(group)
            keys = curve.keyframe_points
            keys.add(len(frames))
            keys.foreach_set("co", np.column_stack([frames, column]).astype(np.float32).ravel())
            keys.foreach_set("interpolation", np.full(len(frames), _CONSTANT if stepped else _LINEAR, np.int32))
            curve.update()
