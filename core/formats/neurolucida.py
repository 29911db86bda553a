"""Neurolucida's `.asc`, through MorphIO."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ..reconstruction.unknown_radii import known
from ..support import limits, tasks
from ..support.arrays import Floats, norm
from ..support.errors import ArbormorphError
from ..trees.nodes import Nodes
from ..trees.tree import Tree
from .soma import SOMA, tree_of_cell
from .text import lines_of
from .text_sizes import check_branches

_DEPTH = 500  # of brackets: MorphIO recurses, and would crash. A real cell has some tens of forks in a row
_NO_CODE = re.compile(r'"[^"]*"|;.*')  # names and comments
_SOMA_LABEL = re.compile(r'"\s*(cell[ _]?body|soma)[\s_\d]*"', re.IGNORECASE)
_SOMA_TAG = re.compile(r"\(\s*cell ?body\s*\)", re.IGNORECASE)
_LABELLED_SOMA = re.compile(r'\(\s*"soma"')
_NO_NEURITE = "it holds no axon or dendrite. Expected a tracing from Neurolucida."
_MOST_CONTOURS = 1000
_STACK_WIDTH = 2  # the outlines of one soma lie within so many diameters of the widest


def check(path: Path) -> None:
    check_branches(path, lambda block: block.count(b"|"), count=1)  # a bar separates the children of a fork


def read(content: bytes) -> Tree:
    with tasks.stage("", 0, 0.5):
        neurites, contours = _without_soma(_code_of("\n".join(lines_of(content))))
        if not neurites.strip():
            raise ArbormorphError(_NO_NEURITE)
        cell = _parsed(neurites)
        outlines = [_parsed(contour, lines_above).soma for lines_above, contour in contours]
    outlines = [outline for outline in outlines if len(outline.points)]
    soma = np.vstack([np.zeros((0, 3)), *(outline.points for outline in outlines)])
    points = cell.points.astype(float)
    radii = known(cell.diameters.astype(float) / 2)
    if not len(points):
        raise ArbormorphError(_NO_NEURITE)
    if not (np.abs(np.vstack([points, soma])) < limits.COORDINATE).all() or (radii >= limits.COORDINATE).any():
        raise ArbormorphError("it holds a position or diameter that is NaN, infinite or huge. Correct it.")
    offsets = cell.section_offsets.astype(np.int64)
    parents = np.arange(-1, len(points) - 1, dtype=np.int64)
    for section, children in cell.connectivity.items():
        parents[offsets[children]] = -1 if section < 0 else offsets[section + 1] - 1
    types = np.repeat(cell.section_types.astype(np.int64), np.diff(offsets))
    gaps = np.zeros(len(points), bool)
    if len(soma):  # an outline, of which the middle and the size are kept. The way to it was not traced: it is a gap
        _check_one_soma([outline.points for outline in outlines])
        middle = soma.mean(axis=0)
        radius = norm(soma - middle).mean() or abs(outlines[0].diameters[0]) / 2
        gaps, parents = np.append(parents < 0, False), np.append(np.where(parents < 0, len(points), parents), -1)
        points, radii, types = np.vstack([points, middle]), np.append(radii, radius), np.append(types, SOMA)
    with tasks.stage("", 0.5, 1):
        return tree_of_cell(Nodes(points, radii, parents, gaps, {"type": types}))


def _check_one_soma(outlines: list[Floats]) -> None:
    """A stack's outlines lie above each other. Those that lie side by side are several cells."""
    middles = np.array([outline[:, :2].mean(axis=0) for outline in outlines])
    widest = max(np.ptp(outline, axis=0).max() for outline in outlines)
    if np.ptp(middles, axis=0).max() > _STACK_WIDTH * widest:
        raise ArbormorphError("it holds the cell bodies of several cells. Save each cell in a file of its own.")


def _code_of(text: str) -> str:
    """On the same lines, in ASCII, without comments, and with "soma" or "name" for each label."""

    def plain(found: re.Match[str]) -> str:
        label = '"soma"' if _SOMA_LABEL.fullmatch(found[0]) else '"name"'
        return label * found[0].startswith('"') + "\n" * found[0].count("\n")

    return _NO_CODE.sub(plain, text).encode("ascii", "replace").decode()


def _without_soma(code: str) -> tuple[str, list[tuple[int, str]]]:
    """The rest, on the same lines, and each contour of the soma with the number of lines above it.

    MorphIO takes a single contour, and only one with the tag (CellBody). Labels count where no contour has that tag.
    """
    letters = np.frombuffer(code.encode(), np.uint8)
    places = np.flatnonzero((letters == ord("(")) | (letters == ord(")")))
    opens = letters[places] == ord("(")
    depths = np.cumsum(np.where(opens, 1, -1), dtype=np.int64)
    limits.check_size(int(depths.max(initial=0) - depths.min(initial=0)), _DEPTH, "brackets within each other")
    blocks = list(zip(places[opens & (depths == 1)], places[~opens & (depths == 0)] + 1, strict=False))
    tagged = [block for block in blocks if _SOMA_TAG.search(code, *block)]
    labelled = [block for block in blocks if _LABELLED_SOMA.match(code, *block)]
    limits.check_size(len(tagged or labelled), _MOST_CONTOURS, "contours of a cell body")
    kept = []
    contours = []
    done = 0
    for start, end in tagged or labelled:
        contour = code[start:end] if tagged else code[start:end].replace('"soma"', '"soma" (CellBody)', 1)
        contours.append((code.count("\n", 0, start), contour))
        kept += [code[done:start], "\n" * contour.count("\n")]
        done = end
    return "".join(kept) + code[done:], contours


def _parsed(code: str, lines_above: int = 0) -> Any:
    try:
        import morphio
    except ImportError:
        raise ArbormorphError(
            "Neurolucida files are read by MorphIO, which is not installed. Run pip install 'arbormorph[neurons]'; "
            "for Blender, then make an SWC of it with arbormorph convert."
        ) from None
    # MorphIO counts a blank line twice, so it is given none.
    lines = {number: line.strip() for number, line in enumerate(code.split("\n"), lines_above + 1) if line.strip()}
    try:
        return morphio.Morphology("\n".join(lines.values()), "asc", warning_handler=morphio.WarningHandlerCollector())
    except (morphio.MorphioError, RuntimeError, ValueError, IndexError) as error:
        said = re.sub(r"\x1b\[[\d;]*m", "", str(error))
        place = re.search(r"\$STRING\$:(\d+):error", said)
        cause = " ".join(said[place.end() if place else 0 :].split())[:200]
        where = f"line {list(lines)[: int(place[1])][-1]}: " if place and lines else ""
        raise ArbormorphError(f"{where}MorphIO cannot read it ({cause}). Correct it, or export it again.") from None
