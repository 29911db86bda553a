"""The phases of a morph's slots in each of its legs, from its `Timing`."""

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.settings import MorphSettings
from ..trees import hierarchy
from ..trees.tree import Tree
from .correspondence import Correspondence, warp_at
from .pins import branch_near
from .timing import DEFAULT_STAGGER, Timing, distances_along, evened, painted_phases, spot_near, spread_phases


class Phases:
    """`staggers` and `of_slots` have an entry for each leg. `exists` is (slots, trees).

    `of_slots` is (2, slots): the phases at which each starts, and at which it ends.
    """

    def __init__(
        self, correspondence: Correspondence, exists: Bools, settings: MorphSettings, timing: Timing, grows: bool
    ) -> None:
        self._members = correspondence.members
        self._parents = correspondence.parents
        self._table = correspondence.table()
        self._exists = exists
        self._timing = timing
        self._first_leg = int(grows)
        legs = range(len(self._members) - 1)
        self.staggers = [settings.stagger or (DEFAULT_STAGGER if timing else 0.0)] * len(legs)
        if grows:  # a growth front runs from the trunk out as it is
            self.staggers[0] = 0.0 if settings.blend == "natural" else settings.stagger
        self._spots = [self._spot(leg, settings.in_place) for leg in legs]
        self.of_slots = [self._of_slots(leg) if self.staggers[leg] else np.zeros((2, len(exists))) for leg in legs]

    def of_points(self, leg: int, pose: Tree) -> Floats:
        """From 0 to 1 along the wood of a pose, from where the change starts."""
        if self._is_painted(leg) or self._timing.limbs:
            return self.of_slots[leg][0, pose.owners]
        start = 0, 0.0
        if spot := self._spots[leg]:
            start = int(self._members[leg].slots[spot[0]]), spot[1]
        distances = distances_along(pose, start, pose.owners, pose.fractions)
        return evened(distances, pose.steps).clip(0, 1)

    def _spot(self, leg: int, in_place: bool) -> tuple[int, float] | None:
        if self._timing.start is None or leg < self._first_leg or self._is_painted(leg):
            return None
        tree = self._members[leg].tree
        return spot_near(tree, self._timing.start + in_place * (tree.points[0] - self._members[0].tree.points[0]))

    def _is_painted(self, leg: int) -> bool:
        return self._timing.painted is not None and leg == self._first_leg

    def _of_slots(self, leg: int) -> Floats:
        first, parents, spot = self._members[leg], self._parents, self._spots[leg]
        if self._timing.painted and self._is_painted(leg):
            phases = self._with_passing_parents(leg, painted_phases(first, self._timing.painted, self._seats(leg)))
        elif spot:
            phases = self._with_passing_parents(leg, spread_phases(first, spot, self._seats(leg)))
            phases = evened(phases, self._lengths(leg))
        else:
            phases = evened(self._from_the_root(leg), self._lengths(leg))
        # A long branch goes on changing while the change passes along it, halfway to its last side branch.
        last = phases.copy()
        np.maximum.at(last, parents[1:], phases[1:])
        is_slow = self._exists[:, leg : leg + 2].all(axis=1) & (not self._is_painted(leg))
        phases = np.array([phases, np.where(is_slow, (phases + last) / 2, phases)])
        for limb in self._timing.limbs:
            if limb.leg + self._first_leg == leg:
                is_limb = np.arange(len(parents)) == first.slots[branch_near(first.tree, limb.place)[0]]
                phases[:, hierarchy.on_marked(parents, is_limb)] = limb.phase
        return phases

    def _ends(self, leg: int) -> list[tuple[Tree, Ints]]:
        """The leg's two trees, each with its branch in every slot, or -1."""
        return [(self._members[index].tree, self._table[:, index]) for index in (leg, leg + 1)]

    def _lengths(self, leg: int) -> Floats:
        return np.maximum(*(np.where(own < 0, 0, tree.lengths[own] / tree.length) for tree, own in self._ends(leg)))

    def _from_the_root(self, leg: int) -> Floats:
        climbs = [
            np.where(own < 0, 0, (tree.attachments * tree.lengths[tree.parents] / tree.reach)[own])
            for tree, own in self._ends(leg)
        ]
        # What grows on a dying branch dies with it, not after it.
        return hierarchy.sum_from_root(self._parents, np.maximum(*climbs) * self._exists[self._parents, leg + 1])

    def _with_passing_parents(self, leg: int, phases: Floats) -> Floats:
        """What grows on a branch that comes or goes takes its phase, or it would hang in the air."""
        is_passing = ~self._exists[:, leg : leg + 2].all(axis=1)
        return phases[hierarchy.roots_of(np.where(is_passing[self._parents], self._parents, -1))]

    def _seats(self, leg: int) -> tuple[Ints, Floats]:
        """For each slot, a branch of the first tree and a fraction: its own start, or where it will sprout."""
        (_, own), (last, later) = self._ends(leg)
        branches, fractions = own.clip(0), np.zeros(len(own))
        new = np.flatnonzero((own < 0) & (later >= 0) & (own[self._parents] >= 0))
        branches[new] = own[self._parents[new]]
        parameters = self._members[leg + 1].parameters_at(last.parents[later[new]], last.attachments[later[new]])
        fractions[new] = warp_at(self._members[leg].warps, branches[new], parameters)
        return branches, fractions
