"""A child's standard input, by which it hears from its parent, and learns that the parent has gone."""

import os
import shutil
import threading
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

_LEAVING = threading.Lock()  # held by the thread that ends the process
_SWEEPS = 20


def listen(folder: Path, heard: Callable[[], None] = lambda: None) -> None:
    """Call `heard` for each line. When the parent has gone, remove `folder` and end the process."""
    # On Windows, loading a library hangs while a thread is reading the standard input itself.
    channel = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def run() -> None:
        while data := os.read(channel, 64):
            for _ in range(data.count(b"\n")):
                heard()
        leave(3, folder)

    threading.Thread(target=run, daemon=True).start()


def leave(status: int, folder: Path | None = None) -> NoReturn:
    """At once: unloading the compiler takes longer than some tasks, and the bpy module can hang as Python ends."""
    _LEAVING.acquire()
    for _ in range(_SWEEPS if folder else 0):  # the task may still add a file while it is removed
        shutil.rmtree(str(folder), ignore_errors=True)
    os._exit(status)
