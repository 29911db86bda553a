"""Points as text: x, y and z in each row, perhaps with a header, and with any further columns."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from math import hypot
from pathlib import Path

import numpy as np

from ..support import limits
from ..support.arrays import Floats
from ..support.errors import ArbormorphError
from . import node_table
from .headings import header_of, width_of
from .text import HEAD_BYTES, Rows, head_of, is_number, lines_in_blocks, lines_of

_SWC_WIDTH, _TREEQSM_WIDTH, _TREEQSM_AXIS = 7, 10, slice(5, 8)
_TELLING_ROWS = 20


def _head(path: Path) -> tuple[Rows, int]:
    """Its first rows, and the first of those that has a point."""
    head = head_of(path)
    rows = Rows.of(lines_of(head)[: -1 if len(head) == HEAD_BYTES else None])
    for row in range(len(rows)):
        cells = rows.cells(row)
        if sum(map(is_number, cells)) >= max(3, len(cells) / 2):
            return rows, row
    raise ArbormorphError(f"line {rows.numbers[0] if len(rows) else 1}: it holds no points. Expected x, y and z.")


def holds_points(path: Path) -> bool:
    """Whether a table is no skeleton and no cylinder model."""
    rows, first = _head(path)
    header, width = header_of(rows, first, node_table.HEADINGS), width_of(rows, first)
    if header and not header.may_be_prose:
        found = header.columns(node_table.HEADINGS).keys()
        has_links = "parent" in found or ("id" in found and found & {"radius", "diameter", "type"})
        return found >= {"x", "y", "z"} and not has_links
    sample = [rows.cells(row) for row in range(first, min(first + _TELLING_ROWS, len(rows)))]
    if not all(is_number(cell) for cells in sample for cell in cells[:3]):
        return False
    starts = [float(cells[0]) for cells in sample]
    if all(map(float.is_integer, starts)):  # ids or orders, unless the points are in whole millimetres
        return width == 3 or (width < _SWC_WIDTH and len(set(starts)) < len(starts))
    axis = sample[0][_TREEQSM_AXIS]
    is_treeqsm = width >= _TREEQSM_WIDTH and all(map(is_number, axis)) and abs(hypot(*map(float, axis)) - 1) < 0.02
    return not is_treeqsm


def parts_of(path: Path) -> Iterator[Floats]:
    rows, first = _head(path)
    header, columns = header_of(rows, first, node_table.HEADINGS), [0, 1, 2]
    if header:
        found = header.columns(node_table.HEADINGS)
        if not (missing := [axis for axis in "xyz" if axis not in found]):
            columns = [found[axis] + header.lacks_one for axis in "xyz"]
        elif not header.may_be_prose:
            raise header.refusal(missing, "x, y and z")
    yield from columns_of(path, columns, int(rows.numbers[first]) - 1, limits.CLOUD_POINTS + 1)


def columns_of(path: Path, columns: list[int], above: int, most: int) -> Iterator[Floats]:
    """Of at most so many rows, below the lines `above`."""
    done, separator = 0, Rows.of(lines_of(head_of(path))[above:]).separator
    for lines in lines_in_blocks(path, limits.CLOUD_BYTES):
        skipped = min(max(above - done, 0), len(lines))
        own = lines[skipped:]
        part = _at_once(own[:most], columns, separator) if most else None
        part = _row_by_row(own, columns, done + skipped, most) if part is None else part
        done, most = done + len(lines), most - len(part)
        yield part


def _at_once(lines: list[str], columns: list[int], separator: str | None) -> Floats | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # of a block without rows
            table = np.loadtxt(lines, delimiter=separator, usecols=columns, ndmin=2)
    except ValueError:
        return None
    is_plain = separator != "," or any("." in line for line in lines[:_TELLING_ROWS])  # or are they decimal commas?
    return table.reshape(-1, 3) if is_plain else None


def _row_by_row(lines: list[str], columns: list[int], before: int, most: int) -> Floats:
    """For quotes, decimal commas, points without a position, and the counts that start each scan of a .pts."""
    rows = Rows.of(lines)
    rows = replace(rows, numbers=rows.numbers + before)
    is_count = [row < len(rows) - 1 and line.strip(" \t,;").isdecimal() for row, line in enumerate(rows.lines)]
    chosen = np.flatnonzero(~np.array(is_count, bool))[:most]
    named = dict(zip("xyz", columns, strict=True))
    return rows.table(chosen, named, ("x", "y", "z")) if len(chosen) else np.empty((0, 3))
