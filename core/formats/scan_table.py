"""Cylinder models of scanned trees as text: TreeQSM, SimpleForest, aRchi and rTwig. Other tables hold nodes."""

from itertools import takewhile
from pathlib import Path

import numpy as np

from ..reconstruction.cylinders import tree_of_cylinders
from ..reconstruction.unknown_radii import known
from ..support import limits, tasks
from ..support.arrays import Ints, unit
from ..trees.tree import Tree
from . import node_table, swc
from .headings import Header, header_of, width_of
from .links import linked, signed
from .node_table import Layout
from .text import Rows, lines_of
from .text_sizes import check_table

_HEADINGS = {
    "id": ("id", "cylid", "cylinderid"),
    "parent": ("parent", "parentid"),
    "radius": ("radius", "radiuscyl"),
    "diameter": ("diameter",),
    "length": ("length",),
    "branch": ("branch", "axisid"),
    "extension": ("extension",),
    **{
        f"{part} {axis}": tuple(f"{word}{suffix}" for word in words for suffix in (axis, k + 1))
        for part, words in (("start", ("start", "startpoint")), ("end", ("end",)), ("axis", ("axis", "axisdirection")))
        for k, axis in enumerate("xyz")
    },
}
# Beside a direction and a length, a bare x, y, z is a cylinder's start.
_HEADINGS |= {f"start {axis}": (*_HEADINGS[f"start {axis}"], axis) for axis in "xyz"}
_HEADINGS |= {f"axis {axis}": (*_HEADINGS[f"axis {axis}"], f"d{axis}", f"dir{axis}") for axis in "xyz"}
_START, _END, _AXIS = ([f"{part} {axis}" for axis in "xyz"] for part in ("start", "end", "axis"))
_TREEQSM = ["radius", "length", *_START, *_AXIS, "parent", "extension"]
_TREEQSM_HEADINGS = {
    "radius": ("radius", "rad"), "length": ("length", "len"), "start": ("startpoint", "start", "sta"),
    "axis": ("axisdirection", "axis", "axe"), "parent": ("parent", "cpar"), "extension": ("extension", "cext"),
}  # fmt: skip
_IDS = ("id", "row label", "parent", "extension")
_EXPECTED = (
    "cylinders with start x, y, z, end x, y, z (or axis x, y, z and length), radius and parent, as TreeQSM, "
    f"SimpleForest, aRchi and rTwig write them; or {node_table.EXPECTED}"
)
_ANY_HEADINGS = _HEADINGS | {f"node {name}": words for name, words in node_table.HEADINGS.items()}
_SAMPLE_ROWS = 20
_UNIT_SLACK = 0.02  # an axis that was written with few digits is only nearly a unit vector


def check(path: Path) -> None:
    check_table(path, lambda rows, first: (_layout(rows, first) or node_table.layout_of(rows, first)).columns["parent"])


def read(content: bytes) -> Tree:
    with tasks.stage("", 0, 0.2):
        rows = Rows.of(list(takewhile(lambda line: not line.lower().startswith("# branch data"), lines_of(content))))
    with tasks.stage("", 0.2, 1):
        first = rows.first_numeric("cylinders or nodes")
        layout = _layout(rows, first)
        return swc.tree_in(rows) if layout is None else _tree_in(rows, range(first, len(rows)), layout)


def _tree_in(rows: Rows, chosen: range, layout: Layout) -> Tree:
    limits.check_size(len(chosen), limits.POINTS, "cylinders")
    measured = {name: column for name, column in layout.columns.items() if name not in _IDS}
    numbered = {name: column for name, column in layout.columns.items() if name in _IDS}
    with tasks.stage("", 0, 0.3):
        values = rows.table(chosen, measured, ("radius", "diameter", "branch")).T
    with tasks.stage("", 0.3, 0.5):
        links = dict(zip(numbered, rows.ids(chosen, numbered, ("parent", "extension")).T, strict=True))
    table = {name: column * layout.scales.get(name, 1) for name, column in zip(measured, values, strict=True)}
    ids = links["id"] if "id" in links else _implied_ids(links["parent"], links.get("row label"))
    parents = linked(ids, links["parent"], lambda row, cause: rows.error(chosen[row], cause))
    starts = np.column_stack([table[name] for name in _START])
    if _END[0] in table:
        ends = np.column_stack([table[name] for name in _END])
    else:
        ends = starts + unit(np.column_stack([table[name] for name in _AXIS])) * table["length"][:, None]
    continues = None
    if "branch" in table:
        continues = table["branch"] == table["branch"][parents]
    elif "extension" in links:
        continues = links["extension"][parents] == ids
    radii = known(table["radius"] if "radius" in table else table["diameter"] / 2)
    with tasks.stage("", 0.5, 1):
        return tree_of_cylinders(starts, ends, np.repeat(radii[:, None], 2, axis=1), parents, continues)


def _implied_ids(parent_ids: Ints, row_labels: Ints | None) -> Ints:
    """For a table that heads no column as the id: the rows' numbers, counted as the parents count them.

    TreeQSM counts from 1, and gives its root the parent 0. Where the root's parent is -1, a 0 names the first row.
    Row labels survive sorting and filtering, but start at 0 in pandas and at 1 in R, whatever the parents do.
    """
    numbers = np.arange(len(parent_ids), dtype=np.int64) if row_labels is None else row_labels
    if numbers.min() > 1:
        return numbers
    counts_from_zero = (signed(parent_ids, numbers) < 0).any() and (parent_ids == 0).any()
    return numbers - numbers.min() + (0 if counts_from_zero else 1)


def _has_row_labels(rows: Rows, first: int, header: Header) -> bool:
    """Whether the first column has no heading and numbers the rows, as pandas and R write it."""
    is_unnamed = header.lacks_one or header.cells[0] in ("", "Unnamed: 0")
    labels = [rows.cells(row)[0] for row in range(first, len(rows))[:_SAMPLE_ROWS]]
    return is_unnamed and all(map(str.isdecimal, labels))


def _layout(rows: Rows, first: int) -> Layout | None:
    """None for a table of nodes."""
    header = header_of(rows, first, _ANY_HEADINGS)
    if header is not None:
        found = header.columns(_HEADINGS)
        girth = "diameter" if "diameter" in found and "radius" not in found else "radius"
        for needed in (_END, [*_AXIS, "length"]):
            if all(name in found for name in (*_START, *needed, girth, "parent")):
                kept = [name for name in (*_START, *needed, girth, *_IDS, "branch") if name in found]
                scales = {name: header.scale(found[name], found[_START[0]]) for name in kept}
                columns = {name: found[name] + header.lacks_one for name in kept}
                if "id" not in columns and _has_row_labels(rows, first, header):
                    columns["row label"] = 0
                return Layout(columns, scales)
        as_nodes = [name for name in node_table.NEEDED if name not in header.columns(node_table.HEADINGS)]
        if not as_nodes:
            return None
        # TreeQSM gives the three columns of a point one heading.
        is_treeqsm = list(header.columns(_TREEQSM_HEADINGS).values()) == list(range(len(_TREEQSM_HEADINGS)))
        if not is_treeqsm and not header.may_be_prose:
            as_cylinders = [name for name in (*_START, *_END, "radius", "parent") if name not in found]
            is_of_nodes = len(as_nodes) < len(node_table.NEEDED) - 2 or header.width == len(node_table.SWC_COLUMNS)
            raise header.refusal(as_nodes if is_of_nodes else as_cylinders, _EXPECTED)
    width = width_of(rows, first)
    if width == len(node_table.SWC_COLUMNS):
        return None
    if width >= len(_TREEQSM):
        positions = {name: column for column, name in enumerate(_TREEQSM)}
        axis = rows.table(range(first, first + 1), {name: positions[name] for name in _AXIS})
        if abs(np.linalg.norm(axis) - 1) < _UNIT_SLACK:
            return Layout(positions)
    raise rows.error(first, f"its {width} columns have no header. Add one: expected {_EXPECTED}.")
