"""Settings, operators, panels and menus. Registering them loads nothing but `bpy`."""

import bpy

from . import cameras, capture, handlers, menus, operators, panels, props, running, settings

_CLASSES = [kind for part in (settings, operators, panels, props, capture, cameras, menus) for kind in part.CLASSES]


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
