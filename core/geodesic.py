"""Morphs: the path from one tree to the next."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from . import tasks
from .alignment import align
from .arrays import Floats, Ints, dot, perpendicular, unit
from .atlas import Atlas, Member, even_warps, warp_at, with_new_slots
from .metric import prepared
from .options import checked_number
from .settings import MorphSettings
from .srvft import Srvft, size_of
from .stack import Mix, Stack
from .tree import Tree


class Morph:
    """A path through `trees` as t goes from 0 to 1, each leg taking the same time.

    `distance` is the sum of the legs' distances. `pairs` has a row for each branch of the morph and a column for
    each tree: the branch's index in that tree, or -1 where it is not yet born or has died.
    """

    def __init__(self, atlas: Atlas, distance: float, settings: MorphSettings) -> None:
        self.atlas, self.distance, self.settings = atlas, distance, settings
        self.trees = [member.tree for member in atlas.members]
        self.legs = len(self.trees) - 1
        self.pairs = atlas.table()
        self.stack = Stack(atlas, [size_of(tree, settings.scale) for tree in self.trees], *atlas.merged_knots())

    def at(self, t: float) -> Tree:
        """The tree at t, with only the branches that exist then."""
        position = checked_number("t", t, 0, 1) * self.legs
        if position % 1 == 0:
            return self.trees[int(position)]
        mix = self._mix(t)
        return self.stack.tree(mix, np.flatnonzero(self.stack.per_slot(mix.weights[1]) > 0))

    def pose(self, t: float) -> Tree:
        """The morph at t with all its branches and points: the same topology at every t."""
        return self.stack.pose(self._mix(checked_number("t", t, 0, 1)))

    def _mix(self, t: float) -> Mix:
        stack = self.stack
        leg = min(int(t * self.legs), self.legs - 1)
        time = t * self.legs - leg
        shares = np.zeros(len(self.trees))
        shares[leg : leg + 2] = 1 - time, time
        weights = shares[stack.row_members]
        # A branch that is about to be born, or has just died, keeps its own place on its parent.
        places = weights + 1e-12 * 0.01 ** np.abs(stack.row_members - leg - 0.5).clip(max=100)
        places /= stack.per_slot(places)[stack.row_slots]
        natural = self.settings.blend == "natural"
        shapes = weights * np.sqrt(shares @ stack.sizes)
        mixed = np.array([shapes, weights * stack.sizes[stack.row_members], places])
        return Mix(mixed, shares @ stack.roots, natural, self._sideways[leg] if natural else None)

    @cached_property
    def _sideways(self) -> list[Floats]:
        """For each leg and slot, the way round by which a branch turns if its two ends point against each other."""
        chords = [unit(tree.tips - tree.starts)[self.pairs[:, k]] for k, tree in enumerate(self.trees)]
        ways = []
        for a, b in pairwise(chords):
            way = perpendicular(a)
            for better in ((0, 0, 1) - a * a[:, 2:], a + b):  # over the top; or, best, the shorter way
                way = np.where((dot(better, better) > 1e-6)[:, None], unit(better), way)
            ways.append(way)
        return ways


def morph(source: Tree, target: Tree, *further: Tree, **settings: Any) -> Morph:
    """The morph from `source` to `target`, and on through any further trees."""
    chosen = MorphSettings.of(settings)
    atlas, distance = chain(prepared([source, target, *further], chosen), chosen)
    return Morph(atlas, distance, chosen)


def chain(trees: Sequence[Tree], settings: MorphSettings) -> tuple[Atlas, float]:
    """Match each tree to the one before it. Also returns the sum of the distances."""
    first = trees[0]
    members, parents = [Member(first, np.arange(len(first)), even_warps(len(first), settings.samples))], first.parents
    distance = 0.0
    for leg, tree in enumerate(trees[1:]):
        last = members[-1]
        with tasks.stage("Matching branches", leg / (len(trees) - 1), (leg + 1) / (len(trees) - 1)):
            matching = align(Srvft.of(last.tree, settings), Srvft.of(tree, settings), settings)
        own: Ints = matching.pairs[:, 1]
        slots, parents = with_new_slots(parents, tree.parents, own, last.slots[matching.pairs[:, 0]])
        warps = even_warps(len(tree), settings.samples)
        warps[own] = warp_at(matching.warps, np.arange(len(own))[:, None], last.warps[matching.pairs[:, 0]])
        members.append(
            Member(tree if settings.rotation == "none" else tree.transformed(matching.rotation), slots, warps)
        )
        distance += float(np.sqrt(matching.squared_distance))
    return Atlas.ordered(members, parents), distance
