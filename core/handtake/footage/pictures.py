"""Decoding one picture: PNG, JPEG, TIFF, BMP, EXR or NumPy. Its first bytes say which, whatever its name."""

import io
import math
import struct
import zipfile
from pathlib import Path

import cv2
import numpy as np

from handtake.errors import HandtakeError
from handtake.footage.limits import MAX_PIECE_BYTES, check_bytes, check_size
from handtake.footage.source import GLIMPSE
from handtake.footage.zips import read_member
from handtake.numeric.arrays import Array
from handtake.support.files import parsing, read_bytes

SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".exr", ".npy", ".npz")
_DEPTH_CHANNELS = ("z", "depth", "v", "y", "r")  # of an EXR, the likeliest first
_AS_STORED = cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR
_MEND = "Copy or export it again."


def picture_in(path: Path) -> Array:
    return decoded(read_bytes(path, MAX_PIECE_BYTES), path)  # OpenCV cannot open every path that Python can


def glimpse_in(path: Path) -> Array:
    """Small and grey. A JPEG is decoded only in part, which is quicker."""
    data = read_bytes(path, MAX_PIECE_BYTES)
    small = decoded(data, path, cv2.IMREAD_REDUCED_GRAYSCALE_4 if data.startswith(b"\xff\xd8") else _AS_STORED)
    grey = cv2.cvtColor(as_color(small), cv2.COLOR_BGR2GRAY)
    return cv2.resize(grey, (GLIMPSE, GLIMPSE), interpolation=cv2.INTER_AREA)


def decoded(data: bytes, name: object, flags: int = _AS_STORED) -> Array:
    """With the type and channels that it is stored in, unless OpenCV's `flags` say otherwise."""
    with parsing(name, "a whole picture", _MEND, cv2.error):
        if data.startswith(b"PK"):
            return _numpy(_only_array(data, name), name)
        if data.startswith(b"\x93NUMPY"):
            return _numpy(data, name)
        if data.startswith(b"v/1\x01"):
            return _exr(data, name)
        check_size(name, *_size(data))
        picture = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
        if picture is None:
            raise ValueError("it cannot be decoded")
        return picture


def holds_depth(picture: Array) -> bool:
    same = picture.ndim == 2 or (picture[..., 0] == picture[..., 1]).all()
    return bool(picture.dtype.itemsize > 1 and same)


def as_depth(picture: Array, name: object) -> Array:
    if not holds_depth(picture):
        raise HandtakeError(
            f"{name} is {8 * picture.dtype.itemsize}-bit {'grey' if picture.ndim == 2 else 'colour'}, which does not "
            "hold distances. Export the sensor's raw depth as 16-bit grey PNG."
        )
    return picture if picture.ndim == 2 else picture[..., 0]


def as_color(picture: Array) -> Array:
    if picture.dtype != np.uint8:
        scale = 255 if picture.dtype.kind == "f" else 1 / 257
        picture = np.clip(np.nan_to_num(picture * scale), 0, 255).astype(np.uint8)
    return cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR) if picture.ndim == 2 else np.ascontiguousarray(picture[..., :3])


def _size(data: bytes) -> tuple[int, int]:
    if data.startswith(b"\x89PNG"):
        if b"IEND" not in data[-4096:]:
            raise ValueError("it is cut off")
        return struct.unpack_from(">II", data, 16)
    if data.startswith(b"\xff\xd8"):
        return _jpeg_size(data)
    if data.startswith((b"II*\0", b"MM\0*")):
        return _tiff_size(data)
    if data.startswith(b"BM"):
        width, height = struct.unpack_from("<ii", data, 18)
        return width, abs(height)
    raise ValueError("it is not PNG, JPEG, TIFF, BMP, EXR or NumPy" if data else "it is empty")


def _jpeg_size(data: bytes) -> tuple[int, int]:
    at = 2
    while not (0xC0 <= data[at + 1] <= 0xCF and data[at + 1] not in (0xC4, 0xC8, 0xCC)):  # a start of frame
        at += 1 if data[at + 1] == 0xFF else 2 + struct.unpack_from(">H", data, at + 2)[0]
    if data.find(b"\xff\xd9", at) < 0:
        raise ValueError("it is cut off")
    height, width = struct.unpack_from(">HH", data, at + 5)
    return width, height


def _tiff_size(data: bytes) -> tuple[int, int]:
    order, tags = "<" if data.startswith(b"II") else ">", dict[int, int]()
    (start,) = struct.unpack_from(f"{order}I", data, 4)
    for entry in range(struct.unpack_from(f"{order}H", data, start)[0]):
        tag, kind = struct.unpack_from(f"{order}HH", data, start + 2 + 12 * entry)
        tags.setdefault(tag, struct.unpack_from(order + ("H" if kind == 3 else "I"), data, start + 10 + 12 * entry)[0])
    return tags[256], tags[257]


def _numpy(data: bytes, name: object) -> Array:
    """Read by hand, so that nothing is unpickled, and nothing is allocated on the header's word."""
    stream = io.BytesIO(data)
    major, _ = np.lib.format.read_magic(stream)
    header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, columns_first, dtype = header(stream)
    sides = [side for side in shape if side != 1]
    if dtype.kind not in "uif" or not (len(sides) == 2 or sides[2:] in ([3], [4])):
        raise HandtakeError(f"{name} holds {dtype} of shape {shape}. Store one picture in each file, rows by columns.")
    check_size(name, sides[1], sides[0])
    array = np.frombuffer(data, dtype, math.prod(sides), stream.tell())
    array = array.reshape(sides, order="F" if columns_first else "C").astype(dtype.newbyteorder("="), order="C")
    return array if array.ndim == 2 else array[..., 2::-1]


def _only_array(data: bytes, name: object) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        member = min(archive.infolist(), key=lambda member: ("depth" not in member.filename.lower(), -member.file_size))
        check_bytes(name, member.file_size)
        return read_member(archive, member.filename)


def exr_channels(data: bytes, name: object) -> dict[str, Array]:
    """By their names in lower case."""
    import OpenEXR

    for part in OpenEXR.File(io.BytesIO(data), header_only=True).parts:
        low, high = (corner.tolist() for corner in part.header["dataWindow"])
        width, height = high[0] - low[0] + 1, high[1] - low[1] + 1
        check_size(name, width, height)
        check_bytes(name, 4 * width * height * len(part.header["channels"]), 4 * MAX_PIECE_BYTES)
    parts = OpenEXR.File(io.BytesIO(data), separate_channels=True).parts
    channels = {key.lower(): channel.pixels for part in parts for key, channel in part.channels.items()}
    if not channels:
        raise ValueError("its pixels cannot be read")
    return channels


def _exr(data: bytes, name: object) -> Array:
    channels = exr_channels(data, name)

    def rank(key: str) -> tuple[bool, int]:
        return "depth" not in key, (*_DEPTH_CHANNELS, key.rpartition(".")[2]).index(key.rpartition(".")[2])

    return np.array(channels[min(channels, key=rank)], np.float32)
