"""Whether a file from Blender has its end. On a full disk several of its writers stop, and report success."""

import json
import os
import struct
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

_TAIL = 64  # bytes, which hold any of these endings
_ENDINGS = {
    ".blend": bytes.fromhex("b1ea928f"),  # of Zstandard's seek table, since we always compress
    ".fbx": bytes.fromhex("f85a8c6adef5d97eece90ce3758f290b"),
    ".png": b"IEND\xaeB`\x82",
}


def is_complete(path: Path) -> bool:
    """By the format's own length or ending. A file of another format is taken as complete."""
    kind = path.suffix.lower()
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        if kind in _ENDINGS:
            return _tail(file, size).endswith(_ENDINGS[kind])
        try:
            return kind not in _CHECKS or _CHECKS[kind](file, size)
        except (struct.error, ValueError):
            return False


def _tail(file: BinaryIO, size: int) -> bytes:
    file.seek(max(size - _TAIL, 0))
    return file.read()


def _fields(file: BinaryIO, offset: int, layout: str) -> tuple:
    file.seek(offset)
    return struct.unpack(layout, file.read(struct.calcsize(layout)))


def _glb(file: BinaryIO, size: int) -> bool:
    return _fields(file, 8, "<I") == (size,)


def _gltf(file: BinaryIO, size: int) -> bool:
    return "asset" in json.load(file)


def _alembic(file: BinaryIO, size: int) -> bool:
    """Ogawa's header has a byte that is set on closing, and the offset of the root group, which is written last."""
    frozen, root = _fields(file, 5, "<B2xQ")
    (children,) = _fields(file, root, "<Q")
    return frozen == 0xFF and root + 8 * (1 + children) <= size


def _usd(file: BinaryIO, size: int) -> bool:
    """The exporter first saves an empty stage, so a file without a prim is incomplete too."""
    if file.read(8) != b"PXR-USDC":
        return _tail(file, size).rstrip().endswith(b"\n}")  # only the root prim's brace starts a line
    (contents,) = _fields(file, 16, "<Q")
    (count,) = _fields(file, contents, "<Q")
    sections = (_fields(file, contents + 8 + 32 * index, "<16sQ8x") for index in range(count))
    starts = {name.rstrip(b"\0"): start for name, start in sections}
    return b"PATHS" in starts and _fields(file, starts[b"PATHS"], "<Q")[0] > 1


def _mp4(file: BinaryIO, size: int) -> bool:
    """Its boxes fill it exactly, and one is the index, which is written last."""
    offset = 0
    kinds = set()
    while offset < size:
        length, kind = _fields(file, offset, ">I4s")
        if length == 1:
            (length,) = _fields(file, offset + 8, ">Q")
        if not length:
            return False
        kinds.add(kind)
        offset += length
    return offset == size and b"moov" in kinds


_CHECKS: dict[str, Callable[[BinaryIO, int], bool]] = {
    ".glb": _glb,
    ".gltf": _gltf,
    ".abc": _alembic,
    ".usd": _usd,
    ".usda": _usd,
    ".usdc": _usd,
    ".mp4": _mp4,
}
