"""Character: its panels and its buttons."""

from typing import Any

from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event, Panel, UILayout
from bpy_extras.io_utils import ExportHelper

from .operators import OnTake
from .panels import Folded, Sidebar, bone_rows, facing, paragraph, status
from .running import Waiting
from .settings import file_argument


class HANDTAKE_OT_retarget(OnTake, Waiting):
    """Put the take's motion on the character, as a layer over its own animation"""

    bl_idname, bl_label = "handtake.retarget", "Retarget"

    def steps(self, context: Context, work: Any) -> Any:
        from .. import retargeting

        return retargeting.retarget(context, context.scene.handtake.take)


class HANDTAKE_OT_find_character_bones(Waiting):
    """Fill in the character's bone map, and check that it will do"""

    bl_idname, bl_label = "handtake.find_character_bones", "Find Bones"
    afresh: BoolProperty(options={"SKIP_SAVE"}, description="Forget the bones that are in the map now")

    def steps(self, context: Context, work: Any) -> Any:
        from .. import retargeting

        return retargeting.find_bones(context, self.afresh)


class HANDTAKE_OT_load_map(Waiting):
    """Use a bone map that was saved as a preset"""

    bl_idname, bl_label = "handtake.load_map", "Load Preset"
    filepath: file_argument("SKIP_SAVE")
    filter_glob: StringProperty(default="*.json", options={"HIDDEN"})

    def invoke(self, context: Context, event: Event) -> set[str]:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def steps(self, context: Context, work: Any) -> Any:
        from .. import retargeting

        return retargeting.load_map(context, self.filepath)


class HANDTAKE_OT_save_map(ExportHelper, Waiting):
    """Save the bone map as a preset, for other characters and for the command"""

    bl_idname, bl_label, bl_options, filename_ext = "handtake.save_map", "Save Preset", set[str](), ".json"
    filepath: file_argument()
    filter_glob: StringProperty(default="*.json", options={"HIDDEN"})

    def steps(self, context: Context, work: Any) -> Any:
        from .. import retargeting

        return retargeting.save_map(context, self.filepath)


class HANDTAKE_PT_character(Sidebar, Panel):
    bl_label, bl_order = "Character", 4

    def draw(self, context: Context) -> None:
        layout, given = self.layout, context.scene.handtake
        layout.prop(given, "character", text="", placeholder="A character's armature", icon="OUTLINER_OB_ARMATURE")
        if given.character:
            layout.row().prop(given, "follow", expand=True)
            layout.prop(given, "keep_touch")
            layout.prop(given, "blend")
            layout.row().prop(given, "absent", expand=True)
            header, body = layout.panel("handtake_arms", default_closed=True)
            header.label(text="Adjust the Arms")
            if body:
                self._arms(body, given)
            self._retarget(context)
        status(layout, context, "retarget")

    def _arms(self, layout: UILayout, given: Any) -> None:
        layout.active = given.follow in ("auto", "arm")
        column = layout.column(align=True)
        for index, text in enumerate(("Left (m)", "Ahead (m)", "Up (m)")):
            column.prop(given, "offset", index=index, text=text)
        column = layout.column(align=True)
        column.prop(given, "reach")
        column.prop(given, "elbow")
        facing(layout, given)

    def _retarget(self, context: Context) -> None:
        from ..retargeting import is_out_of_date

        given, row = context.scene.handtake, self.layout.row()
        row.alert = bool(given.take) and is_out_of_date(context.scene, given.take, given.character)
        row.operator("handtake.retarget", icon="CON_ARMATURE")
        if row.alert:
            paragraph(self.layout, context, "Out of date: the take, its keys or its settings have changed.", "ERROR")
        elif not given.take:
            paragraph(self.layout, context, "Track some footage, or try the demo.", "INFO")


class HANDTAKE_PT_character_bones(Folded, Panel):
    bl_label, bl_parent_id = "Bone Map", "HANDTAKE_PT_character"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(context.scene.handtake.character)

    def draw(self, context: Context) -> None:
        layout, armature = self.layout, context.scene.handtake.character
        row = layout.row(align=True)
        row.operator(
            "handtake.find_character_bones", text="Check" if armature.handtake_character_bones else "Find Bones"
        )
        if armature.handtake_character_bones:
            row.operator("handtake.find_character_bones", text="Reset").afresh = True
        row = layout.row(align=True)
        row.operator("handtake.load_map")
        row.operator("handtake.save_map")
        status(layout, context, "find_character_bones", "load_map", "save_map")
        bone_rows(layout, armature, armature.handtake_character_bones, lambda place: not place.startswith("wrist"))


CLASSES = tuple(kind for name, kind in list(globals().items()) if name.startswith("HANDTAKE_"))
