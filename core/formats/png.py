"""Writing PNG, where Blender is not at hand or would weigh the colours by the alpha."""

import struct
import zlib

import numpy as np

from ..support.arrays import Array

_COLOUR_TYPES = {1: 0, 3: 2, 4: 6}  # by the number of channels
_UP_FILTER = 2


def png_of(pixels: Array) -> bytes:
    """(rows from the top, columns, 1, 3 or 4) unsigned integers of 8 or 16 bits."""
    rows, columns, channels = pixels.shape
    stored = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">")).view(np.uint8).reshape(rows, -1)
    lines = np.full((rows, stored.shape[1] + 1), _UP_FILTER, np.uint8)
    lines[:, 1:] = stored
    lines[1:, 1:] -= stored[:-1]
    header = struct.pack(">IIBBBBB", columns, rows, 8 * pixels.itemsize, _COLOUR_TYPES[channels], 0, 0, 0)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(lines.tobytes(), 1), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
