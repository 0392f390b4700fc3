"""The sidebar, in the order of the work."""

import json
import textwrap
from collections.abc import Callable
from typing import Any

import bpy
from bpy.types import Context, Panel, UILayout, UIList

from .. import models
from ..scene import skin
from .clicking import click_row
from .operators import FORMATS
from .running import progress_text, state

_PIXELS_A_LETTER, _MARGINS = 6.4, 70
_NO_MODELS = "MediaPipe's hand models are missing. Footage without depth tracks better with their hand_landmarker.task."


def status(layout: UILayout, context: Context, *operators: str) -> None:
    """The progress or the outcome of the last job, under the button that started it."""
    if state.operator.lower().removeprefix("handtake_ot_") not in operators:
        return
    if state.job:
        layout.progress(factor=state.job.share, text=progress_text())
        layout.label(text="Esc keeps what is done" if state.job.keepable else "Esc stops", icon="CANCEL")
    elif state.message:
        paragraph(layout.box() if state.failed else layout, context, state.message, "ERROR" if state.failed else "INFO")


def paragraph(layout: UILayout, context: Context, text: str, icon: str) -> None:
    """A line of `text` that is indented is a warning, or advice."""
    letters = (context.region.width / context.preferences.system.ui_scale - _MARGINS) / _PIXELS_A_LETTER
    for index, part in enumerate(text.splitlines()):
        column, mark = layout.column(align=True), "ERROR" if part.startswith(" ") else "BLANK1" if index else icon
        column.scale_y = 0.8
        for number, line in enumerate(textwrap.wrap(part.strip(), max(int(letters), 12))):
            column.label(text=line, icon="BLANK1" if number else mark, translate=False)


def sync(layout: UILayout, owner: Any) -> None:
    column = layout.column(align=True)
    column.prop(owner, "sync")
    if owner.sync == "offsets":
        column.prop(owner, "offsets", text="", placeholder="Seconds for each: 0, 0.25")


def facing(layout: UILayout, given: Any) -> None:
    row = layout.row()
    row.prop(given, "use_facing")
    row = row.row()
    row.active = given.use_facing
    row.prop(given, "facing", text="")


def bone_rows(layout: UILayout, rig: bpy.types.Object, places: Any, optional: Callable[[str], bool]) -> None:
    column = layout.column(align=True)
    for place in places:
        split = column.split(factor=0.5, align=True)
        split.alert = place.bone not in rig.data.bones and not (optional(place.name) and not place.bone)
        split.label(text=place.name.replace("_", " ").replace("intermediate", "interm"), translate=False)
        split.prop_search(place, "bone", rig.data, "bones", text="")


def _range(layout: UILayout, owner: Any, switch: str, first: str, last: str) -> None:
    layout.prop(owner, switch)
    row = layout.row(align=True)
    row.active = getattr(owner, switch)
    ends(row, owner, first, last)


def ends(row: UILayout, owner: Any, *names: str) -> None:
    """Of a range in the footage's frames, each with a button that takes the playhead's."""
    for name in names:
        row.prop(owner, name)
        row.operator("handtake.use_frame", text="", icon="EYEDROPPER").path = owner.path_from_id(name)


class Sidebar:
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Handtake"


class Folded(Sidebar):
    bl_options = {"DEFAULT_CLOSED"}


class OfTake(Sidebar):
    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.scene.handtake.take is not None


class HANDTAKE_PT_footage(Sidebar, Panel):
    bl_label = "Footage"

    def draw(self, context: Context) -> None:
        self.layout.prop(context.scene.handtake, "footage", text="", placeholder="A recording, a video or a folder")
        row = self.layout.row(align=True)
        row.operator("handtake.demo", icon="PLAY")
        row.operator("handtake.import_take", text="", icon="IMPORT")
        status(self.layout, context, "demo", "import_take")


class HANDTAKE_PT_footage_options(Folded, Panel):
    bl_label, bl_parent_id = "Options", "HANDTAKE_PT_footage"

    def draw(self, context: Context) -> None:
        given = context.scene.handtake
        _range(self.layout, given, "use_range", "first", "last")
        row = self.layout.row()
        row.prop(given, "use_color")
        row.prop(given, "use_depth")
        self.layout.prop(given, "mirrored")
        self.layout.label(text="Zero leaves it to the footage:")
        column = self.layout.column(align=True)
        column.prop(given, "depth_unit")
        column.prop(given, "fps")
        column = self.layout.column(align=True)
        column.active = not given.calibration
        column.prop(given, "focal_mm")
        column.prop(given, "field_of_view")
        for name in ("focal", "centre"):
            column.row(align=True).prop(given, name)
        column = self.layout.column(align=True)
        column.prop(given, "calibration", text="", placeholder="Or a calibration file")
        if given.calibration:
            column.prop(given, "camera", text="", placeholder="Which of its cameras")
        self.layout.label(text="For several cameras:")
        sync(self.layout, given)
        self.layout.prop(given, "calibration_unit")
        self.layout.prop(given, "recording")


class HANDTAKE_PT_hands(Sidebar, Panel):
    bl_label = "Hands"

    def draw(self, context: Context) -> None:
        given = context.scene.handtake
        self.layout.row().prop(given, "hands", expand=True)
        self.layout.prop(given, "rig", text="", placeholder="A new hand, or your rig", icon="ARMATURE_DATA")
        if given.rig or given.other_rig:
            self.layout.prop(given, "other_rig", text="", placeholder="The other hand's rig", icon="ARMATURE_DATA")
        self.layout.prop(given, "hand_length")
        if given.take or given.person.use_click:
            click_row(self.layout, given.person, "Whose Hands", "handtake.click_person", "handtake.clear_person")


class HANDTAKE_PT_bones(Folded, Panel):
    bl_label, bl_parent_id = "Bone Map", "HANDTAKE_PT_hands"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(context.scene.handtake.rig or context.scene.handtake.other_rig)

    def draw(self, context: Context) -> None:
        given = context.scene.handtake
        status(self.layout, context, "find_bones")
        for rig in dict.fromkeys(filter(None, (given.rig, given.other_rig))):
            row = self.layout.row(align=True)
            row.operator(
                "handtake.find_bones", text="Check" if rig.handtake_bones else "Find Bones"
            ).armature = rig.name
            if rig.handtake_bones:
                again = row.operator("handtake.find_bones", text="Reset")
                again.armature, again.afresh = rig.name, True
            bone_rows(
                self.layout, rig, rig.handtake_bones, lambda place: "metacarpal" in place and "thumb" not in place
            )


class HANDTAKE_UL_takes(UIList):
    def draw_item(
        self, context: Context, layout: UILayout, data: Any, take: Any, icon: int, owner: Any, name: str
    ) -> None:
        layout.prop(take, "name", text="", emboss=False, icon="ACTION")
        if take.collection:
            layout.prop(take.collection, "hide_viewport", text="", emboss=False)


class HANDTAKE_PT_track(Sidebar, Panel):
    bl_label = "Track"
    bl_order = 2  # after Props

    def draw(self, context: Context) -> None:
        from ..scene.pins import clip_frame

        layout, given = self.layout, context.scene.handtake
        row = layout.row()
        row.scale_y = 1.5
        row.operator("handtake.track", icon="TRACKER")
        status(layout, context, "track", "preview", "add_hand", "install_models")
        if not models.found():
            box = layout.box()
            paragraph(box, context, _NO_MODELS, "QUESTION")
            box.operator("handtake.install_models", icon="FILEBROWSER")
        if (take := given.take) is None:
            return
        if take.clock:
            layout.label(text=f"Footage frame {clip_frame(take, context.scene.frame_current)}", icon="TIME")
        row = layout.row()
        row.template_list("HANDTAKE_UL_takes", "", given, "takes", given, "active", rows=1, maxrows=4)
        row.operator("handtake.remove_take", text="", icon="X")
        column = layout.column(align=True)
        if take.other_sensors:
            self._sensors(column, context, take)
        row = column.row(align=True)
        if not take.other_sensors:
            row.operator("handtake.look")
        row.operator("handtake.fit_timeline")
        if take.has_preview:
            row = column.row(align=True)
            row.prop(take, "show_footage", toggle=True)
            if any(sensor.cloud for sensor in take.sensors):
                row.prop(take, "show_cloud", toggle=True)
        else:
            column.prop(take, "footage", text="", placeholder="The take's footage")
            column.operator("handtake.preview")
        if skin.TONE in (material := bpy.data.materials.get(skin.NAME, {})):
            layout.prop(material, f'["{skin.TONE}"]', slider=True)
        if take.contacts not in ("", "[]"):
            layout.prop(take, "show_contacts")
        if doubts := len(json.loads(take.marks or "[]")):
            layout.operator("handtake.next_doubt", text=f"Next Doubt ({doubts})", icon="MARKER_HLT")

    def _sensors(self, layout: UILayout, context: Context, take: Any) -> None:
        from ..scene.views import looks_through

        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for sensor in take.sensors:
            style = {"icon": "VIEW_CAMERA", "depress": looks_through(context, sensor.camera), "translate": False}
            grid.operator("handtake.look", text=sensor.label, **style).camera = sensor.label


class HANDTAKE_PT_track_options(Folded, Panel):
    bl_label, bl_parent_id = "Options", "HANDTAKE_PT_track"

    def draw(self, context: Context) -> None:
        given = context.scene.handtake
        self.layout.prop(given, "method")
        self.layout.prop(given, "live")


class HANDTAKE_PT_mend(OfTake, Folded, Panel):
    bl_label, bl_parent_id = "Mend", "HANDTAKE_PT_track"

    def draw(self, context: Context) -> None:
        layout, take = self.layout, context.scene.handtake.take
        if not take.pins:
            paragraph(
                layout, context, "On a bad frame, drag a joint, or pose the hand in Pose Mode and pin it.", "HELP"
            )
        column = layout.column(align=True)
        column.operator("handtake.drag_joint", icon="VIEW_PAN")
        column.operator("handtake.pin", icon="PINNED")
        column = layout.column(align=True)
        for index, pin in enumerate(take.pins):
            row = column.row()
            row.label(text=f"Frame {pin.frame}, {pin.side or 'a dragged joint'}")
            row.operator("handtake.unpin", text="", icon="X", emboss=False).index = index
        _range(layout, take, "use_mend_range", "mend_start", "mend_end")
        layout.prop(take, "footage", text="", placeholder="The take's footage")
        row = layout.row()
        row.enabled = bool(take.pins)
        row.operator("handtake.mend", icon="TRACKING_REFINE_FORWARDS")
        status(layout, context, "mend")
        layout.separator()
        column = layout.column(align=True)
        row = column.row(align=True)
        row.prop(take, "touch_first", text="")
        row.prop(take, "touch_second", text="")
        ends(column.row(align=True), take, "touch_start", "touch_end")
        column.operator("handtake.touch", icon="SNAP_ON")
        status(layout, context, "touch")


class HANDTAKE_PT_clean(OfTake, Panel):
    bl_label, bl_order = "Clean Up", 3

    def draw(self, context: Context) -> None:
        layout, take = self.layout, context.scene.handtake.take
        column = layout.column(align=True)
        column.prop(take, "smooth")
        column.prop(take, "tolerance")
        layout.row().prop(take, "motion", expand=True)
        header, body = layout.panel("handtake_parts", default_closed=True)
        header.label(text="Smooth a Part")
        if body:
            self._parts(body, take)
        header, body = layout.panel("handtake_cut", default_closed=True)
        header.label(text="Level, Trim and Loop")
        if body:
            self._cut(body, take)
        header, body = layout.panel("handtake_place", default_closed=True)
        header.label(text="Place and Sound")
        if body:
            self._place(body, take)
        row = layout.row()
        row.prop(take, "keep_edits")
        row.operator("handtake.clean")
        status(layout, context, "clean", "level")

    def _parts(self, layout: UILayout, take: Any) -> None:
        for index, smoothing in enumerate(take.smoothings):
            column = layout.column(align=True)
            row = column.row(align=True)
            row.prop(smoothing, "side", text="")
            row.prop(smoothing, "part", text="")
            row.operator("handtake.remove_smoothing", text="", icon="X").index = index
            column.prop(smoothing, "amount")
            ends(column.row(align=True), smoothing, "first", "last")
        layout.operator("handtake.add_smoothing", icon="ADD")

    def _cut(self, layout: UILayout, take: Any) -> None:
        column = layout.column(align=True)
        row = column.row(align=True)
        row.prop(take, "tilt")
        row.prop(take, "roll")
        row = column.row(align=True)
        row.active = bool(take.cloud) or not take.has_preview  # a surface is found in depth
        for surface in ("table", "wall"):
            row.operator("handtake.level", text=f"From {surface.title()}").surface = surface
        column = layout.column(align=True)
        for name in ("trim_first", "trim_last"):
            ends(column.row(align=True), take, name)
        layout.prop(take, "mirror")
        row = layout.row()
        row.prop(take, "loop")
        row = row.row()
        row.active = take.loop
        row.prop(take, "loop_seconds", text="Fade (s)")

    def _place(self, layout: UILayout, take: Any) -> None:
        row = layout.row()
        row.active = not take.timecode
        row.prop(take, "start")
        layout.prop(take, "timecode", text="", placeholder="Or a timecode: 01:00:00:00", icon="TIME")
        layout.prop(take, "whole_frames")
        layout.prop(take, "sound", text="", placeholder="A sound file", icon="SOUND")


class HANDTAKE_PT_export(OfTake, Panel):
    bl_label, bl_order = "Export", 5

    def draw(self, context: Context) -> None:
        grid = self.layout.grid_flow(row_major=True, columns=3, even_columns=True, align=True)
        for suffix in FORMATS:
            grid.operator(
                "handtake.export", text={".glb": "glTF", ".take": "Take"}.get(suffix, suffix[1:].upper())
            ).suffix = suffix
        given = context.scene.handtake
        if all(target.own for target in given.take.targets):
            self.layout.prop(given, "stand_in")
        if given.character and any(target.armature == given.character for target in given.take.characters):
            row = self.layout.row(align=True)
            row.label(text="Character")
            for suffix, text in ((".fbx", "FBX"), (".glb", "glTF")):
                button = row.operator("handtake.export", text=text)
                button.suffix, button.character = suffix, True
        status(self.layout, context, "export")


CLASSES = tuple(kind for name, kind in list(globals().items()) if name.startswith("HANDTAKE_"))
