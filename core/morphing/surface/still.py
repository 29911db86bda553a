"""A morph's surface at one time, as the skin of a still tree."""

from dataclasses import replace

import numpy as np

from ...kernels.anchors import ROOT, WOOD
from ...reconstruction.foliage import Islands
from ...reconstruction.surface import PIECE, places_of
from ...support.arrays import Bools, Ints, indices, renumbering
from ...surfaces.binding import bind
from ...surfaces.visibility import END_WIDTH, held_at
from ...trees.mesh import join_meshes, triangle_areas
from ...trees.skin import GUIDE
from ...trees.tree import Tree, with_patches
from ..state import State
from .whole import MorphSurface

_NO_AREA = 1e-12  # of the squared extent


def with_surface(tree: Tree, slots: Ints, surface: MorphSurface, state: State) -> Tree:
    """The tree that has these `slots` of the state's pose, with the faces that show then. The state is within a leg."""
    pose = state.pose
    legs = len(state.scales) - 1
    leg = min(int(state.time * legs), legs - 1)
    within = float(np.clip(state.time, leg / legs + 2 * END_WIDTH, (leg + 1) / legs - 2 * END_WIDTH))
    meshes = []
    pieces = []
    count = len(tree)  # each branch's wood is a piece, and the leaves follow
    for moving in surface.within(leg):
        vertices = moving.vertices_at(state)
        vertices[:, 2] = vertices[:, 2].clip(surface.floor_at(state))
        mesh, shown = held_at(replace(moving.mesh, vertices=vertices + pose.points[0]), within, surface.suffix)
        areas = np.bincount(mesh.triangle_faces, triangle_areas(mesh.vertices, mesh.triangles), len(mesh))
        mesh, used = mesh.take(areas > _NO_AREA * pose.extent**2)
        if len(mesh):
            leaf_ids = mesh.layers["leaf_id"].values
            branches = renumbering(slots, len(pose))[pose.owners[moving.places[shown[used]].astype(np.int64)]]
            pieces.append(np.where(leaf_ids < 0, branches.clip(0), count + leaf_ids))
            count += int(leaf_ids.max()) + 1
            meshes.append(mesh)
    if not meshes:
        return tree
    mesh = join_meshes(meshes)
    of_vertices = np.concatenate(pieces)
    kinds = np.full(count, WOOD, np.int64)
    kinds[of_vertices] = mesh.layers["part_kind"].values
    kinds[kinds == ROOT] = WOOD
    has_wood: Bools = np.isin(indices(len(tree)), of_vertices) | (not surface.has_bark)
    attributes = dict(tree.attributes)
    if GUIDE in attributes or not has_wood.all():
        attributes[GUIDE] = ~has_wood[tree.owners]
    tree = replace(tree, attributes=attributes)
    islands = Islands(mesh, of_vertices, places_of(mesh.vertices), kinds, None)
    return with_patches(tree, [bind(replace(tree, attributes=attributes | {PIECE: tree.owners}), islands)])
