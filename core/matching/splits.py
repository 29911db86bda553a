"""`hierarchy="auto"`: the splits of two trees into branches, chosen for the pair."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..kernels.assignment import new_solver
from ..kernels.splits import Room, Wood, choose_splits
from ..support import tasks
from ..support.arrays import Bools, Floats, Ints, best_of_each, lerp_at, norm, perpendicular, renumbering, unit
from ..support.settings import MatchSettings
from ..trees import hierarchy
from ..trees.pieces import Pieces
from ..trees.tree import Tree
from .matcher import Matcher, Matching
from .rotation import align, refine
from .srvft import Srvft

# What a way loses at a fork, as a fraction of its length.
_THINNESS = 0.2  # for a child without any girth, beside a thick one
_HABIT = 0.05  # for leaving a branch that the tree came with, where those count
_MOST_LIMB_PAIRS = 1_000_000  # on one pair of branches; more limbs than that each choose for themselves
_NO_LEAN = 1e-9  # of the extent: a lean that is rounding alone


@dataclass(frozen=True, eq=False)
class Choice:
    """A tree whose split is still open. `start` is the split to fall back on, and `barred` pieces never continue."""

    pieces: Pieces
    start: Bools
    barred: Bools
    habit: float = 0.0

    @staticmethod
    def free(tree: Tree) -> "Choice":
        """With no regard for the branches that the tree came with."""
        pieces = Pieces.of(tree)
        return Choice(pieces, pieces.as_given, pieces.is_detached)

    @staticmethod
    def habitual(tree: Tree) -> "Choice":
        """With a liking for the branches that the tree came with."""
        return replace(Choice.free(tree), habit=_HABIT)

    def settled(self, continues: Bools) -> "Choice":
        """With nothing left to choose."""
        return replace(self, start=continues, barred=~continues)

    @property
    def longest(self) -> Bools:
        """The split in which each branch continues towards the farthest tip that it may."""
        parents = self.pieces.parents
        along = hierarchy.sum_from_root(parents, self.pieces.lengths)
        reaches = hierarchy.max_of_subtree(np.where(self.barred, -1, parents), along)
        free, continues = np.flatnonzero(~self.barred & (parents >= 0)), np.zeros(len(parents), bool)
        continues[free[best_of_each(parents[free], -reaches[free])]] = True
        return continues

    @cached_property
    def _depth_first(self) -> tuple[Ints, Ints]:
        """The pieces in that order, and how many each carries."""
        places, counts = hierarchy.depth_first_places(self.pieces.parents)
        order = np.argsort(places)
        return order, counts[order]

    @cached_property
    def _wood(self) -> Wood:
        pieces, tree, (order, counts) = self.pieces, self.pieces.tree, self._depth_first
        parents, size = pieces.parents, tree.reach
        at_ends, at_starts = tree.locate(pieces.branches, pieces.ends), tree.locate(pieces.branches, pieces.starts)
        points = (tree.points - tree.points[0]) / size
        ends, lengths = np.vstack([lerp_at(points, *at_ends), np.zeros(3)]), pieces.lengths / size

        moments = np.cumsum((points + np.roll(points, 1, axis=0)) * (tree.steps / size / 2)[:, None], axis=0)
        moments = lerp_at(moments, *at_ends) - lerp_at(moments, *at_starts)
        carried = hierarchy.sum_of_subtree(parents, lengths)
        centres = np.column_stack([hierarchy.sum_of_subtree(parents, column) for column in moments.T])
        bulk = unit(centres - carried[:, None] * ends[parents]) * np.sqrt(carried)[:, None]

        # At its end, since where a piece continues a branch it starts at that branch's radius.
        radii, thickest = lerp_at(tree.radii, *at_ends), np.zeros(len(pieces) + 1)
        np.maximum.at(thickest, parents, radii)
        thinness = _THINNESS * (1 - radii / np.maximum(thickest[parents], 1e-300))
        goes_on = np.append(pieces.as_given[1:], [False, False])[parents]
        habit = self.habit * (goes_on & ~pieces.as_given)
        has_heir = np.bincount(parents[1:], ~self.barred[1:], len(pieces)) > 0
        with_root, numbers = np.append(order, -1), renumbering(order, len(order))
        return Wood(
            numbers[parents[order]], counts, self.barred[order], ~has_heir[order], ends[with_root],
            np.append(hierarchy.sum_from_root(parents, lengths), 0)[with_root],
            hierarchy.sum_from_root(parents, thinness)[order], hierarchy.sum_from_root(parents, habit)[order],
            bulk[order], self.start[order], np.empty(0, np.int64), np.empty(0),
        )  # fmt: skip

    def wood(self, rotation: Floats) -> Wood:
        """For one run of the kernel."""
        wood, count = self._wood, len(self.pieces)
        return wood._replace(
            ends=wood.ends @ rotation.T, bulk=wood.bulk @ rotation.T, continues=wood.continues.copy(),
            limbs=np.empty(count, np.int64), places=np.empty(count),
        )  # fmt: skip

    def chosen_in(self, wood: Wood) -> Bools:
        continues = np.empty(len(self.pieces), bool)
        continues[self._depth_first[0]] = wood.continues
        return continues


def choose(a: Choice, b: Choice, rotation: Floats | None) -> tuple[Bools, Bools]:
    """Both splits, for b turned by the rotation; without one, each tree's own boldest."""
    woods = tasks.side_by_side(lambda: a.wood(np.eye(3)), lambda: b.wood(np.eye(3) if rotation is None else rotation))
    rows, columns = (int((wood.counts > 1).sum()) for wood in woods)
    waiting, block = np.empty((rows + columns + 2, 2), np.int64), np.empty(min(rows * columns, _MOST_LIMB_PAIRS))
    room = Room(waiting, new_solver(max(rows, columns, 1)), block, np.empty(rows + 1, np.int64))
    choose_splits(*woods, room, rotation is not None, not b.habit)
    return a.chosen_in(woods[0]), b.chosen_in(woods[1])


def boldest(tree: Tree) -> Tree:
    """The split that depends on the tree's wood alone, for where there is no pair."""
    choice = Choice.free(tree)
    return choice.pieces.split(choose(choice, choice, None)[0]).tree


def squared_distance(a: Choice, b: Choice, settings: MatchSettings) -> float:
    """The least over the splits that the likeliest rotations lead to."""

    def shapes(rotation: Floats | None) -> tuple[Srvft, Srvft]:
        first, last = choose(a, b, rotation)
        return Srvft.of(a.pieces.split(first).tree, settings), Srvft.of(b.pieces.split(last).tree, settings)

    def refined(rotation: Floats) -> Matching:
        matcher = Matcher(*shapes(rotation), settings.births, search=settings.search)
        return refine(matcher, matcher.match(rotation), settings.rotation)

    if settings.rotation == "none":
        return refined(np.eye(3)).squared_distance
    searched = align(*shapes(None), settings)
    # The search can miss where the boldest splits differ. Moments do not depend on any split.
    by_moments = _frame(a.pieces.tree, settings.rotation) @ _frame(b.pieces.tree, settings.rotation).T
    return min(found.squared_distance for found in (searched, refined(searched.rotation), refined(by_moments)))


def _frame(tree: Tree, mode: str) -> Floats:
    """Axes, as columns, that turn with the tree's wood."""
    middles = ((tree.points + np.roll(tree.points, 1, axis=0)) / 2 - tree.points[0]) / tree.extent
    weights = tree.steps / tree.length
    centre = weights @ middles
    up = unit(centre) if mode == "free" and centre.any() else np.array([0.0, 0.0, 1.0])
    lean = (weights * (middles @ up)) @ middles if mode == "free" else centre
    side = lean - (lean @ up) * up
    side = unit(side) if norm(side) > _NO_LEAN else perpendicular(up)
    return np.column_stack([side, np.cross(up, side), up])
