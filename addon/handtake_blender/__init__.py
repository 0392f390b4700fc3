"""The Blender half of handtake.

`ui` and `scene` run inside Blender, and need only NumPy. `worker` runs the core in a process of its own, because
long-lived threads and llvmlite both crash Blender. Imports are relative, so that this works under any name.
"""


def register() -> None:
    from . import ui

    ui.register()


def unregister() -> None:
    from . import ui

    ui.unregister()
