"""Saying what is true: where a joint is in the picture, and what touches."""

from typing import Any

import bpy
from bpy.props import FloatVectorProperty
from bpy.types import Context, Event, Operator

from ..errors import Problem
from .operators import OnTake
from .running import Waiting, state

_LINE = 1.0, 0.8, 0.1, 1.0


class HANDTAKE_OT_touch(OnTake, Waiting):
    """Make these two touch in these frames"""

    bl_idname, bl_label = "handtake.touch", "Make Them Touch"

    def steps(self, context: Context, work: Any) -> Any:
        return work.touch(context, context.scene.handtake.take)


class HANDTAKE_OT_drag_joint(OnTake, Operator):
    """Drag a joint to its place in the footage, as a pin on this frame"""

    bl_idname, bl_label, bl_options = "handtake.drag_joint", "Drag a Joint", {"UNDO"}
    start: FloatVectorProperty(size=2, options={"SKIP_SAVE", "HIDDEN"}, description="The joint's pixel in the footage")
    end: FloatVectorProperty(size=2, options={"SKIP_SAVE", "HIDDEN"}, description="The pixel that it belongs at")

    def execute(self, context: Context) -> set[str]:
        from ..scene import pins

        take = context.scene.handtake.take
        try:
            pins.add_drag(take, pins.clip_frame(take, context.scene.frame_current_final), self.start, self.end)
        except Problem as problem:
            self.report({"ERROR"}, str(problem))
            return {"CANCELLED"}
        self.report({"INFO"}, "Pinned. Drag more, or press Track Again")
        return {"FINISHED"}

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ..scene import clicks, views

        take = context.scene.handtake.take
        try:
            clicks.check(take, "")
        except Problem as problem:
            self.report({"ERROR"}, str(problem))
            return {"CANCELLED"}
        take.show_footage = True
        if not views.looks_through(context, take.camera):
            views.look_through(context, take)
        self._key = take.key
        self._line: list[tuple[int, int]] = []  # in the window, once the button is down
        self._drawing = bpy.types.SpaceView3D.draw_handler_add(_draw, (self._line,), "WINDOW", "POST_PIXEL")
        context.window.cursor_modal_set("CROSSHAIR")
        context.workspace.status_text_set("handtake: drag a joint to its place in the footage. Esc cancels")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        from ..scene import clicks, views

        take = context.scene.handtake.take
        gone = state.job or not (take and take.key == self._key)
        if gone or (event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS"):
            self.cancel(context)
            return {"CANCELLED"}
        mouse = event.mouse_x, event.mouse_y
        if self._line:
            self._line[1] = mouse
            _redraw(context)
        if event.type != "LEFTMOUSE" or event.value != ("RELEASE" if self._line else "PRESS"):
            return {"RUNNING_MODAL" if self._line else "PASS_THROUGH"}
        try:
            ray = views.ray_at(context, take.camera, *mouse)
            pixel = ray and clicks.pixel_of(take, ray)
        except Problem as problem:
            self.report({"WARNING"}, str(problem))
            self._line.clear()
            return {"RUNNING_MODAL"}
        if not pixel:  # such as on the timeline
            self._line.clear()
            return {"PASS_THROUGH"}
        if not self._line:
            self.start = pixel
            self._line += [mouse, mouse]
            return {"RUNNING_MODAL"}
        self.end = pixel
        self.cancel(context)
        return self.execute(context)

    def cancel(self, context: Context) -> None:
        bpy.types.SpaceView3D.draw_handler_remove(self._drawing, "WINDOW")
        if context.window:
            context.window.cursor_modal_restore()
            context.workspace.status_text_set(None)
            _redraw(context)


def _redraw(context: Context) -> None:
    for area in context.screen.areas:
        area.tag_redraw()


def _draw(line: list[tuple[int, int]]) -> None:
    import gpu
    from gpu_extras.batch import batch_for_shader

    if line:
        region = bpy.context.region
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
        shader.uniform_float("lineWidth", 3.0)
        shader.uniform_float("color", _LINE)
        ends = [(x - region.x, y - region.y, 0) for x, y in line]
        batch_for_shader(shader, "LINES", {"pos": ends}).draw(shader)


CLASSES = HANDTAKE_OT_touch, HANDTAKE_OT_drag_joint
