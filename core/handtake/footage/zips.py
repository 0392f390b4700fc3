"""Reading a zip member by member, even one that was cut off before its index."""

import mmap
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from handtake.errors import HandtakeError, HandtakeWarning
from handtake.footage.limits import MAX_FRAMES, MAX_PIECE_BYTES, check_bytes, unpacked_limit
from handtake.support.files import parsing

_LOCAL = struct.Struct("<4s2xHH4xIIIHH")  # signature, flags, method, checksum, packed, size, name and extra lengths
_SIZES_FOLLOW = 8  # a flag
_MAX_INDEX_BYTES = 400 * MAX_FRAMES


class _Member(NamedTuple):
    start: int
    method: int
    checksum: int
    packed: int
    size: int


class Zip:
    def __init__(self, path: Path) -> None:
        self.path, self._limit = path, unpacked_limit(path)
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - 1024, 0))
            if (end := file.read().rpartition(b"PK\6\6"))[1]:  # only a zip64 can have an index that is too large
                check_bytes(f"The index of {path}", struct.unpack_from("<Q", end[2], 36)[0], _MAX_INDEX_BYTES)
        try:
            with zipfile.ZipFile(path) as archive:
                self.members = {
                    m.filename.lower(): _Member(m.header_offset, m.compress_type, m.CRC, m.compress_size, m.file_size)
                    for m in archive.infolist()
                }
        except zipfile.BadZipFile:
            self.members = dict(self._walk())
            if not self.members:
                raise
            warnings.warn(f"{path} is cut off or damaged. What it holds is used.", HandtakeWarning, stacklevel=2)

    def read(self, name: str, limit: int = MAX_PIECE_BYTES) -> bytes:
        member, where = self.members[name], f"{name} in {self.path}"
        check_bytes(where, max(member.size, member.packed), min(limit, self._limit))
        with parsing(where, "whole", "Copy the file again."), self.path.open("rb") as file:
            file.seek(member.start)
            file.seek(sum(_LOCAL.unpack(file.read(_LOCAL.size))[-2:]), 1)
            data = file.read(member.packed)
            if member.method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise HandtakeError(f"{where} is packed in an unusual way. Zip it again, with deflate.")
            data = zlib.decompressobj(-15).decompress(data, member.size + 1) if member.method else data
            if zlib.crc32(data) != member.checksum:
                raise ValueError("its checksum is wrong")
            return data

    def _walk(self) -> Iterator[tuple[str, _Member]]:
        with self.path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            start = 0
            while data[start : start + 4] == b"PK\3\4" and start + _LOCAL.size <= len(data):
                _, flags, method, checksum, packed, size, named, extra = _LOCAL.unpack_from(data, start)
                body = start + _LOCAL.size + named + extra
                end = body + packed
                if flags & _SIZES_FOLLOW:
                    end = body - 1
                    while 0 <= (end := data.find(b"PK\7\x08", end + 1)) <= len(data) - 16:
                        checksum, packed, size = struct.unpack_from("<III", data, end + 4)
                        if packed == end - body:
                            break
                    end = end + 16 if end >= 0 else len(data) + 1
                if end > len(data):
                    return
                name = data[start + _LOCAL.size : body - extra].decode("utf-8", "replace").lower()
                yield name, _Member(start, method, checksum, packed, size)
                start = end


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """No more than the size that it states. Python's own `read` unpacks all that is there, and then cuts it."""
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # the others know no such limit
        raise ValueError(f"{name} is packed in an unusual way")
    with archive.open(member) as stream:
        return stream.read(member.file_size)
