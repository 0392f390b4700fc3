"""Reading the fields of a ROS message, in ROS 1's layout or in ROS 2's (CDR)."""

import struct
from typing import Any

from handtake.footage.realsense import pixels
from handtake.numeric.arrays import Array


class Message:
    def __init__(self, data: bytes | memoryview, cdr: bool = False) -> None:
        """CDR starts with four bytes that name it, and pads each number to a multiple of its size."""
        self._data, self._cdr, self._at = memoryview(data)[4 * cdr :], cdr, 0

    def numbers(self, kind: str, count: int = 1) -> tuple[Any, ...]:
        size = struct.calcsize(kind)
        self._at += (-self._at % size if self._cdr else 0) + size * count
        return struct.unpack_from(f"<{count}{kind}", self._data, self._at - size * count)

    def number(self, kind: str = "I") -> Any:
        return self.numbers(kind)[0]

    def bytes(self) -> memoryview:
        count = self.number()
        self._at += count
        if self._at > len(self._data):
            raise ValueError("a message is cut off")
        return self._data[self._at - count : self._at]

    def text(self) -> str:
        return self.bytes().tobytes().decode("utf-8", "replace").rstrip("\0")

    def header(self) -> float:
        """Its stamp, in seconds."""
        seconds, nanoseconds = self.numbers("I", 2 if self._cdr else 3)[-2:]
        self.text()
        return seconds + nanoseconds / 1e9

    def image(self, name: object) -> Array:
        self.header()
        (height, width), encoding, _, stride = self.numbers("I", 2), self.text(), self.number("B"), self.number()
        return pixels(name, self.bytes(), width, height, stride, encoding)
