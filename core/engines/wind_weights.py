"""What engines' wind shaders read at each vertex, derived from a mesh's binding."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import TINY, Bools, Floats, Ints, indices, norm, sum_by
from ..trees import hierarchy
from ..trees.ground import ground_point
from ..trees.tree import Tree
from ..wind.branches import branch_wind

_FOOT = 0.03, 0.12  # of the extent: the heights between which the wind gets hold
_END = 0.02  # of a branch's length: vertices this near to its first or last one form a ring


class BoundVertices(NamedTuple):
    """For each vertex of a mesh: where it is, the index of its branch, and how far it is along its leaf."""

    points: Floats
    branches: Ints
    leaf_along: Floats


class WindWeights(NamedTuple):
    """For each vertex, from 0 to 1. None jumps where a limb leaves its parent, or a shader would tear the tree."""

    phase: Floats  # one for each limb of the trunk, with all that grows on it
    flutter: Floats
    trunk_bend: Floats
    limb_bend: Floats  # 0 on the trunk


def are_free(tree: Tree, mesh: BoundVertices) -> Floats:
    """0 for the foot and the roots, which stand still, and 1 for what is well above them."""
    heights = (mesh.points[:, 2] - ground_point(tree)[2]) / tree.extent
    return (
        np.interp(heights, _FOOT, (0, 1)) * (branch_wind(tree).gives[mesh.branches] > 0)
        if not tree.lies_flat
        else 0 * heights + 1
    )


def wind_weights(tree: Tree, meshes: list[BoundVertices]) -> list[WindWeights]:
    """All are measured on one scale, so that levels of detail move alike."""
    wind = branch_wind(tree)
    steps = np.where(tree.parents > 0, norm(tree.starts - tree.starts[tree.parents]), 0)
    starts = hierarchy.sum_from_root(tree.parents, steps)  # the way from the trunk to each pivot
    bends = (tree.parents >= 0) & (wind.gives > 0)
    frees = [are_free(tree, mesh) for mesh in meshes]
    outward = [
        free * bends[own] * (starts[own] + norm(points - tree.starts[own]))
        for free, (points, own, _) in zip(frees, meshes, strict=True)
    ]
    upward = [free * (mesh.points[:, 2] - tree.points[0, 2]).clip(0) for free, mesh in zip(frees, meshes, strict=True)]
    reach, height = (max(TINY, *(each.max(initial=0) for each in lengths)) for lengths in (outward, upward))
    phases = wind.phases[hierarchy.limbs_of(tree.parents)]
    return [  # a beam bends with the square of the way along it
        WindWeights(phases[mesh.branches], mesh.leaf_along, (up / height) ** 2, out / reach)
        for mesh, out, up in zip(meshes, outward, upward, strict=True)
    ]


def straight_tree(parents: Ints, starts: Floats, tips: Floats) -> Tree:
    """A skeleton of one segment a branch, which is all that a shader's pivots need."""
    points = np.stack([starts, tips], axis=1).reshape(-1, 3)
    return Tree(points, np.zeros(len(points)), 2 * indices(len(parents) + 1), parents, np.zeros(len(parents)))


def measured_tree(parents: Ints, mesh: BoundVertices, along: Floats, is_foliage: Bools) -> Tree:
    """The skeleton of a mesh that has no exact one, such as a morph's rest shape. Wood counts before leaves."""
    ends = []
    for costs in (2 * is_foliage + along, 2 * is_foliage - along):
        least = np.full(len(parents), np.inf)
        np.minimum.at(least, mesh.branches, costs)
        ring = costs <= least[mesh.branches] + _END
        counts = np.bincount(mesh.branches[ring], minlength=len(parents))
        centres = sum_by(mesh.branches[ring], mesh.points[ring], len(parents)) / counts.clip(1)[:, None]
        ends.append(centres[hierarchy.roots_of(np.where(counts > 0, -1, parents))])  # or else the parent's
    return straight_tree(parents, *ends)
