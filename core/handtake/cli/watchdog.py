"""A last guard for `info`: a small file may hold pictures that take a decoder gigabytes, or minutes."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from handtake.footage.layout import RECORDINGS

_SMALL_BYTES = 1 << 20
_MOST_BYTES = 250 << 20  # more than were in use before
_MOST_SECONDS = 1.5  # of the processor's time, which a slow disk or a busy machine does not use up
_EVERY = 0.01  # seconds


@contextmanager
def watched(path: Path, status: int) -> Iterator[None]:
    """A decoder cannot be interrupted, so it ends the process."""
    done, process = threading.Event(), psutil.Process()
    most_bytes, deadline = process.memory_info().rss + _MOST_BYTES, time.process_time() + _MOST_SECONDS

    def watch() -> None:
        while not done.wait(_EVERY):
            if process.memory_info().rss > most_bytes or time.process_time() > deadline:
                said = f"{path} is under 1 MB, and takes far more time or memory than such a file can need"
                with suppress(OSError):
                    print(f"handtake: {said}. Is it damaged, or the wrong file?", file=sys.stderr, flush=True)
                os._exit(status)

    with suppress(OSError, ValueError):
        if _is_small(path):
            threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _is_small(path: Path) -> bool:
    """A file, or a folder of pictures. Putting a folder's videos in step may rightly take long."""
    if not path.is_dir():
        return path.stat().st_size < _SMALL_BYTES
    total = 0
    for entry in path.rglob("*"):
        total += entry.lstat().st_size
        if total >= _SMALL_BYTES or entry.suffix.lower() in RECORDINGS:
            return False
    return True
