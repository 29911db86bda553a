"""Swinging, stretching, bending and sliding all branches at once. A swing is a rotation about the vertical."""

from dataclasses import replace

import numpy as np

from ..support.arrays import Bools, Floats, lerp_at, norm, unit
from ..trees import hierarchy
from ..trees.lines import Lines
from ..trees.tree import Tree, with_patches
from .branches import cut_and_copy, loose_branches, without_descendants

_LEANING = 0.4  # the sine of the lean from which a parent has a left and a right side
_COPY_SWING = 1.5, 4.8  # radians: about a quarter turn or more from the original
_COPY_DROP = 0.03, 0.12  # of its attachment: lower down, the parent is no thinner


def deformed(
    tree: Tree, swings: Floats, stretches: Floats, bends: Floats, attachments: Floats, orbits: Bools | bool = True
) -> Tree:
    """The tree with new branch shapes. Children follow their parents, and the skin follows the skeleton.

    Args:
        tree: The tree to deform.
        swings: (branches,) radians about the vertical, relative to the parent.
        stretches: (branches,) factors on length, not inherited. Radii scale by their square roots.
        bends: (points, 3) added to the unit direction of the segment that ends at each point.
        attachments: (branches,) new fractions along the parents.
        orbits: (branches,) whether a swing also carries the branch's start round its parent's axis.
    """
    owners = tree.owners
    parents = np.maximum(tree.parents, 0)
    totals = hierarchy.sum_from_root(tree.parents, swings)
    chords = _rotated_about_z(np.diff(tree.points, axis=0, prepend=tree.points[:1]), totals[owners])
    points = np.cumsum(unit(unit(chords) + bends) * (tree.steps * stretches[owners])[:, None], axis=0)
    shapes = Lines(points - points[tree.offsets[:-1]][owners], tree.radii, tree.offsets)
    gaps = _rotated_about_z(tree.gaps, totals[parents] + orbits * swings) * np.sqrt(stretches[parents])[:, None]
    forks = lerp_at(shapes.points, *shapes.locate(parents, attachments))
    points = shapes.points + hierarchy.sum_from_root(tree.parents, forks + gaps)[owners] + tree.points[0]
    radii = tree.radii * np.sqrt(stretches[owners])
    patches = [replace(patch, swings=patch.swings + swings[patch.branches_on(tree)]) for patch in tree.skin.patches]
    return with_patches(replace(tree, points=points, radii=radii, attachments=attachments, notes=()), patches)


def swings_for_copies(tree: Tree, random: np.random.Generator) -> Floats:
    """(branches,) radians that take a copy off its original: across a leaning parent, or round an upright one."""
    chords = unit(tree.tips - tree.starts)
    bearings = np.arctan2(chords[:, 1], chords[:, 0])
    leans = norm(chords[tree.parents, :2]) > _LEANING
    return np.where(leans, 2 * (bearings[tree.parents] - bearings), random.uniform(*_COPY_SWING, len(tree)))


def drops_for_copies(tree: Tree, random: np.random.Generator) -> Floats:
    """(branches,) fractions of the parent by which a copy slides down from its original."""
    return random.uniform(*_COPY_DROP, len(tree)) * tree.attachments


def with_limbs_doubled(tree: Tree, random: np.random.Generator) -> Tree:
    """Every loose limb gets a copy, a little lower and on another side."""
    tree, is_copy = cut_and_copy(tree, copy=without_descendants(tree, loose_branches(tree)))
    swings = is_copy * swings_for_copies(tree, random)
    attachments = tree.attachments - is_copy * drops_for_copies(tree, random)
    return deformed(tree, swings, np.ones(len(tree)), np.zeros_like(tree.points), attachments)


def _rotated_about_z(vectors: Floats, angles: Floats) -> Floats:
    x, y, z = vectors.T
    cos, sin = np.cos(angles), np.sin(angles)
    return np.column_stack([cos * x - sin * y, sin * x + cos * y, z])
