"""Writing grey PNG files, several times as fast as OpenCV does, and a little larger."""

import struct

import numpy as np
from isal import isal_zlib

from handtake.arrays import Array

_UP = 2  # the filter that stores each byte less the one above it


def grey_png(picture: Array) -> bytes:
    """Of 8-bit or 16-bit whole numbers."""
    height, width = picture.shape
    octets = (picture.byteswap() if picture.itemsize > 1 and np.little_endian else picture).view(np.uint8)
    rows = np.empty((height, 1 + octets.shape[1]), np.uint8)
    rows[:, 0], rows[0, 1:] = _UP, octets[0]
    np.subtract(octets[1:], octets[:-1], out=rows[1:, 1:])
    header = b"IHDR" + struct.pack(">IIB4x", width, height, 8 * picture.itemsize)
    chunks = header, b"IDAT" + isal_zlib.compress(rows.data, 1), b"IEND"
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", isal_zlib.crc32(chunk)) for chunk in chunks)
    return b"".join([b"\x89PNG\r\n\x1a\n", *framed])
