"""Passing nested data between processes, as JSON and arrays. Only the classes of `messages` arrive as themselves."""

import io
import json
from dataclasses import fields, is_dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

from . import messages

_CLASSES = {name: kind for name, kind in vars(messages).items() if isinstance(kind, type) and is_dataclass(kind)}


def pack(data: Any) -> bytes:
    arrays: list[np.ndarray] = []
    numbers: dict[int, int] = {}  # an array that is used twice is stored once

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, SimpleNamespace):
            return {"$object": vars(value)}
        if is_dataclass(value):
            members = {field.name: getattr(value, field.name) for field in fields(value)}
            name = type(value).__name__
            return {"$object": members, "$class": name if _CLASSES.get(name) is type(value) else ""}
        if not isinstance(value, np.ndarray | bytes):
            raise TypeError(f"{type(value)} cannot be packed")
        if id(value) not in numbers:
            numbers[id(value)] = len(arrays)
            arrays.append(np.frombuffer(value, np.uint8) if isinstance(value, bytes) else value)
        return {"$bytes" if isinstance(value, bytes) else "$array": numbers[id(value)]}

    stream, text = io.BytesIO(), json.dumps(data, default=plain)
    for array in (np.frombuffer(text.encode(), np.uint8), *arrays):
        np.save(stream, array, allow_pickle=False)
    return stream.getvalue()


def unpack(data: bytes) -> Any:
    stream, arrays = io.BytesIO(data), []
    while stream.tell() < len(data):
        arrays.append(np.load(stream, allow_pickle=False))

    def rich(value: dict[str, Any]) -> Any:
        match value:
            case {"$object": members}:
                return _CLASSES.get(value.get("$class", ""), SimpleNamespace)(**members)
            case {"$array": number}:
                return arrays[number + 1]
            case {"$bytes": number}:
                return arrays[number + 1].tobytes()
        return value

    return json.loads(arrays[0].tobytes(), object_hook=rich)


class Names:
    """Stands in for a module that only the other process can load: each attribute is its own name."""

    def __getattr__(self, name: str) -> str:
        return name
