"""A neuron's soma: nodes of type 1, which are kept beside the branches, since they are no wood."""

from dataclasses import replace

import numpy as np

from ..reconstruction.linked_nodes import tree_of_nodes
from ..support import tasks
from ..support.arrays import Bools, norm, renumbering
from ..trees import hierarchy
from ..trees.nodes import Nodes, resplit
from ..trees.tree import SOMA_PARENT, SOMA_PLACE, SOMA_RADIUS, Tree

SOMA = 1
_SOMA_RADII, _SOMA_SPAN = 4, 0.15  # a soma spans at most so many of its radii, or this fraction of the cell
_OUTLINE_WINDING, _OUTLINE_SPAN = 2, 0.5  # an outline is so many times longer than it is wide, and may span so much
_SAME_POINT = 1e-9  # of the extent: rounding alone


def tree_of_cell(nodes: Nodes) -> Tree:
    """From nodes with a "type", whether or not any is a soma."""
    body = _soma_nodes(nodes)
    with tasks.stage("", 0, 0.8):
        tree = _with_soma(nodes, body) if body.any() else tree_of_nodes(nodes)
    tasks.checkpoint(0.8)
    return resplit(tree, "longest") if (nodes.parents < 0).sum() > 1 else tree


def _soma_nodes(nodes: Nodes) -> Bools:
    """All of type 1, or else their first connected run, if that is compact: in plants, type 1 is often the trunk."""
    marked = nodes.attributes["type"] == SOMA
    if marked.any():
        runs = hierarchy.roots_of(np.where(marked & marked[nodes.parents], nodes.parents, -1))
        for body in (marked, marked & (runs == runs[marked.argmax()])):
            if nodes.links[~body].any() and _is_compact(nodes, body):
                return body
    return np.zeros_like(marked)


def _is_compact(nodes: Nodes, body: Bools) -> bool:
    span, cell = (np.ptp(points, axis=0).max() for points in (nodes.points[body], nodes.points))
    is_outline = norm(nodes.links[body & body[nodes.parents]]).sum() >= _OUTLINE_WINDING * span
    fraction = _OUTLINE_SPAN if is_outline else _SOMA_SPAN
    return bool(span <= max(_SOMA_RADII * np.nan_to_num(nodes.radii[body]).max(), fraction * cell))


def _with_soma(nodes: Nodes, body: Bools) -> Tree:
    """The neurites, each starting at its own node of the soma, unless a gap parts them."""
    members = np.flatnonzero(body)
    members = members[np.argsort(hierarchy.depths_of(nodes.parents)[members], kind="stable")]
    nodes = nodes.rooted_at(members[0])
    links = renumbering(members, len(nodes))[nodes.parents[members]]
    soma = np.column_stack([nodes.points[members], nodes.radii[members], links])
    # A soma node that carries a neurite stays as that neurite's first point, at the neurite's thickness.
    stems = np.flatnonzero(~body & (nodes.parents >= 0) & body[nodes.parents])
    radii, parents, gaps = nodes.radii.copy(), nodes.parents.copy(), nodes.gaps | body
    firsts = np.where(gaps[stems], stems, parents[stems])
    radii[body] = np.nan
    np.fmax.at(radii, firsts, radii[stems])
    hub = None
    if len(stems):
        hub = firsts[replace(nodes, gaps=gaps).reaches[stems].argmax()]
        parents[firsts], parents[hub] = hub, -1
    kept = np.union1d(np.flatnonzero(~body), firsts)
    neurites = replace(nodes, radii=radii, parents=parents, gaps=gaps).take(kept)
    tree = tree_of_nodes(neurites, root=None if hub is None else int(np.searchsorted(kept, hub)))
    soma[:, SOMA_PLACE] -= tree.points[0]
    if (unknown := np.isnan(soma[:, SOMA_RADIUS])).any():
        soma[unknown, SOMA_RADIUS] = tree.radii[0]
        tree = tree.noted("The soma's radius was estimated from its longest neurite.")
    return replace(tree, soma=soma)


def with_soma_rows(tree: Tree, nodes: Nodes) -> Nodes:
    """The soma's nodes first, in place of the branch points that stand for them."""
    assert tree.soma is not None
    count, places = len(tree.soma), tree.soma[:, SOMA_PLACE] + tree.points[0]
    stand_ins = np.flatnonzero(~hierarchy.on_marked(nodes.parents, nodes.attributes["type"] != SOMA))
    nearest = np.array([norm(places - point).argmin() for point in nodes.points[stand_ins]], np.int64)
    same = norm(places[nearest] - nodes.points[stand_ins]) <= _SAME_POINT * tree.extent
    rest = np.setdiff1d(np.arange(len(nodes)), stand_ins[same])
    new = renumbering(rest, len(nodes)) + count
    new[stand_ins[same]], new[-1] = nearest[same], 0
    attributes = {name: values[np.append([0] * count, rest)] for name, values in nodes.attributes.items()}
    attributes["type"][:count] = SOMA
    parents = np.append(tree.soma[:, SOMA_PARENT].astype(np.int64), new[nodes.parents[rest]])
    points, radii = np.vstack([places, nodes.points[rest]]), np.append(tree.soma[:, SOMA_RADIUS], nodes.radii[rest])
    gaps = nodes.gaps[rest] | (nodes.parents[rest] < 0)  # a root that is no part of the soma does not reach it
    return Nodes(points, radii, parents, np.append([False] * count, gaps), attributes)
