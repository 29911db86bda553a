"""Cutting limbs off a tree. Nothing else on it moves."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..kernels.anchors import CANOPY, WOOD
from ..support.arrays import Bools, Floats, indices, lerp_at, offsets_of
from ..support.errors import ArbormorphError, SettingError
from ..support.options import checked_number
from ..trees import hierarchy
from ..trees.lines import Lines
from ..trees.tree import Tree, with_patches

_LOWEST_CUT = 0.05  # of the trunk
_SHORTEST_STUB = 0.01  # of its branch
_REACH = 0.15  # of the extent: the furthest that a point may be from the limb that it means
_AXIS_PULL = 0.1  # of several barks that touch a point, the one with the nearest axis wins


def prune(tree: Tree, branches: Iterable[int], stub: float = 0.0) -> Tree:
    """Cut branches off, with all that they carry. Where the bark was welded, the hole is closed with bark.

    Args:
        tree: The tree, which is not changed.
        branches: The indices of the branches.
        stub: The fraction of each branch that stays, from 0 to 1. At 0 it is cut flush at its fork.

    Returns:
        The tree without them. Its branches are numbered anew.
    """
    stub = checked_number("stub", stub, 0, 1)
    if not isinstance(branches, Iterable):
        raise SettingError(f"branches must be a list of branch indices, such as [3, 7], not {branches!r}.")
    marked = np.zeros(len(tree), bool)
    marked[[checked_number("each of branches", each, 0, len(tree) - 1, whole=True) for each in branches]] = True
    if marked[0] and stub < _LOWEST_CUT:
        raise ArbormorphError("that would cut the trunk at its foot, and leave no tree. Cut a limb, or cut higher up.")
    if not marked.any() or stub == 1:
        return tree
    stub = stub and max(stub, _SHORTEST_STUB)
    is_gone = hierarchy.on_marked(
        tree.parents, marked[tree.parents] & (tree.parents >= 0) & (tree.attachments > stub) if stub else marked
    )
    shorter = _shortened(tree, marked & ~is_gone, is_gone, stub)
    return (
        _with_cut_skin(shorter, tree, marked & ~is_gone if stub else marked, is_gone, stub)
        if tree.skin.patches
        else shorter
    )


def _shortened(tree: Tree, stubs: Bools, is_gone: Bools, fraction: float) -> Tree:
    """The skeleton without some branches, and with the `stubs` cut at a fraction."""
    is_past = stubs[tree.owners] & (tree.fractions >= fraction)
    ends = tree.locate(tree.owners[is_past], np.full(is_past.sum(), fraction))
    points = tree.points.copy()
    radii = tree.radii.copy()
    points[is_past] = lerp_at(tree.points, *ends)
    radii[is_past] = lerp_at(tree.radii, *ends)
    kept = np.flatnonzero(~is_gone[tree.owners] & ~(is_past & np.roll(is_past, 1) & (tree.fractions > 0)))
    lines = Lines(points, radii, tree.offsets, attributes=tree.attributes)
    lines = lines.pick(kept, offsets_of(np.bincount(tree.owners[kept], minlength=len(tree))[~is_gone]))
    parents = np.append(np.cumsum(~is_gone) - 1, -1)[tree.parents[~is_gone]]
    attachments = np.where(
        stubs[tree.parents] & (tree.parents >= 0), tree.attachments / (fraction or 1), tree.attachments
    )
    shorter = Tree(
        lines.points, lines.radii, lines.offsets, parents, attachments[~is_gone], attributes=lines.attributes
    )
    return replace(shorter, soma=tree.soma, skin=replace(tree.skin, patches=()))


def _with_cut_skin(shorter: Tree, tree: Tree, marked: Bools, is_gone: Bools, stub: float) -> Tree:
    """The skin is cut where it stands, and then bound anew, so that none of it follows what has gone."""
    from ..surfaces.rebinding import rebound  # loads scipy
    from .severing import severed, with_stub

    for branch in np.flatnonzero(marked) if stub else ():
        tree = with_stub(tree, branch, stub)
    tree = tree if stub else severed(tree, marked)
    patches = []
    for patch in tree.skin.patches:
        bound = patch.bound
        stations, _ = bound.anchor_places
        holders = patch.branches_on(tree)[bound.station_branches[stations]]
        is_lost = is_gone[holders]
        if CANOPY in bound.kinds:  # a lump falls with the wood that holds it
            along = lerp_at(tree.fractions, patch.index, patch.weight)[stations]
            is_lost |= marked[holders] & (along > stub) & (bound.anchors.kinds != WOOD)
        patches.append(replace(patch, bound=bound.take(~is_lost[bound.face_anchors])))
    return rebound(with_patches(tree, patches), shorter, np.cumsum(~is_gone) - 1)


def cut_at(tree: Tree, point: Floats, is_flush: bool) -> Tree:
    """Without the limb whose bark is nearest to a (3,) point: from there on, or `flush` from its fork."""
    real = np.flatnonzero(~tree.is_guide)
    real = real if len(real) else indices(1)
    fractions = tree.nearest_fractions(real, np.tile(point, (len(real), 1)))
    spots = tree.locate(real, fractions)
    distances = np.linalg.norm(lerp_at(tree.points, *spots) - point, axis=1)
    clearances = np.maximum(distances - lerp_at(tree.radii, *spots), 0)
    best = int((clearances + _AXIS_PULL * distances).argmin())
    if clearances[best] > _REACH * tree.extent:
        raise ArbormorphError("the point is near no limb. Shift-right-click a limb to put the 3D cursor on it.")
    is_trunk = real[best] == 0  # it has no fork to be cut at
    return prune(tree, [real[best]], 0.0 if is_flush and not is_trunk else min(fractions[best], 1 - _SHORTEST_STUB))
