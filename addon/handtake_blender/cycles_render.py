"""Blender, rendering with Cycles for `studio`. Each line of its input says that FOLDER/request is new.

python -m handtake_blender.cycles_render FOLDER
"""

import os
import queue
import sys
import traceback
from pathlib import Path
from typing import Any

import bpy

from . import lifeline, serialization
from .errors import Problem
from .scene.stage import Stage

_DONE, _IDLE = b"\nhandtake: done\n", 120.0  # and seconds after which it leaves
_stages: dict[str, Stage] = {}


def panoramas(folder: Path) -> list[str]:
    return sorted(map(str, Path(bpy.utils.system_resource("DATAFILES", path="studiolights"), "world").glob("*.exr")))


def render(folder: Path, blend: str, views: list[Any], **setting: Any) -> list[bytes]:
    if blend not in _stages:
        _stages.clear()
        _stages[blend] = Stage(blend, folder)
    _stages[blend].set(**setting)
    return [_stages[blend].photographed(view, folder / "picture.exr") for view in views]


def main(folder: Path) -> None:
    asked = queue.SimpleQueue[bool]()
    lifeline.listen(folder, lambda: asked.put(True))
    try:
        while asked.get(timeout=_IDLE):
            request = serialization.unpack((folder / "request").read_bytes())
            try:
                answer = "", globals()[request["task"]](folder, **request["arguments"])
            except Problem as problem:
                answer = str(problem), None
            (folder / "result").write_bytes(serialization.pack(answer))
            os.write(1, _DONE)
    except queue.Empty:
        pass
    except Exception:
        traceback.print_exc()
        sys.stderr.flush()
    finally:
        lifeline.leave(1, folder)


if __name__ == "__main__":
    main(Path(sys.argv[-1]))
