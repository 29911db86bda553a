"""Points as text: x, y and z in each row, perhaps with a header, and with any further columns."""

import re
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from math import hypot
from pathlib import Path

import numpy as np

from ..reconstruction.cloud_scan import GROUND, Scan, label_fields
from ..support import limits
from ..support.arrays import Floats
from ..support.errors import ArbormorphError, counted
from . import node_table
from .cloud_units import Converter, Units
from .headings import Header, header_of, width_of
from .text import HEAD_BYTES, UNKNOWN, Rows, head_of, is_number, lines_in_blocks, lines_of, opened

_SWC_WIDTH, _TREEQSM_WIDTH, _TREEQSM_AXIS = 7, 10, slice(5, 8)
_TELLING_ROWS = 20
_DEGREES = {"x": ("longitude", "lon", "long", "lng"), "y": ("latitude", "lat")}
_HEADINGS = node_table.HEADINGS | {
    "x": (*node_table.HEADINGS["x"], "easting", *_DEGREES["x"]),
    "y": (*node_table.HEADINGS["y"], "northing", *_DEGREES["y"]),
    "z": (*node_table.HEADINGS["z"], "elevation", "elev", "altitude", "alt", "height"),
}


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
    header, width = header_of(rows, first, _HEADINGS), width_of(rows, first)
    if header and not header.may_be_prose:
        found = header.columns(_HEADINGS).keys()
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


def parts_of(path: Path, notes: list[str]) -> Iterator[Scan]:
    """In metres, if the header names longitude and latitude."""
    rows, first = _head(path)
    header, columns, units = header_of(rows, first, _HEADINGS), {"x": 0, "y": 1, "z": 2}, Units()
    if header:
        found = header.columns(_HEADINGS)
        if not (missing := [axis for axis in "xyz" if axis not in found]):
            columns = _columns_under(header)
            units = Units(in_degrees=header.columns(_DEGREES) == {axis: found[axis] for axis in "xy"})
        elif not header.may_be_prose:
            raise header.refusal(missing, "x, y and z")
    first_count = _count_in(rows.lines[first - 1]) if first else None
    counts = [(int(rows.numbers[first - 1]), first_count)] if first_count else []
    for row in range(first):
        if (cells := rows.cells(row)) and is_number(cells[0]) and (len(cells) > 1 or not cells[0].isdecimal()):
            notes.append(f"Skipped line {rows.numbers[row]}, which is no whole point.")
    in_metres, done = Converter(units, notes), 0
    for part in columns_of(path, columns, int(rows.numbers[first]) - 1, limits.CLOUD_POINTS + 1, counts):
        done += len(part.points)
        yield replace(part, points=in_metres(part.points))
    announced = sum(count for _, count in counts)
    if counts and counts[0][0] > rows.numbers[first]:
        notes.append(f"Skipped {counted(len(counts), 'line')} with just one number, first line {counts[0][0]}.")
    elif counts and announced != done:
        notes.append(f"It announces {counted(announced, 'point')} and holds {done:,}. It may be cut short or damaged.")
    elif _ends_within_a_row(path):
        notes.append("Its last line is incomplete, so the file may be cut short.")


def _columns_under(header: Header) -> dict[str, int]:
    """Those of x, y and z, and then of the labels."""
    found = header.columns(_HEADINGS)
    columns = {axis: found[axis] for axis in "xyz"}
    columns |= {name: header.cells.index(cell) for name, cell in label_fields(header.cells).items()}
    return {name: column + header.lacks_one for name, column in columns.items()}


def _count_in(line: str) -> int | None:
    """The number of points that a line announces, as before each scan of a .pts."""
    word = line.strip(" \t,;")
    return int(word) if word.isdecimal() and len(word) < 19 else None


def _ends_within_a_row(path: Path) -> bool:
    """Whether the last row has no line end, and fewer cells or decimals than each of the rows before it."""
    with opened(path, limits.CLOUD_BYTES) as file:
        file.seek(max(path.stat().st_size - HEAD_BYTES, 0))
        *others, last = file.read().replace(b"\0", b"").split(b"\n")[-_TELLING_ROWS:]

    def fullness(line: bytes) -> tuple[int, int]:
        cells = re.findall(rb"[-+\d.]+", line)
        return len(cells), len(cells[-1].partition(b".")[2]) if cells else 0

    usual = set(map(fullness, others))
    return len(usual) == 1 and (0, 0) < fullness(last) < min(usual)


def columns_of(
    path: Path, columns: dict[str, int], above: int, most: int, counts: list[tuple[int, int]]
) -> Iterator[Scan]:
    """Of at most so many rows, below the lines `above`. `columns` has x, y and z, and then any labels.

    A line with just a whole number is no row: its line number and that count are added to `counts`.
    """
    done, separator = 0, Rows.of(lines_of(head_of(path))[above:]).separator
    for lines in lines_in_blocks(path, limits.CLOUD_BYTES):
        skipped = min(max(above - done, 0), len(lines))
        own = lines[skipped:]
        table = _at_once(own[:most], list(columns.values()), separator) if most else None
        table = _row_by_row(own, columns, done + skipped, most, counts) if table is None else table
        done, most = done + len(lines), most - len(table)
        yield Scan(table[:, :3], dict(zip(list(columns)[3:], table.T[3:], strict=True)))


def _at_once(lines: list[str], columns: list[int], separator: str | None) -> Floats | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # of a block without rows
            # A spreadsheet's #N/A would pass for a comment.
            table = np.loadtxt(lines, delimiter=separator, usecols=columns, ndmin=2, comments=None)
    except ValueError:
        return None
    is_plain = separator != "," or any("." in line for line in lines[:_TELLING_ROWS])  # or are they decimal commas?
    return table.reshape(-1, len(columns)) if is_plain else None


def _row_by_row(
    lines: list[str], columns: dict[str, int], before: int, most: int, counts: list[tuple[int, int]]
) -> Floats:
    """For quotes, decimal commas, points without a position, labels that are words, and counts."""
    rows = Rows.of(lines)
    rows = replace(rows, numbers=rows.numbers + before)
    found = {row: count for row, line in enumerate(rows.lines[:-1]) if (count := _count_in(line)) is not None}
    counts += [(int(rows.numbers[row]), count) for row, count in found.items()]
    chosen = np.delete(np.arange(len(rows), dtype=np.int64), list(found))[:most]
    if not len(chosen):
        return np.empty((0, len(columns)))
    points = rows.table(chosen, {axis: columns[axis] for axis in "xyz"}, ("x", "y", "z"))
    labels = [[_label_in(rows.cells(row), column) for row in chosen] for column in list(columns.values())[3:]]
    return np.column_stack([points, *labels])


def _label_in(cells: list[str], column: int) -> float:
    """A word gets a number of its own."""
    cell = cells[column].lower() if column < len(cells) else ""
    if cell in UNKNOWN:
        return np.nan
    if is_number(cell):
        return float(cell)
    return GROUND if cell == "ground" else zlib.crc32(cell.encode())
