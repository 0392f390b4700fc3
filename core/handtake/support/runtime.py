"""Microsoft's C++ runtime, which Numba and LiteRT need on Windows, and Blender's Python does not hold."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from handtake.errors import HandtakeError

LIBRARIES = ("msvcp140.dll", "vcruntime140_threads.dll")


@contextmanager
def loading() -> Iterator[None]:
    """For imports that need it."""
    missing = _missing() if sys.platform == "win32" else []
    try:
        yield
    except (ImportError, OSError) as error:
        if not missing:
            raise
        raise HandtakeError(
            f"This Windows lacks {' and '.join(missing)}, which handtake needs. Install the Microsoft Visual C++ "
            "Redistributable (vc_redist.x64.exe, of 2022 or later) from Microsoft's site, and try again."
        ) from error


@cache
def _missing() -> list[str]:
    """The system's come first, as they are the newer. Blender has some beside its program."""
    blender = os.environ.get("HANDTAKE_BLENDER")
    folders = [Path(blender).parent / "blender.crt"] if blender else []
    return [name for name in LIBRARIES if not any(map(_loads, [name, *(str(folder / name) for folder in folders)]))]


def _loads(library: str) -> bool:
    with suppress(OSError):
        return bool(ctypes.CDLL(library))
    return False
