"""A skeleton that follows the edits to the mesh that is bound to it."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import TINY, Floats, Ints, lerp_at, norm, renumbering, sum_by
from ..trees import hierarchy
from ..trees.tree import Tree
from .vertex_binding import Binding, branch_ids_of, branch_indices, is_foliage


def refitted(tree: Tree, vertices: Floats, binding: Binding) -> Tree:
    """Each point moves as far as the bark round it has, and limbs that have no vertex left are removed."""
    branches = branch_indices(branch_ids_of(tree), binding.branch_ids)
    wood = ~is_foliage(binding)
    points = (
        tree.points + _displacements(tree, vertices[wood], branches[wood], binding.along[wood])
        if wood.any()
        else tree.points
    )
    has_vertices = hierarchy.sum_of_subtree(tree.parents, np.bincount(branches, minlength=len(tree)).astype(float)) > 0
    kept = np.flatnonzero(has_vertices | tree.is_guide & has_vertices[tree.parents])
    moved = replace(tree, points=points, attributes={**tree.attributes, "id": branch_ids_of(tree)[tree.owners]})
    return Tree.from_lines(moved.take(kept), renumbering(kept, len(tree))[tree.parents[kept]])


def _displacements(tree: Tree, vertices: Floats, branches: Ints, along: Floats) -> Floats:
    """(points, 3): from each point to the centre of the vertices that are bound nearest to it."""
    index, weight = tree.locate(branches, along)
    nearest = index + (weight > 0.5)
    counts = np.bincount(nearest, minlength=len(tree.points))
    offsets = sum_by(nearest, vertices - lerp_at(tree.points, index, weight), len(counts)) / counts.clip(1)[:, None]
    # A part of a ring has its centre off the axis, so what stays within the radius has not moved.
    offsets *= (norm(offsets) / np.maximum(tree.radii, TINY) - 1).clip(0, 1)[:, None]
    # A point without vertices takes after the nearest on its branch; a branch without any, after its parent's.
    places = np.column_stack([2 * tree.owners, tree.fractions])
    has_bark = np.bincount(branches, minlength=len(tree)) > 0
    limbs = hierarchy.roots_of(np.where(has_bark | has_bark[tree.parents], -1, tree.parents))
    forks = np.column_stack([2 * tree.parents[limbs].clip(0), tree.attachments[limbs]])
    asked = np.where(has_bark[tree.owners, None], places, forks[tree.owners])
    return offsets[counts > 0][cKDTree(places[counts > 0]).query(asked)[1]]
