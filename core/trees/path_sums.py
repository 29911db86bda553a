"""Prefix sums along the wood, from the root to each point."""

import numpy as np

from ..support.arrays import Floats, lerp_at
from . import hierarchy
from .tree import Tree


def summed_from_root(tree: Tree, values: Floats) -> Floats:
    """(points, ...) sums, of the (points, ...) values of the segments that end at the points."""
    own = np.cumsum(values, axis=0)
    own -= own[tree.offsets[:-1]][tree.owners]
    at_forks = lerp_at(own, *tree.locate(tree.parents.clip(0), tree.attachments))
    return own + hierarchy.sum_from_root(tree.parents, at_forks)[tree.owners]
