"""A tree's wood from fork to fork, which is the same however the tree is split into branches."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..support.arrays import TINY, Bools, Floats, Ints, lerp_at, norm, offsets_of, owners_of, ranks, renumbering
from . import hierarchy
from .lines import Lines
from .tree import Tree, with_patches

_SAME_FORK = 1e-4  # of the longest path: forks that lie nearer together are one
_BURIED = 1.5  # of the parent's radius: a gap that is no wider lies within its bark, so a branch may continue across it
_ON_POINT = 1e-6  # of a segment: a place this near to a point is that point
_TAPER = 3  # of a child's radius: the length over which a branch narrows into it
_STEP = 1e-5  # of a segment: the room for a step from one radius to another


@dataclass(frozen=True, eq=False)
class Split:
    """`tree` is the `given` one, split anew. Each of the given branches ends on the new branch `homes` names."""

    given: Tree
    tree: Tree
    homes: Ints

    @staticmethod
    def kept(tree: Tree) -> "Split":
        return Split(tree, tree, np.arange(len(tree), dtype=np.int64))

    def turned(self, rotation: Floats) -> "Split":
        if np.array_equal(rotation, np.eye(3)):
            return self
        return Split(self.given.transformed(rotation), self.tree.transformed(rotation), self.homes)


@dataclass(frozen=True, eq=False)
class Pieces:
    """Branch i is the pieces `offsets[i]:offsets[i + 1]`, each up to the fraction `ends` of it. Parents come first.

    A split is given by `continues`: which pieces carry on their parent's branch, at most one at each fork.
    """

    tree: Tree
    offsets: Ints
    ends: Floats
    parents: Ints
    is_detached: Bools  # whether air lies between the piece and its parent

    @staticmethod
    def of(tree: Tree) -> "Pieces":
        near, count = _SAME_FORK * tree.reach, len(tree)
        radii = lerp_at(tree.radii, *tree.locate(np.maximum(tree.parents, 0), tree.attachments))
        detached = norm(tree.gaps) > _BURIED * radii + near

        # A child at its parent's very start is that parent's sibling.
        at_start = (tree.attachments * tree.lengths[tree.parents] < near) & (tree.parents > 0) & ~detached[tree.parents]
        eldest = hierarchy.roots_of(np.where(at_start, tree.parents, -1))[1:]
        hosts = np.append(tree.parents[eldest], np.arange(count))  # every fork, and then every tip
        places = np.append(tree.attachments[eldest], np.ones(count))
        order = np.lexsort((places, hosts))
        along = (places * tree.lengths[hosts])[order]
        is_last = np.append((np.diff(hosts[order]) > 0) | (np.diff(along) > near), True)
        piece_of = np.empty(len(order), np.int64)
        piece_of[order] = np.cumsum(is_last, dtype=np.int64) - is_last
        offsets = offsets_of(np.bincount(hosts[order][is_last], minlength=count))
        parents = np.arange(offsets[-1], dtype=np.int64) - 1
        parents[offsets[1:-1]] = piece_of[: count - 1]
        is_detached = np.zeros(len(parents), bool)
        is_detached[offsets[1:-1]] = detached[1:]
        return Pieces(tree, offsets, places[order][is_last], parents, is_detached)

    def __len__(self) -> int:
        return len(self.parents)

    @cached_property
    def branches(self) -> Ints:
        return owners_of(self.offsets)

    @cached_property
    def as_given(self) -> Bools:
        """The tree's own split."""
        return np.diff(self.branches, prepend=-1) == 0

    @cached_property
    def starts(self) -> Floats:
        return np.where(self.as_given, np.roll(self.ends, 1), 0)

    @property
    def lengths(self) -> Floats:
        return (self.ends - self.starts) * self.tree.lengths[self.branches]

    def depths(self, continues: Bools) -> Ints:
        """The level of each piece's branch, the trunk's being 0."""
        return hierarchy.sum_from_root(self.parents, (~continues).astype(np.int64)) - 1

    def split(self, continues: Bools) -> Split:
        """The tree, with its skin, in the branches that these pieces make."""
        hosts = self.branches[self.parents[self.offsets[1:-1]]]
        if np.array_equal(continues, self.as_given) and np.array_equal(hosts, self.tree.parents[1:]):
            return Split.kept(self.tree)
        heads, chains = np.unique(hierarchy.roots_of(np.where(continues, self.parents, -1)), return_inverse=True)
        parents = np.append(-1, chains[self.parents[heads[1:]]])
        order = hierarchy.breadth_first(parents)
        new = renumbering(order, len(order))
        branch_of, heads, parents = new[chains], heads[order], new[parents[order]]

        # A run is as much of a new branch as follows one given branch.
        firsts = np.flatnonzero(~(continues & self.as_given))
        lasts = np.append(firsts[1:], len(self)) - 1
        by_branch = np.argsort(branch_of[firsts], kind="stable")
        firsts, lasts = firsts[by_branch], lasts[by_branch]
        places, since, run_offsets = self._places_on(firsts, lasts, continues[firsts])
        counts = np.bincount(branch_of[firsts], np.diff(run_offsets)).astype(np.int64)
        lines = self._lines_at(places, offsets_of(counts))

        on_lines = _PlaceFinder(places, since)
        forks = self.parents[heads[1:]]
        index, t = on_lines.find(self._place_of(forks, self.ends[forks]))
        is_on_parent = lines.owners[index] == parents[1:]  # else the piece before the fork has no length
        attachments = np.append(0, lerp_at(lines.fractions, index, t) * is_on_parent).clip(0, 1)
        patches = []
        for patch in self.tree.skin.patches:
            index, t = on_lines.find(patch.index + patch.weight)
            patches.append(replace(patch, index=index, weight=t))
        tree = replace(
            self.tree, points=lines.points, radii=lines.radii, offsets=lines.offsets, attributes=lines.attributes,
            parents=parents, attachments=attachments,
        )  # fmt: skip
        return Split(self.tree, with_patches(tree, patches), branch_of[self.offsets[1:] - 1])

    def _place_of(self, pieces: Ints, fractions: Floats) -> Floats:
        """A place is the index of one of the tree's points, plus the fraction of the way to the next."""
        index, t = self.tree.locate(self.branches[pieces], fractions)
        return index + np.where(t < _ON_POINT, 0, np.where(t > 1 - _ON_POINT, 1, t))

    def _places_on(self, firsts: Ints, lasts: Ints, joins: Bools) -> tuple[Floats, Floats, Ints]:
        """The places of the runs' points; the place where the segment that leads to each begins; and their offsets."""
        tree = self.tree
        low, high = self._place_of(firsts, self.starts[firsts]), self._place_of(lasts, self.ends[lasts])
        below = np.floor(low).astype(np.int64)
        counts = np.where(high > low, np.ceil(high).astype(np.int64) - below + 1, 1)
        offsets, runs = offsets_of(counts), np.repeat(np.arange(len(counts)), counts)
        places = (below[runs] + ranks(counts)).clip(low[runs], high[runs])
        since = np.roll(places, 1)
        since[offsets[:-1]] = low

        # Where a run carries on another, its first point moves on a little: the radius then narrows as at a fork.
        # A skin is bound to the radii as they are, so under one the step stays sharp.
        touches = norm(tree.gaps[self.branches[firsts]]) <= _ON_POINT * tree.extent
        moved = offsets[:-1][joins & touches & (counts > 1)]
        room = places[moved + 1] - places[moved]
        flare = tree.radii[below[runs[moved]]] * _TAPER / np.maximum(tree.steps[below[runs[moved]] + 1], TINY)
        places[moved] += room * (_STEP if tree.skin.patches else flare.clip(_STEP, 0.5))
        since[moved + 1] = places[moved]
        if tree.skin.patches:
            since[moved] = places[moved]
        return places, since, offsets

    def _lines_at(self, places: Floats, offsets: Ints) -> Lines:
        tree = self.tree
        index = np.minimum(places.astype(np.int64), len(tree.points) - 2)
        ahead = np.ceil(places).astype(np.int64)
        attributes = {name: values[ahead] for name, values in tree.attributes.items()}
        points, radii = lerp_at(tree.points, index, places - index), lerp_at(tree.radii, index, places - index)
        return Lines(points, radii, offsets, attributes=attributes)


class _PlaceFinder:
    """From places on the given tree to the `index` and `fraction` of `lerp_at` on the new one."""

    def __init__(self, places: Floats, since: Floats) -> None:
        segments = np.flatnonzero(places > since)
        self.segments = segments[np.argsort(places[segments], kind="stable")]
        self.lows, self.highs = since[self.segments], places[self.segments]

    def find(self, places: Floats) -> tuple[Ints, Floats]:
        found = np.minimum(np.searchsorted(self.highs, places - _ON_POINT), len(self.highs) - 1)
        t = (places - self.lows[found]) / (self.highs[found] - self.lows[found])
        return self.segments[found] - 1, t.clip(0, 1)
