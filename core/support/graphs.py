"""Vertices and undirected edges, for scipy."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .arrays import Floats, Ints


def edge_graph(edges: Ints, count: int, weights: Floats | None = None) -> sparse.csr_matrix:
    """For scipy's graph routines, which take it as undirected."""
    values = np.ones(len(edges), bool) if weights is None else weights
    return sparse.csr_matrix((values, tuple(edges.T)), (count, count))


def components(edges: Ints, count: int) -> Ints:
    """The connected component of each vertex."""
    return csgraph.connected_components(edge_graph(edges, count), directed=False)[1].astype(np.int64)
