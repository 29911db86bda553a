"""Traversals of a parent array (-1 for a root), by pointer jumping, so that depth costs only its logarithm."""

from collections.abc import Iterator

import numpy as np

from ..support.arrays import Array, Bools, Floats, Ints, offsets_of, ranges


def _jumps(parents: Ints) -> Iterator[tuple[Ints, Ints]]:
    """For k = 1, 2, 4, ...: the nodes that have a k-th ancestor, and those ancestors."""
    above = parents.copy()
    for _ in range(len(parents).bit_length() + 1):
        nodes = np.flatnonzero(above >= 0)
        if not len(nodes):
            return
        ancestors = above[nodes]
        yield nodes, ancestors
        above[nodes] = above[ancestors]


def roots_of(parents: Ints) -> Ints:
    """Each node's root. A node that hangs from a cycle gets a node of that cycle."""
    roots = np.where(parents < 0, np.arange(len(parents)), parents)
    for _ in range(len(parents).bit_length()):
        higher = roots[roots]
        if np.array_equal(higher, roots):
            break
        roots = higher
    return roots


def sum_from_root(parents: Ints, values: Array) -> Array:
    """Each node's value plus those of its ancestors."""
    total = values.copy()
    for nodes, ancestors in _jumps(parents):
        total[nodes] += total[ancestors]
    return total


def depths_of(parents: Ints) -> Ints:
    return sum_from_root(parents, (parents >= 0).astype(np.int64))


def sum_of_subtree(parents: Ints, values: Floats) -> Floats:
    """Each node's value plus those of its descendants."""
    total = values.astype(float)
    for nodes, ancestors in _jumps(parents):
        total += np.bincount(ancestors, total[nodes], len(total))
    return total


def max_of_subtree(parents: Ints, values: Array) -> Array:
    best = values.copy()
    for nodes, ancestors in _jumps(parents):
        np.maximum.at(best, ancestors, best[nodes])
    return best


def breadth_first(parents: Ints) -> Ints:
    """The nodes level by level, children in the order of their parents and then as given."""
    by_parent = np.argsort(parents, kind="stable")
    counts = np.bincount(parents + 1, minlength=len(parents) + 1)
    starts = offsets_of(counts)
    levels = [by_parent[: counts[0]]]
    while len(levels[-1]):
        levels.append(by_parent[ranges(starts[levels[-1] + 1], counts[levels[-1] + 1])])
    return np.concatenate(levels)


def depth_first_places(parents: Ints) -> tuple[Ints, Ints]:
    """Each node's place in a depth-first order, and the number of nodes in its subtree."""
    counts = sum_of_subtree(parents, np.ones(len(parents))).astype(np.int64)
    siblings = np.argsort(parents, kind="stable")
    before = np.cumsum(counts[siblings], dtype=np.int64) - counts[siblings]
    steps = np.empty(len(parents), np.int64)
    steps[siblings] = 1 + before - before[np.searchsorted(parents[siblings], parents[siblings])]
    return sum_from_root(parents, steps) - 1, counts


def euler_tour(parents: Ints) -> tuple[Ints, Ints]:
    """Each node's Euler tour indices: those of the entry into its subtree, and of the exit from it."""
    places, counts = depth_first_places(parents)
    entries = 2 * places - depths_of(parents)
    return entries, entries + 2 * counts - 1


def child_offsets_of(parents: Ints) -> Ints:
    """For breadth-first parents: the children of i are `offsets[i]:offsets[i + 1]`."""
    return np.searchsorted(parents, np.arange(len(parents) + 1))


def level_offsets_of(child_offsets: Ints) -> Ints:
    """For a breadth-first tree: level k is `offsets[k]:offsets[k + 1]`."""
    offsets = [0]
    while offsets[-1] < len(child_offsets) - 1:
        offsets.append(int(child_offsets[offsets[-1]]))
    return np.array(offsets)


def path_to_root(parents: Ints, node: int) -> list[int]:
    path = [int(node)]
    while parents[path[-1]] >= 0:
        path.append(int(parents[path[-1]]))
    return path


def heaviest(parents: Ints, weights: Floats, count: int) -> Ints:
    """The `count` nodes that carry most, in order. Parents must come before children; they are then kept with them."""
    carried = max_of_subtree(parents, sum_of_subtree(parents, weights))  # rounding must not put a child first
    return np.sort(np.argsort(-carried, kind="stable")[:count])


def limbs_of(parents: Ints) -> Ints:
    """For each node, the child of the root that it grows from; the root has itself."""
    return roots_of(np.where(parents > 0, parents, -1))


def on_marked(parents: Ints, marked: Bools) -> Bools:
    """Which are marked, or grow on one that is."""
    return sum_from_root(parents, marked.astype(np.int64)) > 0
