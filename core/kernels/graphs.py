"""Connected components and shortest paths. Unlike scipy's, these release the GIL and need no sparse matrix."""

from typing import NamedTuple

from ..support.arrays import Floats, Ints
from .jit import kernel


class Graph(NamedTuple):
    ends: Ints  # the flattened edges
    lengths: Floats  # of each edge
    order: Ints  # of the ends, by vertex
    offsets: Ints  # of each vertex in that order


@kernel
def label_components(edges: Ints, labels: Ints) -> None:
    """Union-find with path halving. `labels` count up from 0 on entry, and components by their first vertices after."""
    for edge in range(len(edges)):
        a, b = edges[edge, 0], edges[edge, 1]
        while labels[a] != a:
            labels[a] = labels[labels[a]]
            a = labels[a]
        while labels[b] != b:
            labels[b] = labels[labels[b]]
            b = labels[b]
        if a < b:
            labels[b] = a
        else:
            labels[a] = b
    count = 0
    for vertex in range(len(labels)):
        if labels[vertex] == vertex:
            labels[vertex] = count
            count += 1
        else:
            labels[vertex] = labels[labels[vertex]]


@kernel
def counting_sort(keys: Ints, starts: Ints, order: Ints) -> None:
    """`starts` has each key's first place in `order`, and is used up."""
    for index in range(len(keys)):
        order[starts[keys[index]]] = index
        starts[keys[index]] += 1


@kernel
def dijkstra(graph: Graph, sources: Ints, pieces: Ints, heap: Ints, costs: Floats, distances: Floats) -> None:
    """`distances` are 0 at the sources on entry, and else infinite. `heap` and `costs` are scratch for a binary heap.

    The sources are sorted by their connected `pieces`. One piece is done at a time, so that the heap stays small.
    """
    ends, lengths, order, offsets = graph
    size = taken = 0
    while size or taken < len(sources):
        first = taken if size == 0 else -1
        while first >= 0 and taken < len(sources) and pieces[taken] == pieces[first]:
            heap[size], costs[size] = sources[taken], 0
            size += 1
            taken += 1
        vertex, distance = heap[0], costs[0]
        size -= 1
        hole, child = 0, 1
        while child < size:
            child += child + 1 < size and costs[child + 1] < costs[child]
            if costs[size] <= costs[child]:
                break
            heap[hole], costs[hole] = heap[child], costs[child]
            hole, child = child, 2 * child + 1
        heap[hole], costs[hole] = heap[size], costs[size]
        if distance > distances[vertex]:
            continue
        for place in range(offsets[vertex], offsets[vertex + 1]):
            other, further = ends[order[place] ^ 1], distance + lengths[order[place] >> 1]
            if further < distances[other]:
                distances[other] = further
                hole = size
                size += 1
                while hole and costs[(hole - 1) >> 1] > further:
                    heap[hole], costs[hole] = heap[(hole - 1) >> 1], costs[(hole - 1) >> 1]
                    hole = (hole - 1) >> 1
                heap[hole], costs[hole] = other, further


@kernel
def group_pairs(rows: Ints, keys: Ints, heads: Ints, links: Ints, groups: Ints, firsts: Ints) -> int:
    """Number the distinct pairs of a row and a key in sorted order, through a sorted linked list for each row.

    `heads` has a -1 for each row on entry, and `links` is scratch. Returns how many of `firsts` were written.
    """
    for index in range(len(rows)):
        before, at = -1, heads[rows[index]]
        while at >= 0 and keys[at] < keys[index]:
            before, at = at, links[at]
        if at >= 0 and keys[at] == keys[index]:
            groups[index] = -1 - at
            continue
        groups[index], links[index] = 0, at
        if before < 0:
            heads[rows[index]] = index
        else:
            links[before] = index
    count = 0
    for row in range(len(heads)):
        at = heads[row]
        while at >= 0:
            groups[at], firsts[count] = count, at
            count += 1
            at = links[at]
    for index in range(len(rows)):
        if groups[index] < 0:
            groups[index] = groups[-1 - groups[index]]
    return count
