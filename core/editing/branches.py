"""Edits to a tree's topology: cutting branches off, copying limbs, and subdividing segments."""

from dataclasses import replace

import numpy as np

from ..support.arrays import Bools, Floats, Ints, indices, lerp_at, offsets_of, ranks, renumbering
from ..trees import hierarchy
from ..trees.skin import Patch
from ..trees.tree import Tree, with_patches

_ATTACHMENT_RANGE = 0.03, 0.97  # a branch attached below is a second stem, and one above continues its parent


def loose_branches(tree: Tree) -> Bools:
    """(branches,): the side branches that can be moved or removed without tearing the skin."""
    loose = side_branches(tree)
    for patch in tree.skin.patches:
        loose[patch.branches_on(tree)[patch.shown & ~patch.bound.stations.loose]] = False
    return loose


def side_branches(tree: Tree) -> Bools:
    """(branches,): those that are neither the trunk, nor a second stem, nor their parent's continuation."""
    return (tree.parents >= 0) & (tree.attachments > _ATTACHMENT_RANGE[0]) & (tree.attachments < _ATTACHMENT_RANGE[1])


def without_descendants(tree: Tree, marked: Bools) -> Bools:
    """(branches,): the marked branches that have no marked ancestor."""
    return marked & (hierarchy.sum_from_root(tree.parents, marked.astype(np.int64)) == 1)


def cut_and_copy(tree: Tree, cut: Bools | None = None, copy: Bools | None = None) -> tuple[Tree, Bools]:
    """Remove some limbs and duplicate others in place, each with its subtree and its skin.

    Args:
        tree: The tree to edit.
        cut: (branches,) mask of the side branches to remove.
        copy: (branches,) mask of the side branches to duplicate.

    Returns:
        The new tree in breadth-first order, and a (new branches,) mask of the duplicates of the branches in `copy`.
    """
    none = np.zeros(len(tree), bool)
    copy = none if copy is None else copy
    is_kept = ~hierarchy.on_marked(tree.parents, none if cut is None else cut)
    is_copied = hierarchy.on_marked(tree.parents, copy)
    kept = np.flatnonzero(is_kept)
    copies = np.flatnonzero(is_copied & is_kept)
    as_kept = renumbering(kept, len(tree))
    as_copy = renumbering(copies, len(tree))
    as_copy = np.where(as_copy < 0, as_kept, as_copy + len(kept))
    parents = np.concatenate([as_kept[tree.parents[kept]], as_copy[tree.parents[copies]]])
    order = hierarchy.breadth_first(parents)
    sources = np.concatenate([kept, copies])[order]
    new = renumbering(order, len(order))
    lines = tree.take(sources)
    edited = replace(
        tree, points=lines.points, radii=lines.radii, offsets=lines.offsets, attributes=lines.attributes,
        parents=new[parents[order]], attachments=tree.attachments[sources],
    )  # fmt: skip

    def rebound(patch: Patch, numbers: Ints) -> Patch:
        return patch.moved(tree, is_kept, lambda branches, fractions: edited.locate(new[numbers[branches]], fractions))

    patches = [rebound(patch, as_kept) for patch in tree.skin.patches]
    for patch in tree.skin.patches if len(copies) else ():
        duplicate = rebound(patch, as_copy)
        patches.append(replace(duplicate, shown=duplicate.shown & is_copied[patch.branches_on(tree)]))
    return with_patches(edited, patches), (order >= len(kept)) & copy[sources]


def subdivided(tree: Tree, max_lengths: Floats) -> Tree:
    """The same shape, with points added until no segment is longer than its branch's entry in `max_lengths`."""
    counts = np.maximum(np.ceil(np.append(tree.steps[1:], 0) / max_lengths[tree.owners]), 1).astype(np.int64)
    firsts = offsets_of(counts)
    segments = np.repeat(indices(len(counts)), counts)
    places = segments + ranks(counts) / counts[segments]
    index = np.minimum(segments, len(counts) - 2)
    attributes = {name: values[np.ceil(places).astype(np.int64)] for name, values in tree.attributes.items()}
    patches = []
    for patch in tree.skin.patches:
        along = patch.weight * counts[patch.index]
        whole = np.clip(along.astype(np.int64), 0, counts[patch.index] - 1)
        patches.append(replace(patch, index=firsts[patch.index] + whole, weight=along - whole))
    points, radii = (lerp_at(values, index, places - index) for values in (tree.points, tree.radii))
    finer = replace(tree, points=points, radii=radii, offsets=firsts[tree.offsets], attributes=attributes)
    return with_patches(finer, patches)
