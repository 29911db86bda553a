"""Vertices and undirected edges."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..support.arrays import Floats, Ints, indices, offsets_of, read_only

_MANY_EDGES = 20_000  # fewer are not worth loading numba for


def edge_graph(edges: Ints, count: int, weights: Floats | None = None) -> sparse.csr_matrix:
    """For scipy's graph routines, which take it as undirected."""
    values = np.ones(len(edges), bool) if weights is None else weights
    return sparse.csr_matrix((values, tuple(edges.T)), (count, count))


def components(edges: Ints, count: int) -> Ints:
    """The connected component of each vertex."""
    if len(edges) < _MANY_EDGES:
        return csgraph.connected_components(edge_graph(edges, count), directed=False)[1].astype(np.int64)
    from ..kernels.graphs import label_components

    labels = indices(count)
    label_components(read_only(edges.astype(np.int64, copy=False)), labels)
    return labels


def sorted_by(keys: Ints, count: int = 0) -> tuple[Ints, Ints]:
    """The stable order of small keys, and the offsets in it of each key, at least up to `count`."""
    from ..kernels.graphs import counting_sort

    offsets = offsets_of(np.bincount(keys, minlength=count))
    order = np.empty(len(keys), np.int64)
    counting_sort(_flat(keys), offsets.copy(), order)
    return order, offsets


def grouped_by_vertex(vertices: Ints, keys: Ints) -> tuple[Ints, Ints]:
    """As `grouped`, for pairs of a vertex and a key. It is faster, as long as each vertex has few keys."""
    from ..kernels.graphs import group_pairs

    heads = np.full(vertices.max(initial=-1) + 1, -1, np.int64)
    links, groups, firsts = (np.empty(keys.size, np.int64) for _ in range(3))
    count = group_pairs(_flat(vertices), _flat(keys), heads, links, groups, firsts)
    return firsts[:count], groups


def _flat(values: Ints) -> Ints:
    return read_only(values.astype(np.int64, copy=False).ravel())


class Paths:
    """Shortest paths along (n, 2) edges of (n,) lengths. `pieces` has the connected component of each vertex."""

    def __init__(self, edges: Ints, lengths: Floats, pieces: Ints) -> None:
        from ..kernels.graphs import Graph

        ends = _flat(edges)
        self._graph = Graph(ends, read_only(lengths.astype(float, copy=False)), *sorted_by(ends, len(pieces)))
        self._pieces = pieces.astype(np.int64, copy=False)

    def distances_from(self, sources: Ints) -> Floats:
        """From each vertex to the nearest of these; infinite where there is no path."""
        from ..kernels.graphs import dijkstra

        sources = sources[np.argsort(self._pieces[sources])].astype(np.int64)
        room = len(self._graph.ends) + len(sources)
        distances = np.full(len(self._pieces), np.inf)
        distances[sources] = 0
        dijkstra(self._graph, sources, self._pieces[sources], np.empty(room, np.int64), np.empty(room), distances)
        return distances
