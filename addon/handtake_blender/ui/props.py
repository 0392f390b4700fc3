"""The Props panel, and its buttons."""

from itertools import count
from typing import Any

from bpy.props import EnumProperty, IntProperty, StringProperty
from bpy.types import Context, Operator, Panel, UILayout, UIList

from .clicking import Eyedropper, click_row
from .panels import Sidebar
from .settings import KINDS

_ICONS = {kind: icon for kind, _, _, icon, _ in KINDS}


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


class HANDTAKE_OT_click_prop(_OnProp, Eyedropper, Operator):
    """If the prop was not found, or something else was taken for it, click on it once in the footage"""

    bl_idname, bl_label, bl_options = "handtake.click_prop", "Click on It", {"UNDO"}

    hint = "click on the prop"

    def target(self, context: Context) -> Any:
        given = context.scene.handtake
        return given.props[self.row(context)] if given.props else None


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
        click_row(layout, prop, "Click on It", "handtake.click_prop", "handtake.clear_click")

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
