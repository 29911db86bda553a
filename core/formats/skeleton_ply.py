"""A PLY of vertices and edges, as AdTree writes its skeletons. `ply_header` says why `plyfile` does not read it."""

import re
from pathlib import Path

import numpy as np

from ..reconstruction.unknown_radii import known
from ..support import limits, tasks
from ..support.arrays import Floats
from ..support.errors import ArbormorphError
from ..trees.tree import Tree
from .ply_header import Element, Header, header_of
from .text import Rows, head_of, lines_of

_GIRTHS = {"radius": 1.0, "radii": 1.0, "diameter": 0.5}
_LISTS = ("vertex_indices", "vertex_index")
_PAIRS = (("vertex1", "vertex2"), *((f"{name} 1", f"{name} 2") for name in _LISTS))
_LONGEST_LIST = 255
_CUT_SHORT = "its header announces more than the file holds. It is cut short: export it again."

Columns = dict[str, Floats]  # a list's count has its name, and its items are "name 1", "name 2" and so on


def check(path: Path) -> None:
    header = header_of(head_of(path))
    limits.check_size(header.count("vertex"), limits.POINTS, "vertices")
    limits.check_size(header.count("edge"), limits.POINTS, "edges")


def read(content: bytes) -> Tree:
    header = header_of(content)
    with tasks.stage("", 0, 0.5):
        tables = _binary_tables(content, header) if header.order else _text_tables(content, header)
    vertices, links = tables.get("vertex", {}), tables["edge"]
    pair = next((pair for pair in _PAIRS if set(pair) <= links.keys()), None)
    if not {"x", "y", "z"} <= vertices.keys() or pair is None:
        found = ", ".join(name for element in header.elements.values() for name in element.properties)
        raise ArbormorphError(
            f"found the properties {found}; expected vertices with x, y, z, and edges with vertex1 and vertex2, or "
            "with two vertex_indices. Export it again."
        )
    points, edges = np.column_stack([vertices[axis] for axis in "xyz"]), np.column_stack([links[end] for end in pair])
    girths = (known(vertices[name] * factor) for name, factor in _GIRTHS.items() if name in vertices)
    radii = next(girths, np.full(len(points), np.nan))
    if not (sound := (np.abs(points) < limits.COORDINATE).all(axis=1) & ~(radii >= limits.COORDINATE)).all():
        raise ArbormorphError(f"vertex {sound.argmin()} holds NaN or an infinite value. Correct it.")
    sound = ((edges >= 0) & (edges < len(points)) & (edges == np.floor(edges))).all(axis=1)
    if not (sound := sound & np.all([links[name] == 2 for name in _LISTS if name in links], axis=0)).all():
        raise ArbormorphError(f"edge {sound.argmin()} does not join two of the {len(points):,} vertices. Correct it.")
    low, high = np.sort(edges.astype(np.int64), axis=1).T
    edges_once = np.column_stack(np.divmod(np.unique((low * len(points) + high)[low != high]), len(points)))
    ends = int((np.bincount(edges_once.ravel()) == 1).sum())
    limits.check_size(ends - max(len(points) - len(edges_once), 1), limits.BRANCHES, "branches")  # less a root a piece
    from ..reconstruction.edges import tree_of_edges  # loads scipy

    with tasks.stage("", 0.5, 1):
        return tree_of_edges(points, np.nan_to_num(radii), edges_once, unknown=np.isnan(radii))


def _items(name: str, count: float) -> list[str]:
    """The names of a list's items. Every row is taken to have as many as the first."""
    if not 0 <= count <= _LONGEST_LIST:
        raise ArbormorphError(f"its first list of {name} has the length {count:g}. It is damaged: export it again.")
    return [f"{name} {item + 1}" for item in range(int(count))]


def _needed(header: Header) -> dict[str, Element]:
    """The elements that hold anything, as far as the vertices and edges."""
    filled = [(name, element) for name, element in header.elements.items() if element.count]
    return dict(filled[: 1 + max(index for index, (name, _) in enumerate(filled) if name in ("vertex", "edge"))])


def _text_tables(content: bytes, header: Header) -> dict[str, Columns]:
    with tasks.stage("", 0, 0.3):
        rows = Rows.of([""] * header.lines + lines_of(content)[header.lines :])
    if sum(element.count for element in _needed(header).values()) > len(rows):
        raise ArbormorphError(_CUT_SHORT)
    if (announced := sum(element.count for element in header.elements.values())) < len(rows):
        raise rows.error(announced, "there is more data than the header announces. Correct its counts.")
    tables, start = {}, 0
    for kind, element in _needed(header).items():
        own, names = range(start, start + element.count), []
        start = own.stop
        if kind not in ("vertex", "edge"):
            continue
        for name, types in element.properties.items():
            names.append(name)
            if len(types) > 1:
                names += _items(name, rows.table(own[:1], {name: len(names) - 1})[0, 0])
        columns = {name: column for column, name in enumerate(names)}
        optional = tuple(name for name in columns if kind == "vertex" and name not in ("x", "y", "z"))
        with tasks.stage("", 0.3 + 0.7 * own.start / len(rows), 0.3 + 0.7 * own.stop / len(rows)):
            tables[kind] = dict(zip(columns, rows.table(own, columns, optional).T, strict=True)) if columns else {}
    return tables


def _binary_tables(content: bytes, header: Header) -> dict[str, Columns]:
    end = re.search(rb"(?im)^\s?end_header[ \t]*\r?\n", content)
    tables, start = {}, end.end() if end else len(content)
    try:
        for kind, element in _needed(header).items():
            fields: list[tuple[str, str]] = []
            lists = [name for name, types in element.properties.items() if len(types) > 1]
            for name, types in element.properties.items():
                place = start + np.dtype(fields).itemsize
                fields.append((name, header.order + types[0]))
                if name in lists:
                    count = np.frombuffer(content, fields[-1][1], 1, place)[0]
                    fields += [(item, header.order + types[1]) for item in _items(name, count)]
            table = np.frombuffer(content, np.dtype(fields), element.count, start)
            if any((table[name] != table[name][0]).any() for name in lists):
                raise ArbormorphError(f"the lists of its element {kind} differ in length. Export it again.")
            with np.errstate(invalid="ignore"):  # a damaged float can be a signalling NaN
                tables[kind] = {name: table[name].astype(float) for name, _ in fields}
            start += table.nbytes
    except (ValueError, OverflowError):
        raise ArbormorphError(_CUT_SHORT) from None
    return tables
