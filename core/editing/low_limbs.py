"""The low limbs that a tree has shed: copies of its own, on the bare part of its trunk."""

from dataclasses import replace

import numpy as np

from ..kernels.anchors import CANOPY
from ..support.arrays import Floats, lerp_at
from ..trees import hierarchy
from ..trees.tree import Tree, with_patches
from .branches import cut_and_copy
from .deforming import deformed

LOWNESS = "lowness"  # a tree's attribute: 0 on its own wood, and on a low limb its height among those, up to 1
SOURCE = "source"  # another: the branch that each one is, or is a copy of
_LOWEST = 0.16  # of the tree's height
_SPACING = 0.05  # of the height, between two
_MOST = 7
_LENGTH = 0.3  # of the height: their reach
_GIRTH = 0.4  # of the trunk's radius, at most
_LARGEST = 0.35  # of all the wood: a larger limb is no model for them
_GOLDEN_ANGLE = 2.4


def with_low_limbs(tree: Tree) -> Tree:
    """The tree with them, and with the attributes `LOWNESS` and `SOURCE`."""
    none = replace(tree, attributes={**tree.attributes, LOWNESS: 0.0 * tree.radii, SOURCE: tree.owners})
    is_limb = (tree.parents == 0) & ~tree.is_guide
    if tree.lies_flat or not is_limb.any() or any(CANOPY in patch.bound.kinds for patch in tree.skin.patches):
        return none
    trunk = tree[0].points[:, 2] - tree.points[0, 2]
    carried = hierarchy.sum_of_subtree(tree.parents, tree.lengths)
    starts = tree.starts[:, 2] - tree.points[0, 2]
    crown_base = starts[is_limb & (carried > np.median(carried[is_limb]) / 2)].min()
    heights = np.arange(_LOWEST * tree.height, crown_base - _SPACING * tree.height / 2, _SPACING * tree.height)
    if not len(heights):
        return none
    heights = np.linspace(heights[0], heights[-1], min(len(heights), _MOST))
    attachments = np.interp(heights, np.maximum.accumulate(trunk), tree.fractions[: len(trunk)])
    models = np.flatnonzero(is_limb & (carried < _LARGEST * carried[0]))
    models = models if len(models) else np.flatnonzero(is_limb)
    models = models[np.argsort(np.abs(np.log(_reaches(tree)[models] / (_LENGTH * tree.height))), kind="stable")]
    grown = _with_loose(none, models[: len(heights)])
    for number, attachment in enumerate(attachments):
        is_model = (grown.attributes[SOURCE][grown.offsets[:-1]] == models[number % len(models)]) & (grown.parents == 0)
        is_model &= grown.attributes[LOWNESS][grown.offsets[:-1]] == 0
        grown, is_copy = cut_and_copy(grown, copy=is_model)
        grown = _placed(grown, int(is_copy.argmax()), attachment, number * _GOLDEN_ANGLE, tree.height)
        on_copy = hierarchy.on_marked(grown.parents, is_copy)[grown.owners]
        lowness = np.where(on_copy, (number + 1) / len(attachments), grown.attributes[LOWNESS])
        patches = [patch for patch in grown.skin.patches if patch.shown.any()]
        grown = with_patches(replace(grown, attributes={**grown.attributes, LOWNESS: lowness}), patches)
    # The tree's own limbs stay welded.
    patches = [
        replace(new, bound=old.bound, shifts=old.shifts)
        for old, new in zip(tree.skin.patches, grown.skin.patches, strict=False)
    ]
    return with_patches(grown, [*patches, *grown.skin.patches[len(patches) :]])


def _with_loose(tree: Tree, limbs: np.ndarray) -> Tree:
    if not tree.skin.patches:
        return tree
    from .severing import severed  # loads scipy

    return severed(tree, np.isin(np.arange(len(tree)), limbs))


def _reaches(tree: Tree) -> Floats:
    """The longest path from each branch's start to a tip."""
    return hierarchy.max_of_subtree(tree.parents, tree.start_distances + tree.lengths) - tree.start_distances


def _placed(tree: Tree, limb: int, attachment: float, bearing: float, height: float) -> Tree:
    """With one limb slid down the trunk, swung to a bearing, and brought to the size of a low limb."""
    is_limb = np.arange(len(tree)) == limb
    on_limb = hierarchy.on_marked(tree.parents, is_limb)
    chord = tree.tips[limb] - tree.starts[limb]
    swings = is_limb * (bearing - np.arctan2(chord[1], chord[0]))
    stretch = min(_LENGTH * height / _reaches(tree)[limb], 1.2)
    attachments = np.where(is_limb, attachment, tree.attachments)
    moved = deformed(tree, swings, np.where(on_limb, stretch, 1), np.zeros_like(tree.points), attachments)
    trunk = lerp_at(tree.radii, *tree.locate(np.zeros(1, np.int64), np.full(1, attachment)))[0]
    thinning = min(_GIRTH * trunk / moved[limb].radii[0], 1)
    return replace(moved, radii=moved.radii * np.where(on_limb, thinning, 1)[moved.owners])
