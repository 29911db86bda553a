"""Fewer or more of a tree's own leaves."""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..kernels.anchors import CANOPY, LEAF
from ..support.arrays import evenly_mixed, rotated, unit
from ..support.options import checked_number
from ..trees.skin import BoundMesh, Patch
from ..trees.tree import Tree, with_patches

_GOLDEN_ANGLE = 2.4  # radians about its twig, from a leaf to its copy
_COPY_SIZE = 0.92  # so that no copy lies exactly on another leaf
_edits: "WeakKeyDictionary[BoundMesh, dict[float, list[BoundMesh]]]" = WeakKeyDictionary()


def with_leaf_amount(tree: Tree, amount: float) -> Tree:
    """Thin out a tree's own leaves, or add copies of them. A solid canopy shrinks or swells instead.

    Args:
        tree: The tree, which is not changed.
        amount: From 0, for none, through 1, as it is, to 2, for twice as many.

    Returns:
        The same skeleton with those leaves.
    """
    amount = checked_number("the leaf amount", amount, 0, 2)
    return tree if amount == 1 else with_patches(tree, patches_with(tree.skin.patches, amount))


def patches_with(patches: Sequence[Patch], amount: float) -> list[Patch]:
    """As `with_leaf_amount`. The same bound meshes give the same ones, whatever their pose."""
    if amount == 1:
        return list(patches)
    result = []
    for patch in patches:
        known = _edits.setdefault(patch.bound, {})
        if amount not in known:
            known.clear()
            known[amount] = _bounds_with(patch.bound, amount)
        leafiness = patch.leafiness.copy()
        leafiness[patch.bound.anchors.stations[patch.bound.anchors.kinds == CANOPY]] *= np.cbrt(amount)
        result += [replace(patch, bound=bound, leafiness=leafiness) for bound in known[amount] if len(bound.mesh)]
    return result


def _bounds_with(bound: BoundMesh, amount: float) -> list[BoundMesh]:
    anchors = bound.anchors
    chances = evenly_mixed(len(anchors.points))[bound.face_anchors]
    is_leaf = bound.face_kinds == LEAF
    kept = bound.take(np.where(is_leaf, chances < amount, (bound.face_kinds != CANOPY) | (amount > 0)))
    copied = is_leaf & (chances < amount - 1)
    if not copied.any():
        return [kept]
    copies = bound.take(copied)
    own = copies.vertex_anchors
    segments = anchors.handles[own, 0]
    twigs = unit(bound.stations.points[segments + 1] - bound.stations.points[segments])
    spokes = rotated(copies.mesh.vertices - anchors.points[own], _GOLDEN_ANGLE * twigs)
    return [kept, replace(copies, mesh=replace(copies.mesh, vertices=anchors.points[own] + _COPY_SIZE * spokes))]
