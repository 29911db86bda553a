"""A tree in the shape of its skeleton, after an artist has edited that."""

from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import TINY, Bools, Floats, Ints, best_of_each, indices, lerp_at, locate, norm
from ..support.errors import ArbormorphError, counted
from ..trees import hierarchy
from ..trees.lines import Lines
from ..trees.tree import Tree, with_patches
from .severing import severed

_SAME = 1e-4  # of the extent: a point that is nearer to where it was has not been moved
_ANOTHER = 2e-3  # of the extent: a skeleton that differs by more was extracted from another tree


@dataclass(frozen=True, eq=False)
class EditedSkeleton:
    """`extracted` is the skeleton as it was, and `lines` are its splines now, both in the world.

    `sources` is (lines,), the branch that each spline was, or was copied from. `fractions` is (points,), where on that
    branch each point was.
    """

    extracted: Tree
    lines: Lines
    sources: Ints
    fractions: Floats


def reshaped(tree: Tree, edited: EditedSkeleton, matrix: Floats) -> Tree:
    """The tree with its skin on the edited lines.

    Args:
        tree: The asset, bound to the skeleton that is extracted from it.
        edited: That skeleton, and what has become of it.
        matrix: (3, 3), how the skeleton's object has been turned and scaled since.
    """
    _check(tree, edited.extracted, matrix)
    tree = tree.transformed(matrix, edited.extracted.points[0])
    lines, sources, fractions, parents, notes = _connected(tree, edited)
    lines = _with_followers_moved(tree, lines, sources, fractions, parents)
    order = hierarchy.breadth_first(parents)
    shape = Tree.from_lines(lines, parents, notes=notes)
    if len(shape) != len(lines) or len(shape.points) != len(lines.points):
        raise ArbormorphError("two points of a spline lie at one place. Move them apart, or delete one.")
    fractions = Lines(lines.points, fractions, lines.offsets).take(order).radii
    tree = severed(tree, _parted(tree, shape, sources[order], fractions))
    return replace(_skinned(shape, tree, sources[order], fractions), soma=tree.soma)


def _check(tree: Tree, extracted: Tree, matrix: Floats) -> None:
    own = (tree.points - tree.points[0]) @ matrix.T
    if not np.array_equal(tree.offsets, extracted.offsets) or (
        norm(own - extracted.points + extracted.points[0]).max() > _ANOTHER * extracted.extent
    ):
        raise ArbormorphError("the skeleton is not that of this tree as it now stands. Extract its skeleton again.")


def _connected(tree: Tree, edited: EditedSkeleton) -> tuple[Lines, Ints, Floats, Ints, list[str]]:
    """The splines that still reach the trunk, with their sources, fractions and parents; and notes on the others."""
    lines = edited.lines
    sources = edited.sources
    trunks = np.flatnonzero(sources == 0)
    if not len(trunks):
        raise ArbormorphError("the skeleton has lost its trunk. Undo that, or extract it again.")
    # Each grows from the nearest copy of its parent. A second trunk grows from the first.
    order = np.argsort(sources, kind="stable")
    hosts = np.where(sources == 0, 0, tree.parents[sources])
    firsts, lasts = (np.searchsorted(sources[order], hosts, side) for side in ("left", "right"))
    counts = np.where(sources == 0, 1, lasts - firsts) * (sources >= 0)
    children = np.repeat(indices(len(lines)), counts)
    candidates = order[np.repeat(firsts - np.cumsum(counts) + counts, counts) + indices(len(children))]
    starts = lines.starts[children]
    distances = norm(lines.points_at(candidates, lines.nearest_fractions(candidates, starts)) - starts)
    best = best_of_each(children, distances)
    parents = np.full(len(lines), -1)
    parents[children[best]] = candidates[best]
    parents[trunks[0]] = -1
    is_kept = hierarchy.roots_of(parents) == trunks[0]
    kept = np.flatnonzero(is_kept)
    notes = []
    if added := int((sources < 0).sum()):
        notes.append(f"Left out {counted(added, 'new spline')}. To add a limb, duplicate one.")
    parents = np.append(np.cumsum(is_kept) - 1, -1)[parents[kept]]
    return lines.take(kept), sources[kept], edited.fractions[is_kept[lines.owners]], parents, notes


def _spots(lines: Lines, fractions: Floats, rows: Ints, places: Floats) -> tuple[Ints, Floats]:
    """For `lerp_at`: where on those lines these fractions of their source branches now are."""
    rising = np.maximum.accumulate(fractions + 2 * lines.owners) - 2 * lines.owners
    return locate(rising, lines.offsets, rows, places)


def _with_followers_moved(tree: Tree, lines: Lines, sources: Ints, fractions: Floats, parents: Ints) -> Lines:
    """A spline whose start the artist has left where it was goes along with its fork."""
    is_left = (norm(lines.starts - tree.starts[sources]) < _SAME * tree.extent) & (parents >= 0) & (sources > 0)
    forks = lerp_at(lines.points, *_spots(lines, fractions, parents.clip(0), tree.attachments[sources]))
    shifts = (forks + tree.gaps[sources] - lines.starts) * is_left[:, None]
    return replace(lines, points=lines.points + hierarchy.sum_from_root(parents, shifts)[lines.owners])


def _parted(tree: Tree, shape: Tree, sources: Ints, fractions: Floats) -> Bools:
    """The tree's branches that have left their forks: deleted, duplicated or moved away."""
    counts = np.bincount(sources, minlength=len(tree))
    forks = lerp_at(shape.points, *_spots(shape, fractions, shape.parents.clip(0), tree.attachments[sources]))
    is_parted = counts != counts[tree.parents]
    is_parted[sources[norm(shape.starts - forks - tree.gaps[sources]) > 2 * tree.radii[tree.offsets[sources]]]] = True
    return is_parted


def _skinned(shape: Tree, tree: Tree, sources: Ints, fractions: Floats) -> Tree:
    """A patch for the first copy of every branch, another for the second copies, and so on."""
    order = np.argsort(sources, kind="stable")
    copy_numbers = np.empty(len(sources), np.int64)
    copy_numbers[order] = indices(len(order)) - np.searchsorted(sources[order], sources[order])
    lines = np.full(len(tree), -1)
    patches = []
    for number in range(copy_numbers.max() + 1):
        own = np.flatnonzero(copy_numbers == number)
        lines[sources[own]] = own
        is_shown = np.isin(indices(len(tree)), sources[own])
        for patch in tree.skin.patches:
            moved = patch.moved(
                tree, lines >= 0, lambda branches, along: _spots(shape, fractions, lines[branches], along)
            )
            # Where the end of a spline was deleted, so is its bark.
            along = lerp_at(tree.fractions, patch.index, patch.weight)
            before = np.append(0, along[:-1]) * (np.diff(patch.bound.station_branches, prepend=-1) == 0)
            remains = (
                before < np.maximum.reduceat(fractions, shape.offsets[:-1])[lines[tree.owners[patch.index]]] + TINY
            )
            shown = moved.shown & is_shown[patch.branches_on(tree)]
            patches.append(
                replace(moved, shown=shown, swell=moved.swell * remains, leafiness=moved.leafiness * remains)
            )
    return with_patches(replace(shape, skin=tree.skin), patches)
