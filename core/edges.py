"""A tree from vertices and undirected edges."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .arrays import Bools, Floats, Ints, best_of_each, norm
from .errors import counted
from .lines import Lines
from .nodes import Nodes, tree_of
from .tree import Tree


def edge_graph(edges: Ints, count: int, weights: Floats | None = None) -> sparse.csr_matrix:
    """For scipy's graph routines, which take it as undirected."""
    return sparse.csr_matrix(
        (np.ones(len(edges), bool) if weights is None else weights, tuple(edges.T)), (count, count)
    )


def components(edges: Ints, count: int) -> Ints:
    """The connected piece of each vertex."""
    return csgraph.connected_components(edge_graph(edges, count), directed=False)[1].astype(np.int64)


def tree_of_edges(points: Floats, radii: Floats, edges: Ints, marked: Bools | None = None) -> Tree:
    """Each piece starts at its thickest end; of equals, at a `marked` or a low one."""
    Lines(points, radii, np.array([0, len(points)])).check("vertex chain")
    pieces = components(edges, len(points))
    is_end = np.bincount(edges.ravel(), minlength=len(points)) == 1
    height = (points[:, 2] - points[:, 2].min()) / (np.ptp(points, axis=0).max() or 1)
    merit = radii / (radii.max() or 1) - 0.1 * height + 2 * is_end + (0 if marked is None else 0.05 * marked)
    roots = best_of_each(pieces, -merit)
    lengths = np.maximum(norm(points[edges[:, 0]] - points[edges[:, 1]]), 1e-30)
    graph = edge_graph(edges, len(points), lengths)
    parents = csgraph.dijkstra(graph, False, roots, return_predecessors=True, min_only=True)[1].astype(np.int64)
    loops = len(edges) - len(points) + len(roots)
    notes = [f"Cut {counted(loops, 'loop')} open."] if loops > 0 else []
    return tree_of(Nodes(points, radii, np.maximum(parents, -1), np.zeros(len(points), bool)), notes=notes)
