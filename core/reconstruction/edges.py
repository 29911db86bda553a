"""A tree from vertices and undirected edges."""

import numpy as np
from scipy.sparse import csgraph

from ..support.arrays import Bools, Floats, Ints, best_of_each, norm
from ..support.errors import counted
from ..trees.graphs import components, edge_graph
from ..trees.lines import Lines
from ..trees.nodes import Nodes
from ..trees.tree import Tree
from .linked_nodes import tree_of_nodes

# A root's merits, against 1 for the thickest vertex.
_END = 2  # any end beats any vertex that is none
_LOW, _MARKED = 0.1, 0.05  # these decide only among ends of nearly one thickness


def tree_of_edges(
    points: Floats, radii: Floats, edges: Ints, marked: Bools | None = None, unknown: Bools | None = None
) -> Tree:
    """Each piece starts at its thickest end; of equals, at a `marked` or a low one. `unknown` radii are estimated."""
    Lines(points, radii, np.array([0, len(points)])).check("vertex chain")
    pieces = components(edges, len(points))
    is_end = np.bincount(edges.ravel(), minlength=len(points)) == 1
    height = (points[:, 2] - points[:, 2].min()) / (np.ptp(points, axis=0).max() or 1)
    merit = -_LOW * height
    if unknown is None or not unknown[is_end].any():  # or the thickest end cannot be told
        merit += radii / (radii.max() or 1)
    merit[is_end] += _END
    if marked is not None:
        merit += np.where(marked, _MARKED, 0)
    roots = best_of_each(pieces, -merit)
    lengths = np.maximum(norm(points[edges[:, 0]] - points[edges[:, 1]]), 1e-30)
    graph = edge_graph(edges, len(points), lengths)
    parents = csgraph.dijkstra(graph, False, roots, return_predecessors=True, min_only=True)[1].astype(np.int64)
    loops = len(edges) - len(points) + len(roots)
    notes = [f"Cut {counted(loops, 'loop')} open."] if loops > 0 else []
    radii = radii if unknown is None else np.where(unknown, np.nan, radii)
    return tree_of_nodes(Nodes(points, radii, np.maximum(parents, -1), np.zeros(len(points), bool)), notes=notes)
