"""Gestures and Stream: their panels and their buttons."""

import json
from typing import Any

from bpy.props import BoolProperty, EnumProperty
from bpy.types import Context, Panel

from .operators import OnTake
from .panels import Folded, OfTake, facing, status
from .running import Waiting

_CHANGES = [
    ("mark", "Mark Again", "Find the take's gestures again, with those in the file"),
    ("teach", "Teach", "Learn the pose on this frame, and the two on either side, by this name"),
    ("forget", "Forget", "Take the gesture of this name out of the file"),
]


class HANDTAKE_OT_gestures(OnTake, Waiting):
    """Teach a gesture or forget one, and mark the take again"""

    bl_idname, bl_label = "handtake.gestures", "Gestures"
    change: EnumProperty(items=_CHANGES, options={"SKIP_SAVE"})

    def steps(self, context: Context, work: Any) -> Any:
        from .. import performing

        return performing.gestures(context, context.scene.handtake.take, self.change.removeprefix("mark"))


class HANDTAKE_OT_stream(Waiting):
    """Send the hands to Unity, or another VMC receiver, until Esc"""

    bl_idname, bl_label, bl_options = "handtake.stream", "Stream", set[str]()
    live: BoolProperty(
        options={"SKIP_SAVE"}, description="From the camera that is chosen under Capture, and not the take"
    )

    def steps(self, context: Context, work: Any) -> Any:
        from .. import performing

        return performing.stream(context, self.live)


class HANDTAKE_PT_gestures(OfTake, Folded, Panel):
    bl_label, bl_parent_id = "Gestures", "HANDTAKE_PT_track"

    def draw(self, context: Context) -> None:
        from ..scene.curves import Clock

        layout, given = self.layout, context.scene.handtake
        take, frame = given.take, context.scene.frame_current
        layout.prop(take, "show_gestures")
        for hand, name, *span in json.loads(take.gestures or "[]"):
            if (ends := Clock.of(take).frame(span).round())[0] <= frame <= ends[1]:
                layout.label(text=f"{hand.title()}: {name}", icon="VIEW_PAN", translate=False)
        layout.prop(given, "gestures", text="", placeholder="A .json for your own")
        layout.prop(given, "gesture_name", text="", placeholder="A name for this pose")
        row = layout.row(align=True)
        for change, text, _ in _CHANGES[1:]:
            row.operator("handtake.gestures", text=text).change = change
        layout.operator("handtake.gestures", text="Mark Again")
        status(layout, context, "gestures")


class HANDTAKE_PT_stream(Folded, Panel):
    bl_label, bl_order = "Stream", 6

    def draw(self, context: Context) -> None:
        layout, given = self.layout, context.scene.handtake
        layout.prop(given, "stream_to")
        layout.row().prop(given, "stream_follow", expand=True)
        facing(layout, given)
        layout.prop(given, "stream_loop")
        row = layout.row(align=True)
        row.operator("handtake.stream", text="Take", icon="PLAY")
        row.operator("handtake.stream", text="Live", icon="OUTLINER_OB_CAMERA").live = True
        status(layout, context, "stream")


CLASSES = tuple(kind for name, kind in list(globals().items()) if name.startswith("HANDTAKE_"))
