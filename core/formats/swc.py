"""SWC: one node a line, as id, type, x, y, z, radius, parent.

The type rides on the tree as the attribute "type".
SWC cannot say that a limb starts beside its parent's axis; a comment lists the ids whose link is such a gap.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..reconstruction.gap_notes import with_gaps_noted
from ..support import tasks
from ..support.arrays import Floats
from ..support.errors import ArbormorphError
from ..trees import hierarchy
from ..trees.nodes import Nodes, nodes_of
from ..trees.tree import Tree
from .node_table import layout_of, nodes_in
from .soma import tree_of_cell, with_soma_rows
from .text import Rows, lines_of
from .text_sizes import check_table

VERSION = 1
_GAPS = "# arbormorph gaps:"
_GAPS_A_LINE = 12
# A spreadsheet puts its own separators and quotes between the words.
_VERSION_COMMENT = re.compile(r"#\W*arbormorph\W+swc\W+version\W+([0-9]{1,18})", re.IGNORECASE)
_GAPS_COMMENT = re.compile(r"#\W*arbormorph\W+gaps:", re.IGNORECASE)


def check(path: Path) -> None:
    check_table(path, lambda rows, first: layout_of(rows, first).columns["parent"])


def read(content: bytes) -> Tree:
    with tasks.stage("", 0, 0.2):
        rows = Rows.of(lines_of(content))
    with tasks.stage("", 0.2, 1):
        return tree_in(rows)


def tree_in(rows: Rows) -> Tree:
    gap_ids = _gap_ids(rows)
    with tasks.stage("", 0, 0.5):
        nodes, notes = nodes_in(rows, rows.first_numeric("nodes (lines of id, type, x, y, z, radius, parent)"), gap_ids)
    with tasks.stage("", 0.5, 1):
        tree = tree_of_cell(nodes).noted(*notes)
    return with_gaps_noted(tree) if gap_ids else tree


def _gap_ids(rows: Rows) -> list[int]:
    ids: list[int] = []
    for line, comment in rows.comments:
        if (version := _VERSION_COMMENT.match(comment)) and int(version[1]) > VERSION:
            raise ArbormorphError(
                f"line {line}: it is of version {version[1]}, from a newer Arbormorph. Update Arbormorph."
            )
        if _GAPS_COMMENT.match(comment):
            ids += map(int, re.findall("[0-9]{1,18}", comment))
    return ids


def _without_needless_repeats(nodes: Nodes) -> Nodes:
    """A branch's first point lies on its parent. It needs a line only if it has a radius of its own."""
    followers = np.minimum(np.arange(len(nodes)) + 1, len(nodes) - 1)
    needless = (nodes.parents >= 0) & ~nodes.links.any(axis=1) & (nodes.radii == nodes.radii[followers])
    stand_in = hierarchy.roots_of(np.where(needless, nodes.parents, -1))
    parents = np.where(nodes.parents < 0, -1, stand_in[nodes.parents])
    return replace(nodes, parents=parents).take(np.flatnonzero(~needless))


def write(tree: Tree) -> bytes:
    return text_of(nodes_to_write(tree))


def nodes_to_write(tree: Tree) -> Nodes:
    """A node for each line of the file."""
    nodes = _without_needless_repeats(nodes_of(tree))
    nodes = replace(nodes, attributes={"type": np.zeros(len(nodes), np.int64), **nodes.attributes})
    return nodes if tree.soma is None else with_soma_rows(tree, nodes)


def text_of(nodes: Nodes) -> bytes:
    types = nodes.attributes["type"].astype(np.int64)
    gaps = (np.flatnonzero(nodes.gaps) + 1).tolist()
    text = [f"# Arbormorph SWC, version {VERSION}", "# id type x y z radius parent"]
    for start in range(0, len(gaps), _GAPS_A_LINE):
        text.append(" ".join([_GAPS, *map(str, gaps[start : start + _GAPS_A_LINE])]))
    values: Floats = np.column_stack([nodes.points + 0.0, nodes.radii])  # adding 0 turns -0.0 into 0.0
    parents = np.where(nodes.parents < 0, -1, nodes.parents + 1)
    rows = zip(types.tolist(), values.tolist(), parents.tolist(), strict=True)
    for number, (kind, (x, y, z, radius), parent) in enumerate(rows, 1):
        text.append(f"{number} {kind} {x!r} {y!r} {z!r} {radius!r} {parent}")
    return "\n".join([*text, ""]).encode()
