"""What a PLY file says that it holds.

PLY is not left to `plyfile`. That refuses a byte order mark, a comment outside ASCII, decimal commas and int64, and
its errors in the data name no line. See also `cloud_ply`, `plain` and `python -m benchmarks ply`.
"""

import re
from dataclasses import dataclass, field

from ..support.errors import ArbormorphError
from .text import HEAD_BYTES, decode, split_lines

_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {
    "char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4",
    "double": "f8", "int8": "i1", "uint8": "u1", "int16": "i2", "uint16": "u2", "int32": "i4", "uint32": "u4",
    "int64": "i8", "uint64": "u8", "float32": "f4", "float64": "f8",
}  # fmt: skip


@dataclass(frozen=True)
class Element:
    """`properties` has numpy's type of each: one for a number; for a list, its count's and its items'."""

    count: int
    properties: dict[str, list[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Header:
    """`order` is numpy's sign for the byte order, and empty for text. `lines` counts those of the header."""

    order: str
    elements: dict[str, Element]
    lines: int

    def count(self, name: str) -> int:
        return self.elements[name].count if name in self.elements else 0

    @property
    def is_cloud(self) -> bool:
        return "vertex" in self.elements and not any(map(self.count, ("edge", "face", "tristrips")))

    @property
    def is_skeleton(self) -> bool:
        return self.count("edge") > 0 and not self.count("face") and not self.count("tristrips")


def header_of(head: bytes) -> Header:
    order: str | None = None
    elements: dict[str, Element] = {}
    for number, line in enumerate(split_lines(decode(head[:HEAD_BYTES])), 1):
        match line.lower().split():
            case ["format", kind, *_] if kind in _ORDERS:
                order = _ORDERS[kind]
            case ["element", name, count] if re.fullmatch("[0-9]{1,18}", count) and name not in elements:
                elements[name] = last = Element(int(count))
            case ["property", kind, name] if elements and kind in _TYPES and name not in last.properties:
                last.properties[name] = [_TYPES[kind]]
            case ["property", "list", count, kind, name] if elements and {count, kind} <= _TYPES.keys():
                last.properties[name] = [_TYPES[count], _TYPES[kind]]
            case ["end_header"] if order is not None:
                return Header(order, elements, number)
            case ["format" | "element" | "property" | "end_header", *_]:
                raise ArbormorphError(f"line {number}: {line[:60]!r} does not fit a PLY header here. Export it again.")
    raise ArbormorphError("line 1: expected a PLY header, from 'ply' to 'end_header'. Export it again.")
