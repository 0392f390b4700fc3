"""Writing grey PNG files. A 640 by 480 depth picture takes a third of the time of `cv2.imencode`, at its size."""

import struct

import numpy as np
from isal import isal_zlib

from handtake.numeric.arrays import Array

_UP = 2  # the filter that stores each byte less the one above it
_PLAIN = 8  # bytes


def grey_png(picture: Array) -> bytes:
    """Of 8-bit or 16-bit whole numbers."""
    height, width = picture.shape
    octets = (picture.byteswap() if picture.itemsize > 1 and np.little_endian else picture).view(np.uint8)
    rows = np.empty((height, 1 + octets.shape[1]), np.uint8)
    rows[:, 0], rows[0, 1:] = _UP, octets[0]
    np.subtract(octets[1:], octets[:-1], out=rows[1:, 1:])
    header = b"IHDR" + struct.pack(">IIB4x", width, height, 8 * picture.itemsize)
    chunks = header, b"IDAT" + _deflated(rows.reshape(-1).data), b"IEND"
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", isal_zlib.crc32(chunk)) for chunk in chunks)
    return b"".join([b"\x89PNG\r\n\x1a\n", *framed])


def _deflated(octets: memoryview) -> bytes:
    """A zlib stream, the same in every process.

    With no history, ISA-L's level 1 hashes an address from the stack, and now and then finds another match for it.
    So the first bytes are stored plainly, and given to it as history.
    """
    first, rest = bytes(octets[:_PLAIN]), octets[_PLAIN:]
    packer = isal_zlib.compressobj(1, wbits=-isal_zlib.MAX_WBITS, zdict=first)
    start = b"\x78\x01" + struct.pack("<BHH", 0, len(first), len(first) ^ 0xFFFF) + first
    return b"".join([start, packer.compress(rest), packer.flush(), struct.pack(">I", isal_zlib.adler32(octets))])
