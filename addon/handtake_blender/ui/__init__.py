"""Settings, operators, panels and menus. Registering them loads nothing but `bpy`."""

import atexit

import bpy

from . import cameras, capture, handlers, menus, operators, panels, props, running, settings

_CLASSES = [kind for part in (settings, operators, panels, props, capture, cameras, menus) for kind in part.CLASSES]


def register() -> None:
    for kind in _CLASSES:
        bpy.utils.register_class(kind)
    for module in (settings, menus, handlers):
        module.register()
    if not bpy.app.binary_path:  # the bpy module never ends while an add-on is registered
        atexit.register(unregister)


def unregister() -> None:
    atexit.unregister(unregister)
    running.abandon()
    for module in (handlers, menus, settings):
        module.unregister()
    for kind in reversed(_CLASSES):
        bpy.utils.unregister_class(kind)
