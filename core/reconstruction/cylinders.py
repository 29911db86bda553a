"""A tree from cylinders or bones that each name a parent, and need not quite touch it."""

import numpy as np

from ..support.arrays import Bools, Floats, Ints, best_of_each, norm
from ..trees.nodes import Nodes
from ..trees.tree import Tree
from .linked_nodes import tree_of_nodes

_JOINED = 1e-4  # of its length: a cylinder that starts nearer to its parent's end is off by rounding alone


def tree_of_cylinders(
    starts: Floats, ends: Floats, radii: Floats, parents: Ints, continues: Bools | None = None
) -> Tree:
    """`radii` is (n, 2), at the start and the end. `continues` marks those that carry on their parent's branch.

    Without it the longest path decides, among the cylinders that start at their parent's end.
    """
    count, children = len(parents), parents >= 0
    gaps = norm(starts - ends[parents])
    heirs = np.flatnonzero(children & (gaps <= _JOINED * norm(ends - starts) if continues is None else continues))
    joints = ends.copy()
    if continues is not None:  # fitted cylinders miss each other a little: meet halfway
        heirs = heirs[best_of_each(parents[heirs], gaps[heirs])]
        joints[parents[heirs]] = (ends[parents[heirs]] + starts[heirs]) / 2
    starts, joined = starts.copy(), np.zeros(count, bool)
    starts[heirs], joined[heirs] = joints[parents[heirs]], True
    # Node k is a cylinder's start, and node count + k its end. A side cylinder hangs from the nearer end of its parent.
    from_start = ~joined & (norm(starts - starts[parents]) < gaps)
    hosts = np.where(children, np.where(from_start, parents, count + parents), -1)
    points = np.vstack([starts, joints])
    is_gap = np.append(~joined, [False] * count)
    nodes = Nodes(points, radii.T.ravel(), np.append(hosts, np.arange(count)), is_gap)
    favoured = joined | (norm(starts - points[hosts]) > 0) | ~children
    return tree_of_nodes(nodes, favoured=np.append([False] * count, favoured))
