"""A table's header: which row it is, and which column each heading names."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from ..support.errors import ArbormorphError
from .text import Rows, is_number

Names = Mapping[str, tuple[str, ...]]  # each value's headings in lower case, without units and punctuation, best first
METRES = {"m": 1.0, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "μm": 1e-6, "nm": 1e-9}
_UNIT = re.compile(rf"[\s_.(\[/]+({'|'.join(METRES)})[)\].]?$")
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_SOUGHT_ROWS = 5  # how far above the numbers a header is sought
_TELLING = 3  # so many known headings, or words parted by the table's separator, are no title
_SAMPLE_ROWS = 20


@dataclass(frozen=True)
class Header:
    """`width` counts the columns below it. One that `may_be_prose` counts only if it names all that is needed."""

    line: int
    cells: list[str]
    width: int
    may_be_prose: bool = False

    @property
    def lacks_one(self) -> bool:
        """As where R writes row names, and no heading for them."""
        return self.width == len(self.cells) + 1

    def columns(self, names: Names) -> dict[str, int]:
        words = [_word(cell) for cell in self.cells]
        return {name: words.index(word) for name, known in names.items() for word in reversed(known) if word in words}

    def scale(self, column: int, like: int) -> float:
        """What turns one column's unit into another's, if both headings state one."""
        own, other = (_UNIT.search(self.cells[each].lower()) for each in (column, like))
        return METRES[own[1]] / METRES[other[1]] if own and other else 1.0

    def refusal(self, missing: Collection[str], expected: str) -> ArbormorphError:
        found = ", ".join(cell[:30] for cell in self.cells[:30] if cell)
        return ArbormorphError(
            f"line {self.line}: no column is headed {', '.join(missing)}. Found {found}; expected {expected}. "
            "Rename the columns, or remove the line if it is no header."
        )


def width_of(rows: Rows, first: int) -> int:
    return max(len(rows.cells(row)) for row in range(first, min(first + _SAMPLE_ROWS, len(rows))))


def header_of(rows: Rows, first: int, names: Names) -> Header | None:
    """The row above the numbers with most known headings; a title or a row of units may lie beside it.

    A comment counts too if it has a heading for each column, and is either known or parted as the table is.
    """
    width = width_of(rows, first)
    parted = rows.separator is not None

    def known(header: Header) -> int:
        return len(set(header.columns(names).values()))

    def is_header(header: Header) -> bool:
        words = sum(bool(cell) and not is_number(cell) for cell in header.cells)
        return known(header) >= _TELLING or (words > _TELLING and (parted or len(header.cells) in (width, width - 1)))

    above = range(first)[-_SOUGHT_ROWS:]
    headers = [Header(int(rows.numbers[row]), _cells(rows.lines[row], rows.separator, width), width) for row in above]
    if not (headers := list(filter(is_header, headers))):
        for line, comment in rows.comments:
            if line < rows.numbers[first]:
                text = comment.lstrip("#").rpartition(":")[2].replace('"', "")
                separator = next((mark for mark in ",;|\t" if text.count(mark) >= width - 1), None)
                header = Header(line, _cells(text, separator, width), width)
                is_alike = rows.separator in (",", ";") and separator == rows.separator
                if len(header.cells) == width and (is_alike or known(header) >= _TELLING):
                    headers.append(replace(header, may_be_prose=not is_alike))
    return max(reversed(headers), key=known, default=None)


def _cells(line: str, separator: str | None, width: int) -> list[str]:
    if separator is None:
        line = re.sub(r"\s+(?=[(\[])", "", line)  # a unit belongs to its heading
    cells = [cell.strip() for cell in line.split(separator)]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells


def _word(cell: str) -> str:
    return re.sub("[^a-z0-9]", "", _BRACKETS.sub("", _UNIT.sub("", cell.lower())))
