"""Buttons for ranges of frames, and for the list of parts to smooth."""

from bpy.props import IntProperty, StringProperty
from bpy.types import Context, Operator

from .operators import OnTake


class HANDTAKE_OT_use_frame(OnTake, Operator):
    """Take the frame of the footage that the playhead is on"""

    bl_idname, bl_label, bl_options = "handtake.use_frame", "Use This Frame", {"UNDO", "INTERNAL"}
    path: StringProperty(options={"SKIP_SAVE"}, description="Of the setting, from the scene")

    def execute(self, context: Context) -> set[str]:
        from ..scene.pins import clip_frame

        holder, _, name = self.path.rpartition(".")
        frame = clip_frame(context.scene.handtake.take, context.scene.frame_current)
        setattr(context.scene.path_resolve(holder), name, frame)
        return {"FINISHED"}


class HANDTAKE_OT_add_smoothing(OnTake, Operator):
    """Smooth one finger, the wrist's distance or a range of frames more than the rest"""

    bl_idname, bl_label, bl_options = "handtake.add_smoothing", "Add", {"UNDO"}

    def execute(self, context: Context) -> set[str]:
        take = context.scene.handtake.take
        smoothing = take.smoothings.add()
        smoothing.first, smoothing.last = take.first, take.last
        return {"FINISHED"}


class HANDTAKE_OT_remove_smoothing(OnTake, Operator):
    """Take this smoothing out of the list"""

    bl_idname, bl_label, bl_options = "handtake.remove_smoothing", "Remove", {"UNDO"}
    index: IntProperty(options={"SKIP_SAVE"})

    def execute(self, context: Context) -> set[str]:
        context.scene.handtake.take.smoothings.remove(self.index)
        return {"FINISHED"}


CLASSES = tuple(kind for name, kind in list(globals().items()) if name.startswith("HANDTAKE_"))
