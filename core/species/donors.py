"""Which example supplies the skin for each branch of a species' tree."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..morphing.blending import BranchTable
from ..morphing.correspondence import patches_on_slots
from ..support.arrays import TINY, Bools, Floats, Ints, best_of_each
from ..trees import hierarchy
from ..trees.skin import Skin
from ..trees.tree import Tree

_FULL_LEAVES = 3  # leaves keep their size until their branch is so many times shorter than their own
_NO_LENGTH = 1e-5  # of the reach: bark on a shorter branch would be a bare ring, so it is shrunk away


class Donors:
    """Only a limb that is a separate connected component can change donor. Welded wood comes from one example."""

    def __init__(self, branch_table: BranchTable) -> None:
        self.branch_table = branch_table
        self.members = branch_table.correspondence.members
        self.parents = branch_table.correspondence.parents
        skins = [member.tree.skin for member in self.members]
        self.has_wood = any(skin.has_wood for skin in skins)
        self.can_donate = np.array([skin.has_wood if self.has_wood else bool(skin.patches) for skin in skins])
        self.bark = next((skin.bark for skin in skins if skin.bark), None)

    @cached_property
    def _availability(self) -> tuple[Bools, Bools]:
        """(slots, examples): which examples have skin for each slot, and which have it unwelded from its parent's."""
        has, loose = np.zeros((2, len(self.parents), len(self.members)), bool)
        for index in np.flatnonzero(self.can_donate).tolist():
            member = self.members[index]
            has[member.slots, index] = True
            loose[member.slots, index] = True
            for patch in member.tree.skin.patches:
                welded = patch.branches_on(member.tree)[patch.shown & ~patch.bound.stations.loose]
                loose[member.slots[welded], index] = False
        loose[0] = has[0]
        return has, loose

    def choose(self, weights: Floats, presence: Floats) -> tuple[Ints, Floats]:
        """Each slot's donor or -1, by a weight for each row of the table; and each slot's presence once it has one.

        A branch that is welded to its donor's parent branch must exist, and one without a donor must not.
        """
        donors = np.full(len(self.parents), -1)
        presence = presence.astype(float)
        if not self.can_donate.any():
            return donors, presence
        has, loose = self._availability
        available = loose[self.branch_table.row_slots, self.branch_table.row_members]
        best = best_of_each(self.branch_table.row_slots, np.where(available, -weights, np.inf))
        preferred = np.where(available[best], self.branch_table.row_members[best], -1)
        donors[0] = preferred[0]
        levels = hierarchy.level_offsets_of(hierarchy.child_offsets_of(self.parents))
        for level in range(1, len(levels) - 1):
            slots = np.arange(levels[level], levels[level + 1])
            parents = self.parents[slots]
            inherits = has[slots, donors[parents]] & (donors[parents] >= 0)
            welded = inherits & ~loose[slots, donors[parents]]
            donors[slots] = np.where(welded | (inherits & (level > 1)), donors[parents], preferred[slots])
            presence[slots] = np.where(welded, presence[parents], np.minimum(presence[slots], presence[parents]))
            if self.has_wood:
                presence[slots[donors[slots] < 0]] = 0
        return donors, presence

    def skinned(self, tree: Tree, slots: Ints, donors: Ints, branch_table: BranchTable) -> Tree:
        """The tree with its donors' skins. It fills the given slots, on the knots of `branch_table`."""
        # The root lies as deep, for its size, as that of the example whose trunk it has, or of the average one.
        trunks = [self.members[donors[0]]] if donors[0] >= 0 else self.members
        depth = tree.reach * float(np.mean([each.tree.skin.depth / each.tree.reach for each in trunks]))
        if not self.can_donate.any():
            return replace(tree, skin=Skin((), self.bark, depth))
        patches = []
        for index in np.unique(donors[slots][donors[slots] >= 0]):
            member = self.members[index]
            growth = tree.reach / member.tree.reach
            own = np.zeros(len(self.parents))
            own[member.slots] = growth * member.tree.lengths
            # Leaves shrink with a branch that is far shorter than their own, as one is while it grows in.
            grown = np.minimum(_FULL_LEAVES * tree.lengths / np.maximum(own[slots], TINY), 1)
            for patch in patches_on_slots(member, branch_table.knots, branch_table.offsets, slots):
                branches = tree.owners[patch.index]
                shown = patch.shown & (donors[slots[patch.branches_on(tree)]] == index)
                swell = patch.swell * (tree.lengths[branches] > _NO_LENGTH * tree.reach)
                leafiness = patch.leafiness * grown[branches]
                patches.append(replace(patch, turn=growth * patch.turn, shown=shown, swell=swell, leafiness=leafiness))
        return replace(tree, skin=Skin(tuple(patches), self.bark, depth))
