"""Ids and parent ids, as files have them, to parent indices."""

from collections.abc import Callable

import numpy as np

from ..support import limits
from ..support.arrays import Ints
from ..trees import hierarchy

_UNSIGNED_MINUS_ONE = 2**32 - 1


def signed(parent_ids: Ints, ids: Ints) -> Ints:
    """With -1 where a program stored it in an unsigned integer, unless a node has that id."""
    return parent_ids if _UNSIGNED_MINUS_ONE in ids else np.where(parent_ids == _UNSIGNED_MINUS_ONE, -1, parent_ids)


def linked(ids: Ints, parent_ids: Ints, error: Callable[[int, str], Exception]) -> Ints:
    """A root's parent is negative, its own id, or 0 where no id is 0. `error(row, cause)` names the line."""
    parent_ids = np.where(parent_ids == ids, -1, signed(parent_ids, ids))
    order = np.argsort(ids, kind="stable")
    repeated = order[1:][np.diff(ids[order]) == 0]
    if len(repeated):
        raise error(int(repeated.min()), f"the id {ids[repeated.min()]} is a duplicate. Give every node its own id.")
    parents = order[np.minimum(np.searchsorted(ids[order], parent_ids), len(ids) - 1)]
    known = (ids[parents] == parent_ids) & (parent_ids >= 0)
    missing = ~known & (parent_ids > 0)
    if missing.any():
        row = int(missing.argmax())
        raise error(
            row, f"the parent {parent_ids[row]} is missing: no node has that id. Correct it, or use -1 for a root."
        )
    parents = np.where(known, parents, -1)
    # Each child but a node's first starts a branch.
    limits.check_size(1 + int(known.sum()) - np.count_nonzero(np.bincount(parents[known])), limits.BRANCHES, "branches")
    roots = hierarchy.roots_of(parents)
    if (looped := parents[roots] >= 0).any():
        row = int(roots[looped].min())
        raise error(row, f"node {ids[row]} is its own ancestor: the parents form a cycle. Correct one of them.")
    return parents
