"""A tree's skin as it now stands, bound anew to another skeleton."""

from dataclasses import replace

import numpy as np

from ..kernels.anchors import WOOD
from ..reconstruction.foliage import Islands
from ..reconstruction.surface import PIECE
from ..support.arrays import Ints, best_of_each
from ..trees.graphs import components
from ..trees.mesh import join_meshes
from ..trees.tree import Tree, with_patches
from .binding import bind
from .skinning import vertices_on, visible_faces


def rebound(tree: Tree, skeleton: Tree, branches: Ints) -> Tree:
    """The `skeleton` with the skin of `tree`. `branches` has the skeleton's for each of the tree's."""
    meshes = []
    columns = []
    count = 0
    for patch in tree.skin.patches:
        bound = patch.bound
        anchors = bound.anchors
        mesh, used = bound.mesh.take(visible_faces(patch))
        if not len(mesh):
            continue
        mesh = replace(mesh, vertices=vertices_on(patch, tree)[used])
        meshes.append(mesh.inside_out() if np.linalg.det(patch.turn) < 0 else mesh)
        own = bound.vertex_anchors[used]
        is_wood = anchors.kinds[own] == WOOD
        edges = own[np.column_stack([mesh.corners, mesh.corners[mesh.next_corners]])[is_wood[mesh.corners]]]
        pieces = np.where(is_wood, components(edges, len(anchors.points))[own], len(anchors.points) + anchors.hubs[own])
        carriers = branches[patch.branches_on(tree)[bound.station_branches[anchors.stations[own]]]]
        columns.append(np.array([2 * count + pieces, count + own, anchors.kinds[own], carriers]))
        count += len(anchors.points)
    if not meshes:
        return skeleton
    pieces, places, kinds, carriers = np.hstack(columns)
    _, firsts, pieces = np.unique(pieces, return_index=True, return_inverse=True)
    wood = np.flatnonzero(kinds == WOOD)
    # A branch lies in the piece that has most of its bark.
    pairs, counts = np.unique(carriers[wood] * len(firsts) + pieces[wood], return_counts=True)
    owners, traced = np.divmod(pairs[best_of_each(pairs // len(firsts), -counts)], len(firsts))
    of_branches = np.full(len(skeleton), -1)
    of_branches[owners] = traced
    islands = Islands(join_meshes(meshes), pieces, np.unique(places, return_inverse=True)[1], kinds[firsts], None)
    labelled = replace(skeleton, attributes={**skeleton.attributes, PIECE: of_branches[skeleton.owners]})
    return with_patches(skeleton, [bind(labelled, islands)])
