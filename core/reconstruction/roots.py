"""Where a mesh tree meets the ground: its roots and its flare, and whether one mesh holds several trees."""

from dataclasses import replace

import numpy as np

from ..support.arrays import Bools, Floats, Ints, lerp_at, norm, renumbering, unit
from ..trees import hierarchy
from ..trees.graphs import components
from ..trees.lines import join_lines
from ..trees.tree import Tree

_STEEP = 0.8  # the cosine of the greatest lean at which the trunk has left the roots
_ROOT_ZONE = 0.3  # of the height: the collar, where the roots join, is no higher
_SOLE = 0.06  # of the height: the wood that lies on the ground
_APART = 0.12  # of the lower one's height: stems whose feet are further apart are trees of their own
_TOGETHER = 0.9  # of that distance: a margin, so that a stem which was found to stand apart is not joined again
_ASIDE = 0.5  # in radii of the collar: a start no further to the side is under it already
_TRUNK_GIRTH = 0.7  # of the collar's radius: a thicker start may be the trunk itself, and no root
_SHALLOWEST_FOOT, _DEEPEST_FOOT = 0.1, 3  # in radii below the collar: the new foot has a length, and is no stilt
_ROOT_RISE = 0.3  # of its length: a low limb that climbs more is a branch
_STEM_RISE = 0.5  # of its length: the stem of a tree climbs more
_SMALLEST_STEM = 0.2  # of the first tree's height and girth: less is a sucker or a stray twig
_HIGHEST_STEM = 0.5  # of its own height: what starts further above the ground is a loose limb


def _off_its_root(tree: Tree) -> Tree:
    """A loose root can be thicker than the trunk, and so be taken for it. The limb that carries most takes over."""
    limbs = np.flatnonzero(tree.parents == 0)
    if not len(limbs) or tree[0].points[:, 2].max() > tree.points[0, 2] + _SOLE * tree.height:
        return tree
    trunk = limbs[hierarchy.sum_of_subtree(tree.parents, tree.lengths)[limbs].argmax()]
    parents, attachments = np.where(tree.parents <= 0, trunk, tree.parents), tree.attachments.copy()
    parents[trunk], attachments[tree.parents <= 0] = -1, np.nan
    return Tree.from_lines(tree, parents, attachments, tree.notes)


def on_its_foot(tree: Tree, wood: Floats) -> Tree:
    """A trunk that was traced from the tip of a root starts under its collar instead. `wood` is the mesh's vertices."""
    tree = _off_its_root(tree)
    points, radii = tree[0].points, tree[0].radii
    steep = unit(np.diff(points, axis=0))[:, 2] > _STEEP
    floor, collar = wood[:, 2].min(), int(steep.argmax())
    if not collar or points[collar, 2] > floor + _ROOT_ZONE * tree.height:
        return tree
    sole = wood[wood[:, 2] < floor + _SOLE * tree.height, :2]
    from_sole = norm(points[[0, collar], :2] - (sole.min(axis=0) + sole.max(axis=0)) / 2)
    aside = norm(points[0, :2] - points[collar, :2]) > _ASIDE * radii[collar]
    if not aside or (radii[0] > _TRUNK_GIRTH * radii[collar] and from_sole[0] < from_sole[1]):
        return tree  # it only leans

    trunk = tree.pick(np.r_[collar, collar : len(points)], np.array([0, len(points) - collar + 1]))
    lowest = points[collar, 2] - _DEEPEST_FOOT * radii[collar]
    highest = points[collar, 2] - _SHALLOWEST_FOOT * radii[collar]
    trunk.points[0, 2] = np.clip(points[0, 2], lowest, highest)
    root = tree.pick(np.arange(collar, -1, -1), np.array([0, collar + 1]))
    on_root = (tree.parents == 0) & (tree.attachments < tree.fractions[collar])
    parents = np.append(np.where(on_root, len(tree), tree.parents), 0)
    attachments = np.append(np.where(tree.parents == 0, np.nan, tree.attachments), np.nan)
    lines = join_lines([trunk, tree.take(np.arange(1, len(tree))), root])
    return Tree.from_lines(lines, parents, attachments, tree.notes)


def _tops(tree: Tree) -> Floats:
    """The highest point of each branch and of all that it carries."""
    return hierarchy.max_of_subtree(tree.parents, np.maximum.reduceat(tree.points[:, 2], tree.offsets[:-1]))


def without_roots(tree: Tree) -> tuple[Tree, float]:
    """The tree above the ground, and how high its roots reach. A root that were matched would swing into the crown."""
    tops, ground = _tops(tree), float(tree.points[0, 2])
    low = tops < ground + min(2 * tree.radii[0] + _SOLE * tree.height, _ROOT_ZONE * tree.height)
    roots = (tree.parents == 0) & low & (tree.tips[:, 2] < tree.starts[:, 2] + _ROOT_RISE * tree.lengths)
    if not roots.any():
        return tree, ground
    kept = np.flatnonzero(~roots[hierarchy.limbs_of(tree.parents)])
    parents = renumbering(kept, len(tree))[tree.parents[kept]]
    pruned = Tree.from_lines(tree.take(kept), parents, tree.attachments[kept], tree.notes)
    return replace(pruned, soma=tree.soma), float(tops[roots].max())


def trees_in(grove: Tree) -> Ints:
    """For each branch, a number for the tree that it belongs to. Stems with a common foot are one tree."""
    heights, girths = _tops(grove) - grove.starts[:, 2], grove.radii[grove.offsets[:-1]]
    hosts = lerp_at(grove.radii, *grove.locate(np.maximum(grove.parents, 0), grove.attachments))
    stems: Bools = norm(grove.gaps) > np.maximum(girths + hosts, _APART * heights)
    stems &= grove.tips[:, 2] - grove.starts[:, 2] > _STEM_RISE * grove.lengths
    stems &= (heights > _SMALLEST_STEM * heights[0]) & (girths > _SMALLEST_STEM * girths[0])
    stems &= grove.starts[:, 2] < grove.points[0, 2] + _HIGHEST_STEM * heights
    stems &= grove.tips[0, 2] - grove.starts[0, 2] > _STEM_RISE * grove.lengths[0]  # or it lies on its side
    stems[0] = True
    feet = np.flatnonzero(stems)
    near = np.maximum(np.add.outer(girths[feet], girths[feet]), _APART * np.minimum.outer(heights[feet], heights[feet]))
    together = np.argwhere(norm(grove.starts[feet, None] - grove.starts[feet]) < _TOGETHER * near)
    numbers = np.zeros(len(grove), np.int64)
    numbers[feet] = components(together, len(feet))
    return numbers[hierarchy.roots_of(np.where(stems, -1, grove.parents))]
