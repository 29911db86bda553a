"""Overrides of how a tree was read: where its root is, where its trunk ends, and which way is up."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats, norm
from . import hierarchy
from .nodes import in_skin_of, nodes_of, tree_of
from .tree import Tree

_UPRIGHT_BIAS = 1.5  # most trees already stand along Z, so one that only leans is left so


def _nearest(points: Floats, place: ArrayLike) -> int:
    return int(norm(points - np.asarray(place, float)).argmin())


def reroot(tree: Tree, root: ArrayLike | None = None, tip: ArrayLike | None = None) -> Tree:
    """Correct where a tree starts, or where its trunk runs.

    Args:
        tree: The tree.
        root: (3,) position. The tree's nearest point becomes its root.
        tip: (3,) position. The trunk runs through the tree's nearest point.

    Returns:
        The same wood, split into branches anew.
    """
    if tip is None and (root is None or _nearest(tree.points, root) == 0):
        return tree
    nodes = nodes_of(replace(tree, attributes={**tree.attributes, "branch": tree.owners}))
    if root is not None:
        nodes = nodes.rooted_at(_nearest(nodes.points, root))
    branches = nodes.attributes["branch"]
    favour = (branches == branches[nodes.parents]).astype(float)  # other forks stay as they are
    if tip is not None:
        favour[hierarchy.path_to_root(nodes.parents, _nearest(nodes.points, tip))] = 2
    nodes = replace(nodes, attributes={name: nodes.attributes[name] for name in tree.attributes})
    return in_skin_of(tree, tree_of(nodes, notes=tree.notes, favoured=favour))


def growth_axis(tree: Tree) -> Floats:
    """The world axis, with its sign, along which the wood lies from the root."""
    weights = tree.steps * tree.radii
    growth = weights @ (tree.points - tree.points[0]) * (1, 1, _UPRIGHT_BIAS)
    axis = np.abs(growth).argmax()
    return np.eye(3)[axis] * (np.sign(growth[axis]) or 1)


def upright_turn(tree: Tree) -> Floats:
    """The quarter turns after which it grows along Z."""
    up = growth_axis(tree)
    side = np.array([1.0, 0, 0]) if up[0] == 0 else np.array([0, 0, -up[0]])
    return np.array([side, np.cross(up, side), up])


def stood_up(tree: Tree) -> Tree:
    """Turn a tree that lies on its side upright.

    Args:
        tree: The tree.

    Returns:
        The tree turned about its root by quarter turns, so that it grows along Z.
    """
    return tree.transformed(upright_turn(tree))
