"""Blender's glTF exporter gives each rotation key either sign, and a player that lerps them spins the long way."""

import json
import struct
from pathlib import Path

import numpy as np

_JSON_START, _CHUNK_HEADER, _FLOAT = 20, 8, 5126


def align_signs(path: Path) -> None:
    """In a .glb that Blender has just written, make each rotation key the one of its two that is nearer the last."""
    data = bytearray(path.read_bytes())
    (length,) = struct.unpack_from("<I", data, _JSON_START - _CHUNK_HEADER)
    gltf = json.loads(data[_JSON_START : _JSON_START + length])
    for animation in gltf.get("animations", ()):
        for channel in animation["channels"]:
            sampler = animation["samplers"][channel["sampler"]]
            accessor = gltf["accessors"][sampler["output"]]
            if channel["target"]["path"] != "rotation" or accessor["componentType"] != _FLOAT:
                continue
            start = _JSON_START + length + _CHUNK_HEADER + accessor.get("byteOffset", 0)
            start += gltf["bufferViews"][accessor["bufferView"]].get("byteOffset", 0)
            each = 3 if sampler.get("interpolation") == "CUBICSPLINE" else 1  # a key lies between its tangents
            keys = np.frombuffer(data, "<f4", 4 * accessor["count"], start).reshape(-1, each, 4)
            turns = keys[:, each // 2]
            keys[1:] *= np.cumprod(np.where((turns[1:] * turns[:-1]).sum(1) < 0, -1, 1))[:, None, None]
    path.write_bytes(data)
