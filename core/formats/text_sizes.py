"""The size of a large text file, found in one pass of little memory, before any of it is kept."""

import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ..support import limits
from ..support.arrays import Floats
from ..support.errors import ArbormorphError
from .text import EXACT, Rows, head_of, lines_of, opened

_BLOCK_BYTES = 1 << 18  # stays in the processor's cache
_TEXT_BYTES = 1 << 19  # split into lines at a time
_SHORTEST_LINE = 2  # bytes
_EXACT_DIGITS = 15  # of a whole number in float64
_NEARLY_ALL = 0.9


def _may_hold(path: Path, count: int) -> bool:
    """Whether the file has room for more than so many lines."""
    with opened(path) as file:
        return file.seek(0, os.SEEK_END) > _SHORTEST_LINE * count


def check_lines(path: Path) -> None:
    if not _may_hold(path, limits.POINTS):
        return
    ending = ord("\n" if b"\n" in head_of(path) else "\r")
    block, lines = np.empty(_BLOCK_BYTES, np.uint8), 0
    with opened(path) as file:
        while size := file.readinto(block.data):
            lines += np.count_nonzero(block[:size] == ending)
            limits.check_so_far(lines, limits.POINTS, "lines")


def _blocks(path: Path) -> Iterator[bytes]:
    """The file in parts that end where a line does, unless that line is very long."""
    with opened(path) as file:
        while block := file.read(_TEXT_BYTES):
            yield block + file.readline(_BLOCK_BYTES)


def check_branches(path: Path, count_in: Callable[[bytes], int], what: str = "branches", count: int = 0) -> None:
    """Refuse too many lines or branches. `count_in` counts the branches that a block of lines adds to `count`."""
    check_lines(path)
    for block in _blocks(path) if _may_hold(path, limits.BRANCHES) else ():
        count += count_in(block)
        limits.check_so_far(count, limits.BRANCHES, what)


def check_table(path: Path, parent_column: Callable[[Rows, int], int]) -> None:
    """Refuse too many lines or branches. Each parent that is named once more starts a branch.

    What cannot be read quickly is passed over: the count is then too low, and the reader makes its own.
    """
    check_lines(path)
    if not _may_hold(path, limits.BRANCHES):
        return
    try:
        rows = Rows.of(lines_of(head_of(path))[:-1])
        first = rows.first_numeric("rows")
        column, above = parent_column(rows, first), int(rows.numbers[first]) - 1
    except ArbormorphError:
        return
    named: list[Floats] = []
    branches, unsorted = 1, 0
    for block in _blocks(path):
        is_plain = not (above or b"#" in block or b'"' in block)
        plain = _plain_parents(block, rows.separator, column) if is_plain else None
        named.append(_parents(block, above, rows.separator, column) if plain is None else plain)
        unsorted, above = unsorted + len(named[-1]), 0
        if branches + unsorted > limits.BRANCHES:
            ordered = np.sort(np.concatenate(named), kind="stable")  # quick for what is nearly in order
            distinct = np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])
            named, branches, unsorted = [distinct], branches + len(ordered) - len(distinct), 0
            limits.check_so_far(branches, limits.BRANCHES, "branches")


def _plain_parents(block: bytes, separator: str | None, column: int) -> Floats | None:
    """Those that are digits alone, if nearly all are. Splitting the text into lines would take five times as long."""
    text = np.frombuffer(b"\n" + block, np.uint8)
    is_break = text == ord("\n")
    if separator is None:
        is_gap = text <= ord(" ")
        ends = np.flatnonzero(is_gap[1:] > is_gap[:-1])  # the last byte of each cell
    else:
        is_gap = is_break | (text == ord(separator)) | (text == ord("\r"))
        ends = np.flatnonzero(is_gap[1:])
    breaks = np.flatnonzero(is_break)
    cells = np.searchsorted(ends, breaks[:-1]) + column
    places = np.append(ends, len(text))[np.minimum(cells, len(ends))]
    places = places[places < breaks[1:]]  # a short line has no such cell
    ids, is_open = np.zeros(len(places)), np.ones(len(places), bool)
    for power in range(_EXACT_DIGITS):  # from the last digit back
        digits = text[places] - np.uint8(ord("0"))
        is_open &= digits < 10
        if not is_open.any():
            break
        ids += (digits * is_open).astype(float) * 10.0**power
        places -= is_open
    ids = ids[is_gap[places] & (ids > 0)]
    return ids if len(ids) > _NEARLY_ALL * len(breaks) else None


def _parents(block: bytes, above: int, separator: str | None, column: int) -> Floats:
    """Below the first `above` lines: as any numbers, or else with a root's parent that is empty or a word."""
    lines = block.decode("latin-1").split("\n")[above:]
    lenient: dict[int | str, Callable[[str], float]] = {column: lambda cell: float(cell) if cell.isdecimal() else -1}
    for converter in (None, lenient):
        try:
            with warnings.catch_warnings(action="ignore"):  # of lines that hold only comments
                ids = np.loadtxt(
                    lines, delimiter=separator, usecols=column, ndmin=1, converters=converter, quotechar='"'
                )
            return ids[(ids > 0) & (ids < EXACT)]
        except ValueError:
            continue
    return np.zeros(0)
