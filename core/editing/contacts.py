"""Keeping a deformed skin in one piece: what has left the surface that it touched is moved back against it.

A piece is a group of islands that touch or intersect.
"""

from weakref import WeakKeyDictionary

import numpy as np

from ..kernels.anchors import WOOD
from ..kernels.faces import Boxes, shortest_gap, unite_touching
from ..support.arrays import Array, Bools, Floats, Ints, best_of_each, indices, norm, offsets_of, unit
from ..surfaces.bounding_boxes import boxes_of
from ..surfaces.skinning import vertices_on, visible_faces
from ..trees.graphs import components
from ..trees.skin import BoundMesh
from ..trees.tree import Tree, with_patches
from .canopies import displace_canopy

# These are fractions of the mesh's height.
_TOUCHED = 0.002  # a gap no wider was a contact in the source
_TOUCHING = 0.0005  # and one no wider still is; what is moved back sinks in by as much
_FURTHEST = 0.15  # that anything is moved
_TOGETHER = 0.02  # gaps that differ by less are closed in the same round

_ROUNDS = 8
_MOST_TRIANGLES = 150_000  # among more, a loose leaf does not show, and the search would take most of the time
_sources: "WeakKeyDictionary[BoundMesh, tuple[Ints, Ints]]" = WeakKeyDictionary()


def with_contacts_kept(tree: Tree) -> Tree:
    """The tree with each part that has come loose translated, by the shortest way, to the piece that it was part of.

    Only for a skin with wood whose further patches are copies of limbs, as a variation's are.
    """
    patches = tree.skin.patches
    if not patches:
        return tree
    if WOOD not in patches[0].bound.kinds or len(patches[0].bound.mesh.triangles) > _MOST_TRIANGLES:
        return tree
    for _ in range(_ROUNDS):
        mended = _with_nearest_mended(tree)
        if mended is tree:
            break
        tree = mended
    return tree


def _with_nearest_mended(tree: Tree) -> Tree:
    """The others wait, since they may have rested on one of these. The same tree if nothing is loose."""
    patches = tree.skin.patches
    source_pieces = _source_of(patches[0].bound)[1]
    count = len(source_pieces)
    if count == 1 and len(patches) == 1:
        return tree

    # Each patch has its own copy of every island.
    of_anchors = [_islands_of(patch.bound) for patch in patches]
    firsts = offsets_of([each.max() + 1 for each in of_anchors])
    of_anchors = [each + first for each, first in zip(of_anchors, firsts, strict=False)]
    rows = []
    for patch, own in zip(patches, of_anchors, strict=True):
        bound = patch.bound
        shown = bound.mesh.triangles[visible_faces(patch)[bound.mesh.triangle_faces]]
        anchors = bound.vertex_anchors[shown[:, 0]]
        rows.append((vertices_on(patch, tree)[shown], own[anchors], bound.anchors.kinds[anchors] == WOOD))
    corners, islands, is_wood = map(np.concatenate, zip(*rows, strict=True))
    height = np.ptp(corners[..., 2])
    boxes, order = boxes_of(corners)
    islands = islands[order]
    pieces = _pieces(boxes, islands, int(firsts[-1]), _TOUCHING * height)

    ranks = np.bincount(
        pieces[islands], 1 + len(islands) * is_wood[order]
    )  # the most wood stays, or else the most faces
    sources = source_pieces[islands % count]
    sources[islands >= count] = sources[ranks[pieces[islands]].argmax()]  # no copy may float, even if its original did
    moves = _moves(boxes, pieces[islands], sources, ranks, height)
    if not moves:
        return tree
    shifts = np.zeros((len(pieces), 3))
    shifts[list(moves)] = list(moves.values())
    lengths = norm(shifts)
    shifts[lengths > lengths[list(moves)].min() + _TOGETHER * height] = 0
    return with_patches(
        tree, (displace_canopy(patch, shifts[pieces[own]]) for patch, own in zip(patches, of_anchors, strict=True))
    )


def _islands_of(bound: BoundMesh) -> Ints:
    """For each anchor."""
    if bound in _sources:
        return _sources[bound][0]
    anchors = bound.vertex_anchors[bound.mesh.triangles]
    return components(np.vstack([anchors[:, :2], anchors[:, 1:]]), len(bound.anchors.points))


def _source_of(bound: BoundMesh) -> tuple[Ints, Ints]:
    """Each anchor's island, and each island's piece in the bind pose."""
    if bound not in _sources:
        mesh = bound.mesh
        anchors = bound.vertex_anchors[mesh.triangles]
        of_anchors = _islands_of(bound)
        boxes, order = boxes_of(mesh.vertices[mesh.triangles])
        reach = _TOUCHED * np.ptp(mesh.vertices[:, 2])
        _sources[bound] = of_anchors, _pieces(boxes, of_anchors[anchors[order, 0]], of_anchors.max() + 1, reach)
    return _sources[bound]


def _pieces(boxes: Boxes, islands: Ints, count: int, reach: float) -> Ints:
    """For each of `count` islands, one island that stands for its piece. `islands` has that of each triangle."""
    pieces = indices(count)
    order = np.argsort(islands, kind="stable").astype(np.int64)  # wood comes first, so most leaves join at once
    unite_touching(boxes, islands.astype(np.int64), order, float(reach), pieces)
    return pieces


def _moves(boxes: Boxes, pieces: Ints, sources: Ints, ranks: Array, height: float) -> dict[int, Floats]:
    """The translation of each piece that has parted from one of higher rank. Each triangle has a piece and a source."""
    numbers = np.unique(sources, return_inverse=True)[1]
    homes = pieces[best_of_each(numbers, -ranks[pieces])][numbers]
    strays = np.unique(np.column_stack([pieces, homes])[pieces != homes], axis=0)
    moves = {}
    for piece, home in strays[~np.isin(strays[:, 0], strays[:, 1])].tolist():
        gap = _gap_between(boxes, pieces == piece, pieces == home, _FURTHEST * height)
        if norm(gap):
            moves[piece] = gap + unit(gap) * _TOUCHING * height
    return moves


def _gap_between(boxes: Boxes, one: Bools, other: Bools, reach: float) -> Floats:
    """The shortest vector from one set of triangles to another that ends at a corner of either; 0 if out of reach."""
    forth, back = np.zeros((2, 3))
    own = boxes.corners[one].reshape(-1, 3)
    shortest_gap(boxes, other, own, float(reach), forth)
    reach = float(norm(forth)) or reach
    others = boxes.corners[other].reshape(-1, 3)
    is_near = ((others > own.min(axis=0) - reach) & (others < own.max(axis=0) + reach)).all(axis=1)
    shortest_gap(boxes, one, others[is_near], float(reach), back)
    return -back if norm(back) else forth
