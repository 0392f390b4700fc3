"""RealSense's `.bag`, which is ROS 1's: records in chunks.

It is read from the front and not by its index, which a recording that was cut off does not have.
"""

import bz2
import io
import struct
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import cv2
import lz4.frame
import numpy as np
from scipy.spatial.transform import Rotation

from handtake.errors import HandtakeError
from handtake.footage.limits import check_bytes, unpacked_limit
from handtake.footage.realsense import MEND, WHAT, Contents, topic_parts
from handtake.footage.ros import Message
from handtake.footage.source import Source
from handtake.geometry.rigid import rigid
from handtake.numeric.arrays import Array
from handtake.support.files import MALFORMED, parsing
from handtake.support.progress import Progress

START = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CONNECTION = b"\2", b"\5", b"\7"
_DAMAGE: tuple[type[Exception], ...] = (*MALFORMED, OSError, HandtakeError)
_LONGEST_HEADER = 1 << 16
_LAST_CHUNK = 64 << 20  # the most that is read of a chunk whose length was never filled in


def read(path: Path, progress: Progress) -> Source:
    contents, topics = Contents(path), dict[bytes, tuple[str, str]]()
    limit = unpacked_limit(path)

    @lru_cache(maxsize=3)
    def chunk_at(start: int) -> bytes:
        with path.open("rb") as file:
            file.seek(start)
            _, fields, length = next(_records(file))
            check_bytes(f"A chunk of {path}", max(length, size := struct.unpack("<I", fields["size"])[0]), limit)
            data = file.read(length or _LAST_CHUNK)
        unpacker = {b"lz4": lz4.frame.LZ4FrameDecompressor, b"bz2": bz2.BZ2Decompressor}.get(fields["compression"])
        return unpacker().decompress(data, min(size or _LAST_CHUNK, limit)) if unpacker else data

    def picture(place: tuple[int, slice]) -> Array:
        with parsing(f"A picture in {path}", "whole", "Copy the file again.", cv2.error):
            return Message(memoryview(chunk_at(place[0]))[place[1]]).image(path)

    with parsing(path, WHAT, MEND), path.open("rb") as file:
        if file.read(len(START)) != START:
            raise ValueError("it does not start as a ROS bag does")
        total = path.stat().st_size
        try:
            for start, fields, length in _records(file):
                progress("Opening", start >> 20, (total >> 20) + 1)
                if fields["op"] == _CHUNK:
                    try:
                        _note(contents, topics, start, chunk_at(start))
                    except _DAMAGE:
                        contents.damaged = True
                contents.damaged |= file.tell() + length > total or not length
        except MALFORMED:
            contents.damaged = True
        return contents.source(picture)


def _records(file: BinaryIO) -> Iterator[tuple[int, dict[str, bytes], int]]:
    """Each one's start, its header, and the length of its data, at which the file then stands."""
    while size := file.read(4):
        start, fields = file.tell() - 4, {}
        header = io.BytesIO(file.read(min(struct.unpack("<I", size)[0], _LONGEST_HEADER)))
        while size := header.read(4):
            key, _, value = header.read(struct.unpack("<I", size)[0]).partition(b"=")
            fields[key.decode()] = value
        (length,) = struct.unpack("<I", file.read(4))
        end = file.tell() + length
        yield start, fields, length
        file.seek(end)


def _note(contents: Contents, topics: dict[bytes, tuple[str, str]], start: int, chunk: bytes) -> None:
    for _, fields, length in _records(stream := io.BytesIO(chunk)):
        place = slice(stream.tell(), stream.tell() + length)
        if place.stop > len(chunk):
            raise ValueError("a message is cut off")
        if fields["op"] == _CONNECTION:
            topics[fields["conn"]] = topic_parts(fields["topic"].decode())
        elif fields["op"] == _MESSAGE:
            (name, subject), message = topics.get(fields["conn"], ("", "")), Message(memoryview(chunk)[place])
            channel = contents.channels[name]
            if subject == "image/data":
                seconds, nanoseconds = struct.unpack("<II", fields["time"])
                arrival = seconds * 10**9 + nanoseconds
                channel.stamps[arrival], channel.places[arrival] = message.header(), (start, place)
            elif subject == "unit":
                contents.unit = float(f"{message.number('f'):.6g}")
            elif subject == "info":
                channel.fps = message.number() or None
            elif subject == "info/camera_info":
                _, (height, width), model = message.header(), message.numbers("I", 2), message.text()
                distortion, matrix = message.numbers("d", message.number()), message.numbers("d", 9)
                contents.set_lens(name, (width, height), [matrix[k] for k in (0, 4, 2, 5)], distortion, model)
            elif subject.startswith("tf/"):
                shift, turn = np.array(message.numbers("d", 3)), Rotation.from_quat(message.numbers("d", 4))
                channel.from_reference = rigid(turn.as_matrix(), shift)
