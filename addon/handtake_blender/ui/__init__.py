"""Settings, operators, panels and menus. Registering them loads nothing but `bpy`."""

import bpy

from . import capture, handlers, menus, operators, panels, props, running, settings

_CLASSES = (*settings.CLASSES, *operators.CLASSES, *panels.CLASSES, *props.CLASSES, *capture.CLASSES, *menus.CLASSES)


def register() -> None:
    for kind in _CLASSES:
        bpy.utils.register_class(kind)
    for module in (settings, menus, handlers):
        module.register()


def unregister() -> None:
    running.abandon()
    for module in (handlers, menus, settings):
        module.unregister()
    for kind in reversed(_CLASSES):
        bpy.utils.unregister_class(kind)
