"""Neurolucida's `.asc`, through MorphIO."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..reconstruction.unknown_radii import known
from ..support import limits, tasks
from ..support.arrays import norm
from ..support.errors import ArbormorphError
from ..trees.nodes import Nodes
from ..trees.tree import Tree
from .soma import SOMA, tree_of_cell
from .text import lines_of
from .text_sizes import check_branches

_DEPTH = 500  # of brackets: MorphIO recurses, and would crash. A real cell has some tens of forks in a row
_NO_CODE = re.compile(r'"[^"]*"|;.*')  # names and comments


def check(path: Path) -> None:
    check_branches(path, lambda block: block.count(b"|"), count=1)  # a bar separates the children of a fork


def read(content: bytes) -> Tree:
    with tasks.stage("", 0, 0.5):
        cell = _parsed("\n".join(lines_of(content)))
    points, radii, soma = cell.points.astype(float), known(cell.diameters.astype(float) / 2), cell.soma.points
    if not len(points):
        raise ArbormorphError("it holds no axon or dendrite. Expected a tracing from Neurolucida.")
    if not (np.abs(np.vstack([points, soma])) < limits.COORDINATE).all() or (radii >= limits.COORDINATE).any():
        raise ArbormorphError("it holds a position or diameter that is NaN, infinite or huge. Correct it.")
    offsets = cell.section_offsets.astype(np.int64)
    parents = np.arange(-1, len(points) - 1, dtype=np.int64)
    for section, children in cell.connectivity.items():
        parents[offsets[children]] = -1 if section < 0 else offsets[section + 1] - 1
    types = np.repeat(cell.section_types.astype(np.int64), np.diff(offsets))
    gaps = np.zeros(len(points), bool)
    if len(soma):  # an outline, of which the middle and the size are kept. The way to it was not traced: it is a gap
        middle = soma.astype(float).mean(axis=0)
        radius = norm(soma - middle).mean() or abs(cell.soma.diameters[0]) / 2
        gaps, parents = np.append(parents < 0, False), np.append(np.where(parents < 0, len(points), parents), -1)
        points, radii, types = np.vstack([points, middle]), np.append(radii, radius), np.append(types, SOMA)
    with tasks.stage("", 0.5, 1):
        return tree_of_cell(Nodes(points, radii, parents, gaps, {"type": types}))


def _parsed(text: str) -> Any:
    try:
        import morphio
    except ImportError:
        raise ArbormorphError(
            "Neurolucida files are read by MorphIO, which is not installed. Run pip install 'arbormorph[neurons]'; "
            "for Blender, then make an SWC of it with arbormorph convert."
        ) from None
    # MorphIO sees only what was measured here, on the same lines.
    code = _NO_CODE.sub(lambda found: '"name"' * found[0].startswith('"') + "\n" * found[0].count("\n"), text)
    letters = np.frombuffer(code.encode("ascii", "replace"), np.uint8)
    brackets = letters[(letters == ord("(")) | (letters == ord(")"))]
    depths = np.cumsum(np.where(brackets == ord("("), 1, -1), dtype=np.int64)
    limits.check_size(int(depths.max(initial=0) - depths.min(initial=0)), _DEPTH, "brackets within each other")
    try:
        return morphio.Morphology(letters.tobytes().decode(), "asc", warning_handler=morphio.WarningHandlerCollector())
    except (morphio.MorphioError, RuntimeError, ValueError, IndexError) as error:
        said = re.sub(r"\x1b\[[\d;]*m", "", str(error))
        place = re.search(r"\$STRING\$:(\d+):error", said)
        cause = " ".join(said[place.end() if place else 0 :].split())[:200]
        where = f"line {place[1]}: " if place else ""
        raise ArbormorphError(f"{where}MorphIO cannot read it ({cause}). Correct it, or export it again.") from None
