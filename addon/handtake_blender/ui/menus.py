"""Add > Hand, File > Import, and what may be dropped on the 3D view."""

from typing import Any

import bpy
from bpy.types import Context, FileHandler, Menu

from .operators import SIDES


class HANDTAKE_MT_add(Menu):
    bl_label = "Hand"

    def draw(self, context: Context) -> None:
        self.layout.operator_context = "INVOKE_REGION_WIN"
        for side, name, _ in SIDES:
            self.layout.operator("handtake.add_hand", text=name).side = side


class _OnView:
    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return bool(context.area and context.area.type == "VIEW_3D")


class HANDTAKE_FH_take(_OnView, FileHandler):
    bl_label, bl_import_operator, bl_file_extensions = "Hand take", "handtake.import_take", ".take"


class HANDTAKE_FH_footage(_OnView, FileHandler):
    """Blender takes no dropped folders, so such a clip is dropped by its intrinsic.json or its calibration.toml."""

    bl_label, bl_import_operator = "Hand footage", "handtake.use_footage"
    bl_file_extensions = (
        ".json;.toml;.csv;.db3;.bag;.r3d;.mp4;.mov;.m4v;.3gp;.3g2;.mkv;.webm;.avi;.wmv;.asf;.flv;.mts;.m2ts;.m2t;.ts;"
        ".mpg;.mpeg;.vob;.mxf;.ogv;.dv;.y4m"
    )


def _add(menu: Any, context: Context) -> None:
    menu.layout.menu("HANDTAKE_MT_add", icon="VIEW_PAN")


def _import(menu: Any, context: Context) -> None:
    menu.layout.operator("handtake.import_take", text="Hand Take (.take)")


CLASSES = (HANDTAKE_MT_add, HANDTAKE_FH_take, HANDTAKE_FH_footage)


def register() -> None:
    bpy.types.VIEW3D_MT_add.append(_add)
    bpy.types.TOPBAR_MT_file_import.append(_import)


def unregister() -> None:
    bpy.types.VIEW3D_MT_add.remove(_add)
    bpy.types.TOPBAR_MT_file_import.remove(_import)
