"""RealSense's `.db3`, which is ROS 2's: a table of messages in SQLite."""

import os
import sqlite3
import weakref
from contextlib import suppress
from pathlib import Path, PurePath
from urllib.parse import quote

import cv2
import numpy as np
import zstandard

from handtake.errors import HandtakeError
from handtake.footage.limits import MAX_PIECE_BYTES, check_bytes, unpacked_limit
from handtake.footage.pictures import decoded
from handtake.footage.realsense import MEND, WHAT, Contents, topic_parts
from handtake.footage.ros import Message
from handtake.footage.source import Source
from handtake.geometry.rigid import rigid
from handtake.numeric.arrays import Array
from handtake.support.files import MALFORMED, parsing
from handtake.support.progress import Progress

_ZSTD = b"\x28\xb5\x2f\xfd"
_FAULTS = sqlite3.Error, zstandard.ZstdError, cv2.error
_DAMAGE: tuple[type[Exception], ...] = (*MALFORMED, *_FAULTS, HandtakeError)
_DEPTH_PREAMBLE = 12  # bytes before the PNG in a compressedDepth message
_SCAN = (
    "SELECT id, topic_id, timestamp, CASE WHEN length(data) < 8192 THEN data END FROM messages WHERE id > ? ORDER BY id"
)


def read(path: Path, progress: Progress) -> Source:
    with parsing(path, WHAT, MEND, *_FAULTS):
        database = _connected(path)

        def picture(place: tuple[int, str]) -> Array:
            with parsing(f"A picture in {path}", "whole", "Copy the file again.", *_FAULTS):
                (data,) = database.execute("SELECT data FROM messages WHERE id = ?", place[:1]).fetchone()
                message = _message(path, data)
                if place[1] == "image/data":
                    return message.image(path)
                _, _, packed = message.header(), message.text(), message.bytes()
                skipped = _DEPTH_PREAMBLE * place[1].endswith("Depth")
                return decoded(packed[skipped:].tobytes(), f"A picture in {path}")

        weakref.finalize(picture, database.close)
        return _contents(path, database, progress).source(picture)


def _connected(path: Path) -> sqlite3.Connection:
    """Only a write-ahead log is worth SQLite's locks. Without them it reads what a killed recorder left, as it is."""
    logged = path.with_name(f"{path.name}-wal").exists()
    address = f"{sqlite_uri(path.absolute())}?{'mode=ro' if logged else 'immutable=1'}"
    database = sqlite3.connect(address, uri=True, check_same_thread=False)
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_PIECE_BYTES)
    database.execute("PRAGMA writable_schema = ON")  # lets it open a file that is shorter than its header says
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if not {"topics", "messages"} <= tables:
        database.close()
        raise ValueError("it has no messages")
    return database


def sqlite_uri(path: PurePath) -> str:
    """SQLite takes no host, so the server of a Windows share goes into the path."""
    name = path.as_posix().replace("//?/UNC/", "//", 1).removeprefix("//?/")
    return f"file://{'' if name.startswith('/') else '/'}{quote(os.fsencode(name), '/:')}"


def _contents(path: Path, database: sqlite3.Connection, progress: Progress) -> Contents:
    contents, last, total = Contents(path), 0, 0
    topics = {number: topic_parts(name) for number, name in database.execute("SELECT id, name FROM topics")}
    with suppress(sqlite3.Error):
        total = database.execute("SELECT max(id) FROM messages").fetchone()[0] or 0
    # Python reads a row ahead, and so would lose the last good one with the first bad one.
    for rows in (4096, 1):
        try:
            while batch := database.execute(f"{_SCAN} LIMIT {rows}", (last,)).fetchall():
                for number, topic, arrival, data in batch:
                    try:
                        _note(contents, *topics.get(topic, ("", "")), number, int(arrival), data)
                    except _DAMAGE:
                        contents.damaged = True
                if batch[-1][0] <= last:
                    raise sqlite3.DatabaseError("its rows are out of order")
                last = batch[-1][0]
                progress("Opening", last, max(total, last))
        except sqlite3.DatabaseError:
            contents.damaged = True
    return contents


def _note(contents: Contents, name: str, subject: str, number: int, arrival: int, data: bytes) -> None:
    channel = contents.channels[name]
    if subject.startswith("image/data"):
        channel.places[arrival] = number, subject
    elif subject in ("unit", "info", "camera_info", "image/metadata") or subject.startswith("tf/"):
        text = _message(contents.path, data).text()
        said = {key: value for key, _, value in (pair.partition("=") for pair in text.split(";"))}
        if subject == "unit":
            contents.unit = float(text)
        elif subject == "info":
            channel.fps = float(said["fps"]) or None
        elif subject == "image/metadata":
            channel.stamps[arrival] = float(said["timestamp"]) / 1000
            if name == "Depth" and not contents.unit:
                contents.unit = float(said.get("depth_units", 0))
        elif subject == "camera_info":
            numbers = [float(said[key]) for key in ("width", "height", "fx", "fy", "ppx", "ppy")]
            contents.set_lens(name, numbers[:2], numbers[2:], _numbers(said["coeffs"]).tolist(), said["model"])
        else:
            channel.from_reference = rigid(_numbers(said["rotation"]).reshape(3, 3).T, _numbers(said["translation"]))


def _message(path: Path, data: bytes) -> Message:
    if data.startswith(_ZSTD):
        check_bytes(f"A message in {path}", zstandard.frame_content_size(data), limit := unpacked_limit(path))
        data = zstandard.decompress(data, limit)
    return Message(data, cdr=True)


def _numbers(text: str) -> Array:
    return np.array(text.split(","), float)
