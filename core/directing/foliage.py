"""Leaves and canopies keep to the meshes that direct their tree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..editing.canopies import displace_canopy
from ..kernels.anchors import CANOPY, LEAF, WOOD
from ..support.arrays import Floats, Ints, lerp_at, norm
from ..surfaces.leaves import Leaves
from ..surfaces.skinning import vertices_on
from ..trees.skin import Patch
from ..trees.tree import Tree, with_patches
from .shapes import Faces, meet_any

_SMALLEST_LEAF = 0.25  # of its size: a leaf that has less room is shed
_OFF_AXIS = 1.5  # radii
_SHORT_OF = 0.9  # of the way to a face
_LEAF_OUTLINE = np.array([[0, 0, 0], [0, 1, 0], [0.4, 0.5, 0], [-0.4, 0.5, 0]])  # of an added leaf, on its own axes


def own_leaves(tree: Tree) -> Floats:
    """The vertices of all visible leaves of its skin, (n, 3)."""
    found = [vertices_on(patch, tree)[_shown_leaf_vertices(patch)] for patch in tree.skin.patches]
    return np.vstack([np.empty((0, 3)), *found])


def with_foliage_clear(tree: Tree, meshes: Sequence[Faces]) -> Tree:
    """Own leaves that would meet a mesh stay smaller or are shed, and a canopy draws back."""
    patches = [_canopy_clear(_leaves_clear(patch, tree, meshes), tree, meshes) for patch in tree.skin.patches]
    return with_patches(tree, [_limbs_clear(patch, tree, meshes) for patch in patches])


def clear_leaves(leaves: Leaves, origin: Floats, meshes: Sequence[Faces]) -> Ints:
    """The rows of those added leaves that meet no mesh. Their stalks are measured from the origin."""
    stalks = leaves.stalks[0] + origin
    room = [_free(meshes, stalks, stalks + corner @ leaves.frames) for corner in _LEAF_OUTLINE]
    return np.flatnonzero(np.min(room, axis=0) == 1)


def _free(meshes: Sequence[Faces], starts: Floats, ends: Floats) -> Floats:
    """The fraction of each segment that stays short of the meshes."""
    hits, _ = meet_any(meshes, starts, ends, np.zeros(len(starts)))
    return np.where(hits < 1, _SHORT_OF * hits, 1)


def _leaves_clear(patch: Patch, tree: Tree, meshes: Sequence[Faces]) -> Patch:
    bound = patch.bound
    if LEAF not in bound.kinds:
        return patch
    own = _shown_leaf_vertices(patch)
    leaves = bound.vertex_anchors[own]
    scales = np.ones(len(bound.anchors.points))
    stalks = vertices_on(replace(patch, leafiness=0 * patch.leafiness), tree)[own]
    twigs = lerp_at(tree.points, patch.index, patch.weight)[bound.vertex_stations[own]]
    is_reached = _free(meshes, twigs, stalks) == 1
    np.minimum.at(scales, leaves, _free(meshes, stalks, vertices_on(patch, tree)[own]) * is_reached)
    kept = scales[bound.face_anchors] >= _SMALLEST_LEAF
    if not kept.any():
        return replace(patch, leafiness=0 * patch.leafiness)
    vertices = bound.mesh.vertices.copy()
    vertices[own] += (1 - scales[leaves, None]) * (bound.anchors.points[leaves] - vertices[own])
    return replace(patch, bound=replace(bound, mesh=replace(bound.mesh, vertices=vertices)).take(kept))


def _limbs_clear(patch: Patch, tree: Tree, meshes: Sequence[Faces]) -> Patch:
    """A twig that has no branch of its own in the skeleton was not led clear, and is drawn back instead."""
    bound = patch.bound
    branches = bound.station_branches[bound.vertex_stations]
    own = np.flatnonzero((bound.vertex_kinds == WOOD) & (branches > 0) & patch.shown[branches])
    vertices = vertices_on(patch, tree)[own]
    axes = lerp_at(tree.points, patch.index, patch.weight)[bound.vertex_stations[own]]
    is_off = (
        norm(vertices - axes) > _OFF_AXIS * lerp_at(tree.radii, patch.index, patch.weight)[bound.vertex_stations[own]]
    )
    displacements = np.zeros_like(bound.anchors.points)
    displacements[bound.vertex_anchors[own]] = (axes - vertices) * (is_off * (1 - _free(meshes, axes, vertices)))[
        :, None
    ]
    return displace_canopy(patch, displacements) if displacements.any() else patch


def _shown_leaf_vertices(patch: Patch) -> Ints:
    is_shown = patch.shown[patch.bound.station_branches][patch.bound.vertex_stations]
    return np.flatnonzero((patch.bound.vertex_kinds == LEAF) & is_shown)


def _canopy_clear(patch: Patch, tree: Tree, meshes: Sequence[Faces]) -> Patch:
    """Each vertex that has no room is drawn towards the nearest wood that has."""
    bound = patch.bound
    if CANOPY not in bound.kinds:
        return patch
    wood = tree.points[_free(meshes, tree.points, tree.points) == 1]
    own = np.flatnonzero(bound.vertex_kinds == CANOPY)
    vertices = vertices_on(patch, tree)[own]
    nearest = wood[cKDTree(wood).query(vertices)[1]]
    displacements = np.zeros_like(bound.anchors.points)
    displacements[bound.vertex_anchors[own]] = (nearest - vertices) * (1 - _free(meshes, nearest, vertices))[:, None]
    return displace_canopy(patch, displacements)
