"""Standard streams that may be closed, full or cut off, and cost a command nothing for that."""

import errno
import os
import re
from contextlib import suppress
from typing import Any, TextIO

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Tolerant:
    """A stream that drops what it cannot write."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream, self._dropping = stream, stream is None
        self.failure = ""  # why, unless it is only that the reader has had enough

    def write(self, text: str) -> int:
        try:
            if self._stream and not self._dropping:
                self._stream.write(text)
                self._stream.flush()
        except OSError as error:
            self._dropping = True
            self.failure = "" if error.errno in (errno.EPIPE, errno.EINVAL) else error.strerror or str(error)
            with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self.fileno())  # or Python would fail again as it leaves
        return len(text)

    def flush(self) -> None:
        """Each write has."""

    def isatty(self) -> bool:
        return bool(self._stream and not self._dropping and self._stream.isatty())

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def printable(text: str) -> str:
    """A name from a file must not be able to steer the terminal."""
    return _CONTROLS.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def open_closed_streams() -> None:
    """Otherwise the next file to be opened would get such a stream's number, and whatever a library prints."""
    while (number := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(number, True)
    os.close(number)
