"""The Props panel, and its buttons."""

from itertools import count
from typing import Any

from bpy.props import EnumProperty, IntProperty, StringProperty
from bpy.types import Context, Event, Operator, Panel, UILayout, UIList

from ..errors import Problem
from .panels import Sidebar
from .running import state
from .settings import KINDS

_ICONS = {kind: icon for kind, _, _, icon, _ in KINDS}
_HINT = "handtake: click on the prop in the footage. Change frame to where it shows best. Esc cancels"


class _OnProp:
    index: IntProperty(default=-1, options={"SKIP_SAVE", "HIDDEN"}, description="By default, the selected prop")

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(context.scene.handtake.props)

    def row(self, context: Context) -> int:
        given = context.scene.handtake
        return min(given.active_prop if self.index < 0 else self.index, len(given.props) - 1)


class HANDTAKE_OT_add_prop(Operator):
    """Add a rigid object to track with the hands"""

    bl_idname, bl_label, bl_options = "handtake.add_prop", "Add Prop", {"UNDO"}
    kind: EnumProperty(name="Kind", items=KINDS)
    name: StringProperty(name="Name", options={"SKIP_SAVE"})

    def execute(self, context: Context) -> set[str]:
        given, thing = context.scene.handtake, context.active_object
        thing = thing if self.kind == "object" and thing and thing.type == "MESH" and thing.select_get() else None
        stem = self.name or (thing.name[:36] if thing else self.kind)
        name = next(name for k in count(1) if (name := stem if k == 1 else f"{stem} {k}") not in given.props)
        prop = given.props.add()
        prop.name, prop.kind, prop.object, given.active_prop = name, self.kind, thing, len(given.props) - 1
        return {"FINISHED"}


class HANDTAKE_OT_remove_prop(_OnProp, Operator):
    """Leave this prop out from now on. Takes that have it keep it"""

    bl_idname, bl_label, bl_options = "handtake.remove_prop", "Remove Prop", {"UNDO"}

    def execute(self, context: Context) -> set[str]:
        given = context.scene.handtake
        given.props.remove(self.row(context))
        given.active_prop = max(0, min(given.active_prop, len(given.props) - 1))
        return {"FINISHED"}


class HANDTAKE_OT_clear_click(_OnProp, Operator):
    """Forget the click, and find the prop by its shape alone"""

    bl_idname, bl_label, bl_options = "handtake.clear_click", "Clear Click", {"UNDO"}

    def execute(self, context: Context) -> set[str]:
        prop = context.scene.handtake.props[self.row(context)]
        prop.use_click, prop.clicked_in = False, ""
        return {"FINISHED"}


class HANDTAKE_OT_click_prop(_OnProp, Operator):
    """If the prop was not found, or something else was taken for it, click on it once in the footage"""

    bl_idname, bl_label, bl_options = "handtake.click_prop", "Click on It", {"UNDO"}

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ..scene import clicks, views
        from ..work import clip_path

        given = context.scene.handtake
        try:
            clicks.check(given.take, given.footage and clip_path(given.footage))
        except Problem as problem:
            self.report({"ERROR"}, str(problem))
            return {"CANCELLED"}
        self._key, given.take.show_footage = given.take.key, True
        if not views.looks_through(context, given.take.camera):
            views.look_through(context, given.take)
        context.window.cursor_modal_set("EYEDROPPER")
        context.workspace.status_text_set(_HINT)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        from ..scene import clicks, views

        given = context.scene.handtake
        gone = state.job or not (given.props and given.take and given.take.key == self._key)
        if gone or (event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS"):
            self.cancel(context)
            return {"CANCELLED"}
        if (event.type, event.value) != ("LEFTMOUSE", "PRESS"):
            return {"PASS_THROUGH"}
        try:
            if (ray := views.ray_at(context, given.take.camera, event.mouse_x, event.mouse_y)) is None:
                return {"PASS_THROUGH"}  # such as on the timeline
            clicks.store(context.scene, given.take, given.props[self.row(context)], ray)
        except Problem as problem:
            self.report({"WARNING"}, str(problem))
            return {"RUNNING_MODAL"}
        given.footage = given.footage or given.take.footage
        self.cancel(context)
        self.report({"INFO"}, "Now press Track")
        return {"FINISHED"}

    def cancel(self, context: Context) -> None:
        if context.window:
            context.window.cursor_modal_restore()
            context.workspace.status_text_set(None)
            for area in context.screen.areas:
                area.tag_redraw()


class HANDTAKE_UL_props(UIList):
    def draw_item(
        self, context: Context, layout: UILayout, data: Any, prop: Any, icon: int, owner: Any, name: str
    ) -> None:
        layout.prop(prop, "name", text="", emboss=False, icon=_ICONS[prop.kind])
        if prop.use_click:
            layout.label(text="", icon="EYEDROPPER")


class HANDTAKE_PT_props(Sidebar, Panel):
    bl_label, bl_order = "Props", 1

    def draw(self, context: Context) -> None:
        layout, given = self.layout, context.scene.handtake
        if not given.props:
            layout.operator_menu_enum("handtake.add_prop", "kind", icon="ADD")
            return
        row = layout.row()
        row.template_list("HANDTAKE_UL_props", "", given, "props", given, "active_prop", rows=2, maxrows=4)
        column = row.column(align=True)
        column.operator_menu_enum("handtake.add_prop", "kind", text="", icon="ADD")
        column.operator("handtake.remove_prop", text="", icon="REMOVE")
        prop = given.props[min(given.active_prop, len(given.props) - 1)]
        layout.prop(prop, "kind", text="")
        self._shape(layout.column(align=True), prop)
        row = layout.row(align=True)
        clicked = f"Frame {prop.click_frame}, at {prop.click[0]:.0f}, {prop.click[1]:.0f}"
        row.operator("handtake.click_prop", text=clicked if prop.use_click else "Click on It", icon="EYEDROPPER")
        if prop.use_click:
            row.operator("handtake.clear_click", text="", icon="X")

    def _shape(self, layout: UILayout, prop: Any) -> None:
        if prop.kind == "object":
            layout.prop(prop, "object", text="", placeholder="A mesh, in its real size")
        elif prop.kind == "file":
            layout.prop(prop, "path", text="", placeholder="OBJ, STL, PLY, glTF or OFF")
            layout.prop(prop, "unit", text="")
        else:
            for name in {"sphere": ["radius"], "box": ["size"], "cylinder": ["radius", "length"]}[prop.kind]:
                layout.prop(prop, name)


CLASSES = tuple(kind for name, kind in list(globals().items()) if name.startswith("HANDTAKE_"))
