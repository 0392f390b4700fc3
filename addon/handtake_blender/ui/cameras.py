"""The Cameras panel and its buttons."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy.types import Context, Event, Panel

from .panels import Folded, status, sync
from .running import Waiting
from .settings import file_argument


class HANDTAKE_OT_make_board(Waiting):
    """Write a ChArUco board to print: a .pdf, an .svg or a .png"""

    bl_idname, bl_label, bl_options = "handtake.make_board", "Make Board", set[str]()
    filepath: file_argument("SKIP_SAVE")
    filter_glob: StringProperty(default="*.pdf;*.svg;*.png", options={"HIDDEN"})
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    paper: EnumProperty(name="Paper", items=[("a4", "A4", ""), ("letter", "Letter", "")])

    def invoke(self, context: Context, event: Event) -> set[str]:
        self.filepath: str = str(Path(bpy.data.filepath or "_").with_name("board.pdf"))
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def steps(self, context: Context, work: Any) -> Any:
        from ..calibrating import make_board

        return make_board(self.filepath, self.paper)


class HANDTAKE_OT_calibrate(Waiting):
    """Find each camera's lens and place from its footage of the board"""

    bl_idname, bl_label = "handtake.calibrate", "Calibrate"

    def steps(self, context: Context, work: Any) -> Any:
        from ..calibrating import calibrate

        return calibrate(context)


class HANDTAKE_PT_cameras(Folded, Panel):
    bl_label, bl_parent_id = "Cameras", "HANDTAKE_PT_footage"

    def draw(self, context: Context) -> None:
        layout, board = self.layout, context.scene.handtake.board
        layout.operator("handtake.make_board", icon="TEXTURE")
        status(layout, context, "make_board")
        column = layout.column(align=True)
        column.prop(board, "footage", text="", placeholder="A folder of the board's footage")
        column.prop(board, "output", text="", placeholder="calibration.toml, in that folder")
        header, body = layout.panel("handtake_board", default_closed=True)
        header.label(text="Board and Sync")
        if body:
            column = body.column(align=True)
            column.prop(board, "layout", text="", placeholder="Squares, as 7x5, or a board.toml")
            column.prop(board, "square")
            column.prop(board, "marker")
            column.prop(board, "dictionary", text="", placeholder="Its markers, as 5X5")
            sync(body, board)
        row = layout.row()
        row.scale_y = 1.3
        row.operator("handtake.calibrate", icon="CON_CAMERASOLVER")
        status(layout, context, "calibrate")


CLASSES = tuple(kind for name, kind in list(globals().items()) if name.startswith("HANDTAKE_"))
