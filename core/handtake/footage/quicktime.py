"""A track's own metadata in a MOV or an MP4. FFmpeg gives only the whole file's, and an iPhone's lens is not there."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

_MAX_BOXES = 256  # that are looked at in each
_MAX_BYTES = 256  # of a key or a value
_TEXT, _SIGNED, _UNSIGNED, _FLOAT, _DOUBLE = 1, 21, 22, 23, 24  # QuickTime's well-known types


class _Box(NamedTuple):
    kind: bytes
    start: int  # of what it holds
    end: int


def track_tags(path: Path) -> dict[str, str]:
    """The texts and numbers of `moov/trak/meta`, by their keys. A file of another kind, or a damaged one, has none."""
    tags: dict[str, str] = {}
    with suppress(OSError, struct.error), path.open("rb") as file:
        boxes = [_Box(b"", 0, path.stat().st_size)]
        for kind in (b"moov", b"trak", b"meta"):
            boxes = list(islice((box for outer in boxes for box in _inside(file, outer) if box.kind == kind), 16))
        for meta in boxes:
            tags |= _items(file, meta)
    return tags


def _items(file: BinaryIO, meta: _Box) -> dict[str, str]:
    has_version = _bytes(file, meta)[:4] == bytes(4)  # as ISO has it, and QuickTime does not
    parts = {box.kind: box for box in _inside(file, meta, 4 * has_version)}
    if not {b"keys", b"ilst"} <= parts.keys():
        return {}
    keys = [_bytes(file, box).decode("utf-8", "replace") for box in _inside(file, parts[b"keys"], 8)]
    items = {}
    for item in _inside(file, parts[b"ilst"]):
        number = int.from_bytes(item.kind)
        data = next((box for box in _inside(file, item) if box.kind == b"data"), None)
        if data and 1 <= number <= len(keys):
            items[keys[number - 1]] = _text(_bytes(file, data))
    return items


def _text(data: bytes) -> str:
    kind = int.from_bytes(data[:4])
    value = data[8:]  # after its locale
    if kind in (_SIGNED, _UNSIGNED):
        return str(int.from_bytes(value, signed=kind == _SIGNED))
    if kind in (_FLOAT, _DOUBLE):
        return str(struct.unpack(">f" if kind == _FLOAT else ">d", value)[0])
    return value.decode("utf-8", "replace") if kind == _TEXT else ""


def _inside(file: BinaryIO, outer: _Box, skipped: int = 0) -> Iterator[_Box]:
    start = outer.start + skipped
    for _ in range(_MAX_BOXES):
        if start + 8 > outer.end:
            return
        file.seek(start)
        size, kind = struct.unpack(">I4s", file.read(8))
        header = 8
        if size == 1:
            (size,) = struct.unpack(">Q", file.read(8))
            header = 16
        size = size or outer.end - start
        if size < header or start + size > outer.end:
            return
        yield _Box(kind, start + header, start + size)
        start += size


def _bytes(file: BinaryIO, box: _Box) -> bytes:
    file.seek(box.start)
    return file.read(min(box.end - box.start, _MAX_BYTES))
