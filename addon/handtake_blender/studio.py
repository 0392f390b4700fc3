"""A Blender that stays open to render for the core, as starting one takes longer than a frame."""

import subprocess
import tempfile
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

from handtake.errors import HandtakeError

from . import processes, serialization

DONE = b"handtake: done"
_TRIES = 2  # it leaves when it has been idle, and so may be gone


class Studio:
    """For one thread. Its Blender leaves when this process does."""

    def __init__(self) -> None:
        self._process: Any = None
        self._folder, self._panoramas = Path(), list[Path]()

    def panoramas(self) -> list[Path]:
        """The photographs that Blender comes with."""
        self._panoramas = self._panoramas or [Path(name) for name in self._ask("panoramas")]
        if not self._panoramas:
            raise HandtakeError("This Blender has no studio lights. List .exr panoramas under scene.pictures.")
        return self._panoramas

    def render(self, **arguments: Any) -> list[bytes]:
        """An EXR for each view, with colour and depth."""
        return list(self._ask("render", **arguments))

    def _ask(self, task: str, **arguments: Any) -> Any:
        request, printed = serialization.pack({"task": task, "arguments": arguments}), deque[bytes](maxlen=60)
        for _ in range(_TRIES):
            if self._process is None:
                self._folder = Path(tempfile.mkdtemp(prefix="handtake-"))
                pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
                self._process = processes.start("cycles_render", self._folder, **pipes)
            with suppress(OSError):
                (self._folder / "request").write_bytes(request)
                self._process.stdin.write(b"\n")
                self._process.stdin.flush()
            printed.clear()
            for line in self._process.stdout:
                if DONE in line:
                    problem, result = serialization.unpack((self._folder / "result").read_bytes())
                    if problem:
                        raise HandtakeError(problem)
                    return result
                printed.append(line)
            self._process.communicate()
            status, self._process = self._process.returncode, None
        raise processes.failure(b"".join(printed), status)
