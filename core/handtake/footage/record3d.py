"""Record3D's `.r3d`, from an iPhone or iPad: a zip of JPEG colour, LZFSE depth and JSON metadata."""

import json
import re
import struct
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import lzfse
import numpy as np
from scipy.spatial.transform import Rotation

from handtake.footage.breathing import steadied
from handtake.footage.lenses import lens_from
from handtake.footage.limits import check_bytes, check_frames, check_size, text_limit, unpacked_limit
from handtake.footage.pictures import as_color, decoded
from handtake.footage.source import Source, Stream, stream_of
from handtake.footage.zips import Zip
from handtake.geometry.lens import Lens
from handtake.geometry.rigid import rigid
from handtake.numeric.arrays import Array
from handtake.support.files import decoded_text, parsing
from handtake.support.progress import Progress

_WHAT, _MEND = "a Record3D recording", "Export it from the app again."
_ARKIT_FROM_CAMERA = np.diag([1.0, -1, -1, 1])  # its camera has y up, and looks along -z
_DOWN = np.array([0.0, -1, 0])  # in its world


def read(path: Path, progress: Progress) -> Source:
    with parsing(path, _WHAT, _MEND):
        archive = Zip(path)
        root = min((name for name in archive.members if name.rpartition("/")[2] == "metadata"), key=len, default=None)
        if root is None:
            raise ValueError("it has no metadata")
        text, root = decoded_text(archive.read(root, text_limit(path))), root.removesuffix("metadata")
        found = (re.fullmatch(rf"{re.escape(root)}rgbd/(0|[1-9][0-9]*)\.depth", name) for name in archive.members)
        numbers, metadata = sorted(int(match[1]) for match in found if match), json.loads(text)
        if not numbers:
            raise ValueError("it has no depth")
        check_frames(path, len(numbers))
        shape, limit = metadata["w"] / metadata["h"], unpacked_limit(path)
        colored = [number for number in numbers if f"{root}rgbd/{number}.jpg" in archive.members]

        def depth(index: int) -> Array:
            name = f"{root}rgbd/{numbers[index]}.depth"
            return _depth(archive.read(name), shape, f"{name} in {path}", limit)

        def color(index: int) -> Array:
            name = f"{root}rgbd/{colored[index]}.jpg"
            return as_color(decoded(archive.read(name), f"{name} in {path}"))

        source = Source(path, _WHAT, stream_of(len(numbers), depth))
        if colored:
            pairs = np.where(np.isin(numbers, colored), np.searchsorted(colored, numbers), -1)
            source = replace(source, color=Stream(len(colored), (int(metadata["w"]), int(metadata["h"])), color))
            source = replace(source, pairs=pairs)
        if f"{root}sound.m4a" in archive.members:
            source = replace(source, packed_sound=partial(archive.read, f"{root}sound.m4a"))
        return described(source, text, np.array(numbers))


def described(source: Source, text: str, numbers: Array | None) -> Source:
    """With what the metadata says. `numbers` are the frames' places in its lists."""
    with parsing(f"The metadata of {source.path}", "Record3D's", _MEND):
        metadata: dict[str, Any] = json.loads(text)
        numbers = np.arange(source.lead.count) if numbers is None else numbers
        matrix = metadata["K"]  # column by column, for the colour's size
        lens = lens_from(source.path, (metadata["w"], metadata["h"]), [matrix[k] for k in (0, 4, 6, 7)])
        depth = source.depth and replace(source.depth, lens=Lens(lens.camera.resized(*source.depth.size)))
        source = replace(source, depth=depth, color=source.color and replace(source.color, lens=lens), unit=1.0)
        source = replace(source, fps=float(metadata.get("fps", 0)) or None, numbers=numbers - numbers[0])
        if len(times := metadata.get("frameTimestamps") or ()) > numbers[-1]:
            source = replace(source, times=np.array(times, float)[numbers].reshape(len(numbers)))
        if len(intrinsics := metadata.get("perFrameIntrinsicCoeffs") or ()) > numbers[-1]:
            source = steadied(source, lens.camera, np.array(intrinsics, float)[numbers].reshape(len(numbers), 4))
        poses = np.array(metadata.get("poses") or (), float).reshape(-1, 7)
        # The front camera stores poses that never change.
        if len(poses) <= numbers[-1] or not np.ptp(poses, axis=0).any():
            return source
        world_from_camera = _matrices(poses[numbers]) @ _ARKIT_FROM_CAMERA
        # Poses that start from nothing are relative to `initPose`, which knows of gravity.
        relative = np.allclose(poses[0], (0, 0, 0, 1, 0, 0, 0), atol=1e-4) and any(metadata.get("initPose", ()))
        down = _DOWN @ _matrices(np.array(metadata["initPose"], float))[:3, :3] if relative else _DOWN
        return replace(source, world_from_camera=world_from_camera, down=down)


def _matrices(poses: Array) -> Array:
    if not (np.abs(poses) < 1e9).all():
        raise ValueError("a pose is not a number")
    return rigid(Rotation.from_quat(poses[..., :4]).as_matrix(), poses[..., 4:])


def _depth(data: bytes, shape: float, name: str, limit: int) -> Array:
    """Its size is not always stored, but its shape is the colour's."""
    with parsing(name, "a whole picture", _MEND, lzfse.error):
        check_bytes(name, _unpacked_bytes(data), limit)
        metres = np.frombuffer(lzfse.decompress(data), "<f4")
        height = round((len(metres) / shape) ** 0.5)
        check_size(name, len(metres) // max(height, 1), height)
        return metres.reshape(height, -1)


def _unpacked_bytes(data: bytes) -> int:
    """From the headers of LZFSE's blocks."""
    at = total = 0
    while (kind := data[at : at + 4]) != b"bvx$":
        (size,) = struct.unpack_from("<I", data, at + 4)
        if kind == b"bvx2":
            literals, matches, header = struct.unpack_from("<QQI", data, at + 8)
            at += max(header, 32) + (literals >> 20 & 0xFFFFF) + (matches >> 40 & 0xFFFFF)
        elif kind in (b"bvxn", b"bvx-"):
            at += 12 + struct.unpack_from("<I", data, at + 8)[0] if kind == b"bvxn" else 8 + size
        else:
            raise ValueError("it is not LZFSE")
        total += size
    return total
