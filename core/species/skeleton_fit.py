"""A tree's surface on a skeleton that was edited elsewhere."""

import numpy as np

from ..editing.reshaping import EditedSkeleton, reshaped
from ..morphing.geodesic import morph
from ..trees.lines import Lines, join_lines
from ..trees.nodes import resplit
from ..trees.tree import Tree


def apply_skeleton(tree: Tree, skeleton: Tree) -> Tree:
    """Give a tree the shape of a skeleton, such as its own after an edit. Their branches are matched.

    Args:
        tree: The tree, with its surface. It is not changed.
        skeleton: The new lines and radii. A branch that it lacks is cut off. One that the tree lacks gets the bark
            and leaves of the most similar branch on the same parent, and is left out if there is none.

    Returns:
        The tree in that shape, where the skeleton stands.
    """
    tree = tree if skeleton.has_own_branches else resplit(tree, "longest")
    tree = tree.transformed(root=skeleton.points[0])
    pairs = morph(tree, skeleton, hierarchy="keep", births="fewest").pairs
    sources = np.full(len(skeleton), -1)
    sources[pairs[pairs[:, 1] >= 0, 1]] = pairs[pairs[:, 1] >= 0, 0]
    for branch in np.flatnonzero(sources < 0):  # parents come first
        siblings = np.flatnonzero((tree.parents == sources[skeleton.parents[branch]]) & (tree.parents >= 0))
        if len(siblings):
            sources[branch] = siblings[np.abs(tree.lengths[siblings] - skeleton.lengths[branch]).argmin()]
    guides = np.flatnonzero(tree.is_guide & ~np.isin(np.arange(len(tree)), sources))  # a file may not have them
    parts = [Lines(each.points, each.radii, each.offsets) for each in (skeleton, tree.take(guides))]
    fractions = np.concatenate([each.fractions for each in parts if len(each)])
    return reshaped(tree, EditedSkeleton(tree, join_lines(parts), np.append(sources, guides), fractions), np.eye(3))
