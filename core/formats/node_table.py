"""Tables with a node a row: SWC's seven columns, or the headed tables of navis, nat, CATMAID and neuPrint."""

from dataclasses import dataclass, field

import numpy as np

from ..reconstruction.unknown_radii import known
from ..support import limits, tasks
from ..support.arrays import Ints
from ..trees.nodes import Nodes
from .headings import Header, header_of
from .links import linked
from .text import Rows, in_parts, is_number

HEADINGS = {
    "id": (
        "nodeid", "treenodeid", "pointno", "rowid", "sampleid", "samplenumber", "pointid", "id", "node", "sample", "n",
        "index",
    ),
    "type": ("label", "type", "t", "structure", "structureid", "structureidentifier", "swctype", "nodetype"),
    **{axis: (axis, f"{axis}position", f"position{axis}", f"{axis}pos", f"{axis}coord") for axis in "xyz"},
    "radius": ("radius", "r", "rad", "radii"),
    "diameter": ("diameter", "diam", "w", "width", "d"),
    "parent": (
        "parentid", "parent", "parenttreenodeid", "parentnodeid", "parentnode", "parentsample", "parentindex", "link",
        "pid", "p",
    ),
    "skeleton": ("skeletonid", "bodyid", "neuronid", "neuron"),
}  # fmt: skip
EXPECTED = "nodes with id, parent, x, y, z and, if known, radius or diameter"
NEEDED = ("id", "x", "y", "z", "parent")
SWC_COLUMNS = ("id", "type", "x", "y", "z", "radius", "parent")
_SAMPLE_ROWS = 20


@dataclass(frozen=True)
class Layout:
    """Where each value is, and what brings it to the unit of x."""

    columns: dict[str, int]
    scales: dict[str, float] = field(default_factory=dict)


def layout_of(rows: Rows, first: int) -> Layout:
    """As the header says; SWC's order if there is none."""
    header = header_of(rows, first, HEADINGS)
    columns = header.columns(HEADINGS) if header else {}
    missing = [name for name in NEEDED if name not in columns]
    has_girth = "radius" in columns or "diameter" in columns
    if header is None or (header.may_be_prose and (missing or not has_girth)):
        return Layout({name: column for column, name in enumerate(SWC_COLUMNS)})
    if missing:
        raise header.refusal(missing, EXPECTED)
    scales = {name: header.scale(column, columns["x"]) for name, column in columns.items()}
    shift = int(_has_row_names(rows, first, header, columns["id"]))
    return Layout({name: column + shift for name, column in columns.items()}, scales)


def _has_row_names(rows: Rows, first: int, header: Header, id_column: int) -> bool:
    """Whether the column without a heading is the first, not the last: then the ids lie one further on."""
    sample = [rows.cells(row)[id_column + 1 :][:1] for row in range(first, len(rows))[:_SAMPLE_ROWS]]
    return header.lacks_one and len({cells[0] for cells in sample if cells and cells[0].isdigit()}) == len(sample)


def nodes_in(rows: Rows, first: int, gap_ids: list[int]) -> tuple[Nodes, list[str]]:
    """The nodes, with unknown radii as NaN, and notes."""
    limits.check_size(len(rows) - first, limits.POINTS, "nodes")
    layout = layout_of(rows, first)
    columns = layout.columns
    with tasks.stage("", 0, 0.1):
        chosen, notes = _first_skeleton(rows, np.arange(first, len(rows), dtype=np.int64), columns)
    girth = "radius" if "radius" in columns else "diameter"
    names = [name for name in ("x", "y", "z", girth) if name in columns]
    if "type" in columns and any(map(is_number, rows.cells(first)[columns["type"] :][:1])):  # navis has words there
        names.append("type")
    with tasks.stage("", 0.1, 0.5):
        table = rows.table(chosen, {name: columns[name] for name in names}, (girth, "type"))
    values = {name: column * layout.scales.get(name, 1) for name, column in zip(names, table.T, strict=True)}
    with tasks.stage("", 0.5, 1):
        id_columns = {"the id": columns["id"], "the parent": columns["parent"]}
        ids, parent_ids = rows.ids(chosen, id_columns, ("the parent",)).T
    parents = linked(ids, parent_ids, lambda row, cause: rows.error(chosen[row], cause))
    if len(parents) > 1 and (parents < 0).all():
        raise rows.error(first, f"no node has a parent in column {columns['parent'] + 1}. Fill it in.")
    unknown = np.full(len(ids), np.nan)
    nodes = Nodes(
        np.column_stack([values[axis] for axis in "xyz"]),
        known(values.get(girth, unknown)) / (2 if girth == "diameter" else 1),
        parents,
        np.isin(ids, np.array(gap_ids, np.int64)),
        {"type": np.nan_to_num(values.get("type", unknown)).astype(np.int64)},
    )
    return nodes, notes


def _first_skeleton(rows: Rows, chosen: Ints, columns: dict[str, int]) -> tuple[Ints, list[str]]:
    """A row that is no node belongs to no skeleton. It stays, to be refused."""

    def owner(row: int) -> str:
        cells = dict(enumerate(rows.cells(row)))
        return cells.get(columns["skeleton"], "") if is_number(cells.get(columns["id"], "")) else ""

    owners = [owner(row) for part in in_parts(chosen) for row in part] if "skeleton" in columns else []
    if (count := len(set(owners) - {""})) < 2:
        return chosen, []
    return chosen[np.isin(owners, [owners[0], ""])], [f"The file holds {count} skeletons; the first was read."]
