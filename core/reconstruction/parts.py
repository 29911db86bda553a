"""One tree from whatever its parts are: loose lines, surfaces, and skeletons that are already linked."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..support import tasks
from ..support.arrays import Floats, Ints, lerp_at, norm
from ..support.errors import ArbormorphError, counted
from ..trees import hierarchy
from ..trees.lines import Lines
from ..trees.tree import Tree
from .cleaning import cleaned
from .grafting import graft, loose
from .ground import Ground
from .piece_shapes import PieceShapes
from .skeleton import Tracing, joined_pieces, skeleton_of
from .stacks import stacks_of
from .surface import Surface, capped, checked_surface, welded

Part = Lines | Surface
_PART = "part"
_GAP_RADII, _GAP_REACH = 1.5, 0.02  # of the host and of the reach: a part further off than their sum stands alone


def tree_of_parts(
    parts: Sequence[Part],
    notes: list[str],
    root: Floats | None = None,
    around: int | None = None,
    origin: Floats | None = None,
) -> Tree:
    """With `around`, only the parts that are grown together with that one, since the others may be other trees.

    The trunk starts at `root`, if that is given. `origin` is only a hint: the place on which an asset should stand.
    """
    pieces = {}
    for index, part in enumerate(parts):
        with tasks.stage("", index / len(parts), (index + 1) / len(parts)):
            if found := _pieces_of(part, notes, root, origin):
                pieces[index] = found
    if not pieces:
        raise ArbormorphError(f"it has no wood with any length. {' '.join(notes)} Choose a tree.".replace("  ", " "))
    tree = _joined(pieces, notes, root, origin)
    if around in pieces and len(pieces) > 1:
        kin = _grown_with(tree, around)
        if len(kin) < len(pieces):
            tree = _joined({index: pieces[index] for index in kin}, notes, root, origin)
    return replace(tree, attributes={name: values for name, values in tree.attributes.items() if name != _PART})


def _pieces_of(part: Part, notes: list[str], root: Floats | None, origin: Floats | None) -> Tracing | None:
    if isinstance(part, Tree):
        notes += part.notes
        return part, part.parents, part.attachments
    if isinstance(part, Lines):
        return loose(part, notes)
    wood = part if len(part.tags) else _wood_of(part, notes)  # one with tags has been sorted already
    return skeleton_of(capped(wood), Ground.under(wood.vertices, origin), root) if wood else None


def _joined(pieces: dict[int, Tracing], notes: list[str], root: Floats | None, origin: Floats | None) -> Tree:
    marked = []
    for index, (lines, parents, attachments) in pieces.items():
        attributes = {**lines.attributes, _PART: np.full(len(lines.points), index)}
        marked.append((replace(lines, attributes=attributes), parents, attachments))
    return graft(*joined_pieces(marked), dict.fromkeys(notes), root=root, origin=origin)


def _grown_with(tree: Tree, part: int) -> list[int]:
    owners: Ints = tree.attributes[_PART][tree.offsets[:-1]]
    girths = lerp_at(tree.radii, *tree.locate(np.maximum(tree.parents, 0), tree.attachments))
    apart = (norm(tree.gaps) > _GAP_RADII * girths + _GAP_REACH * tree.reach) & (owners != owners[tree.parents])
    groups = hierarchy.roots_of(np.where(apart, -1, tree.parents))
    return np.unique(owners[np.isin(groups, groups[owners == part])]).tolist()


def tree_from_mesh(vertices: ArrayLike, triangles: ArrayLike) -> Tree:
    """Reconstruct a tree's skeleton and radii from a triangle mesh.

    The wood may be one welded surface, loose tubes, or a mix. Leaf cards and lumps of foliage are skipped.

    Args:
        vertices: (n, 3) positions in any unit, with Z up.
        triangles: (m, 3) indices into `vertices`.

    Returns:
        The tree, in the coordinates of the vertices. Its `notes` say what was skipped or joined.

    Raises:
        ArbormorphError: A position is not finite, an index names no vertex, or the mesh holds no wood.
    """
    positions = np.asarray(vertices, float).reshape(-1, 3)
    indices = np.asarray(triangles, np.int64).reshape(-1, 3)
    notes: list[str] = []
    wood = _wood_of(checked_surface(positions, indices), notes)
    tree = cleaned(tree_of_parts([replace(wood, tags=wood.pieces)] if wood else [], notes), wood)
    return replace(tree, attributes={})


def _wood_of(surface: Surface, notes: list[str]) -> Surface | None:
    """The branches alone, or None if there are none."""
    if len(surface.triangles):
        surface = welded(surface)
    if not len(surface.triangles):
        return None
    shapes = PieceShapes(surface)
    kinds = shapes.not_wood()
    for stack in stacks_of(shapes):
        kinds = {kind: found & ~np.isin(np.arange(shapes.count), stack) for kind, found in kinds.items()}
    notes += [f"Skipped {counted(int(found.sum()), kind)}: no wood." for kind, found in kinds.items() if found.any()]
    skipped = np.any(list(kinds.values()), axis=0)
    if skipped.all():
        return None
    kept = ~skipped[surface.pieces[surface.triangles[:, 0]]]
    return surface.only(surface.triangles[kept]) if skipped.any() else surface
