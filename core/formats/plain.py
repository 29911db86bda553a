"""PLY, OBJ and PNG as bytes, written without Blender. The same input always gives the same bytes.

`plyfile` writes the same PLY, but face by face, and over 100 times as slowly (`python -m benchmarks ply`).
"""

import struct
import zlib
from collections.abc import Mapping

import numpy as np

from ..support.arrays import Array, Floats, Ints


def ply(points: Floats, labels: Mapping[str, Ints], triangles: Ints | None = None) -> bytes:
    vertices = np.rec.fromarrays([*points.T, *labels.values()], formats=["<f4"] * 3 + ["<i4"] * len(labels))
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(points)}"]
    header += [*(f"property float {axis}" for axis in "xyz"), *(f"property int {name}" for name in labels)]
    faces = np.zeros(0 if triangles is None else len(triangles), [("count", "u1"), ("corners", "<i4", 3)])
    if triangles is not None:
        faces["count"], faces["corners"] = 3, triangles
        header += [f"element face {len(faces)}", "property list uchar int vertex_indices"]
    return "\n".join([*header, "end_header\n"]).encode() + vertices.tobytes() + faces.tobytes()


def obj(points: Floats, triangles: Ints) -> bytes:
    """Y is up, as is the format's custom."""
    x, y, z = points.T
    y_up = np.column_stack([x, z, -y]) + 0.0  # adding 0 turns -0.0 into 0.0
    vertices = "v %.7g %.7g %.7g\n" * len(points) % tuple(y_up.ravel().tolist())
    return (vertices + "s 1\n" + "f %d %d %d\n" * len(triangles) % tuple((triangles + 1).ravel().tolist())).encode()


def png(pixels: Array, level: int = -1) -> bytes:
    """From (rows, columns), or (rows, columns, 3 or 4), of uint8 or uint16. `level` is zlib's."""

    def chunk(kind: bytes, content: bytes) -> bytes:
        return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))

    colour_type = 0 if pixels.ndim == 2 else {3: 2, 4: 6}[pixels.shape[2]]
    header = struct.pack(">IIBBBBB", pixels.shape[1], pixels.shape[0], 8 * pixels.itemsize, colour_type, 0, 0, 0)
    stored = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">")).view(np.uint8).reshape(len(pixels), -1)
    rows = zlib.compress(np.pad(stored, ((0, 0), (1, 0))).tobytes(), level)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")
