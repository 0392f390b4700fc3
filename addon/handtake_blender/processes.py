"""Starting a Blender of our own, with no window: the `bpy` module, or the program that HANDTAKE_BLENDER names."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from handtake.errors import HandtakeError

_RUN = "import runpy, sys; sys.path.insert(0, {!r}); runpy.run_module({!r}, run_name='__main__')"


def start(module: str, folder: Path, **pipes: Any) -> subprocess.Popen[bytes]:
    """It runs one of our modules, with `folder` as its last argument."""
    module = f"handtake_blender.{module}"
    command = [sys.executable, "-P", "-m", module]
    if program := os.environ.get("HANDTAKE_BLENDER"):
        script = _RUN.format(str(Path(__file__).parents[1]), module)
        command = [
            program,
            "--background",
            "--factory-startup",
            "--python-exit-code",
            "1",
            "--python-expr",
            script,
            "--",
        ]
    # In a group of its own it is spared Ctrl-C, which is for our caller to act on.
    flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | getattr(subprocess, "CREATE_NO_WINDOW", 0)
    pipes["env"] = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))  # for what Blender leaves there
    try:
        return subprocess.Popen([*command, str(folder)], start_new_session=True, creationflags=flags, **pipes)
    except OSError as error:
        raise HandtakeError(f"{command[0]} cannot be run: {error.strerror}. Check HANDTAKE_BLENDER.") from error


def failure(printed: bytes, status: int) -> Exception:
    lines = printed.decode("utf-8", "replace").strip().splitlines()[-40:] or [f"status {status}"]
    if lines[-1].startswith("ImportError"):
        return HandtakeError(
            f"Blender's bpy module is needed, but does not load ({lines[-1]}). "
            "On Linux, install the system libraries that the README lists."
        )
    if b"Traceback" not in printed:
        return HandtakeError(
            f"Blender crashed or was killed (status {status}), perhaps for want of memory or disk space. Try again."
        )
    if lines[-1].startswith(("OSError: [Errno 27]", "OSError: [Errno 28]")):
        return HandtakeError(f"Blender cannot write its temporary files ({lines[-1]}). Make room for them.")
    return RuntimeError("Blender failed:\n" + "\n".join(lines))
