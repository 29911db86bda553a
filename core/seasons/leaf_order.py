"""When each leaf buds, turns and falls, and how it comes to lie flat."""

from typing import NamedTuple

import numpy as np

from ..kernels.anchors import CANOPY, LEAF
from ..support.arrays import TINY, Floats, Ints, best_of_each, evenly_mixed, indices, norm, sum_by, unit
from ..surfaces.vertex_binding import Binding
from ..trees.mesh import triangle_normals

_BY_LIMB = 0.55  # of a leaf's turn: the part that it shares with its branch


class SeasonBinding(NamedTuple):
    """A row for each vertex.

    Attributes:
        stalks: The vertex about which its leaf scales and turns.
        seeds: (n, 3): its leaf's turn, from 0 to 1; a random number; and 1 for a leaf, 2 for a canopy, or else 0.
        tilts: (n, 3), the rotation vector that lays its leaf flat.
    """

    stalks: Ints
    seeds: Floats
    tilts: Floats


def bind_faces(binding: Binding, pieces: Ints, vertices: Floats, triangles: Ints) -> SeasonBinding:
    """For a mesh. `pieces` tells its leaves apart."""
    kinds = (binding.kinds == LEAF) + 2 * (binding.kinds == CANOPY)
    leaves = np.unique(np.where(kinds > 0, pieces + 1, 0), return_inverse=True)[1]
    stalks = best_of_each(leaves, binding.leaf_along)[leaves]
    normals = sum_by(leaves[triangles[:, 0]], triangle_normals(vertices, triangles), leaves.max() + 1)
    seeds = _seeds(binding.leaf_ids.clip(0)[stalks], binding.branch_ids[stalks], kinds)
    return SeasonBinding(stalks, seeds, _tilts(normals)[leaves])


def bind_instances(blocks: Floats, branch_ids: Ints) -> SeasonBinding:
    """For the (blocks, leaves, 3) anchors of instances: origins, the ends of three axes, and any that stay."""
    count = blocks.shape[1]
    kinds = np.repeat(indices(len(blocks)) < 4, count).astype(np.int64)
    rows = np.tile(indices(count), len(blocks))
    return SeasonBinding(rows, _seeds(rows, branch_ids[rows], kinds), _tilts(blocks[3] - blocks[0])[rows])


def _seeds(leaves: Ints, branches: Ints, kinds: Ints) -> Floats:
    own = np.random.default_rng(0).random((leaves.max(initial=0) + 1, 2))[leaves]
    turns = _BY_LIMB * evenly_mixed(branches.max(initial=0) + 1)[branches.clip(0)] + (1 - _BY_LIMB) * own[:, 0]
    return np.column_stack([turns, own[:, 1], kinds])


def _tilts(normals: Floats) -> Floats:
    normals = unit(normals) * np.where(normals[:, 2:] < 0, -1, 1)
    axes = np.cross(normals, (0, 0, 1))
    return axes * (np.arctan2(norm(axes), normals[:, 2]) / np.maximum(norm(axes), TINY))[:, None]
