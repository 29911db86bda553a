"""The skins of a morph's trees, on the knots that all its poses share."""

from dataclasses import replace

import numpy as np

from ..kernels.anchors import CANOPY
from ..support.arrays import Bools, Ints, owners_of
from ..trees.skin import GUIDE, Patch
from ..trees.tree import Tree
from .blending import BranchTable
from .correspondence import patches_on_slots, warp_at
from .state import State

_SWELL = 0.34  # of the growth from nothing: the time in which bark reaches its radius


class Skins:
    """`patches` has each member's own, on the table's knots."""

    def __init__(self, branch_table: BranchTable, grows: bool) -> None:
        self.branch_table = branch_table
        self.members = branch_table.correspondence.members
        every = np.arange(len(branch_table.correspondence.parents))
        self.patches = [
            patches_on_slots(each, branch_table.knots, branch_table.offsets, every) for each in self.members
        ]
        if grows:  # the tree that stands for nothing keeps only the limbs that are shed on the way
            self.patches[0] = self.patches[0][len(self.patches[1]) :]
        self.knot_slots = owners_of(branch_table.offsets)

    def guides_of(self, index: int) -> Bools:
        """At each knot: whether this member has a guide there."""
        member = self.members[index]
        is_guide = np.zeros(len(self.knot_slots), bool)
        if GUIDE in member.tree.attributes:
            branches = self.branch_table.correspondence.table()[self.knot_slots, index]
            own = branches >= 0
            fractions = warp_at(member.warps, branches[own], self.branch_table.knots[own])
            # A knot belongs to the segment that ends at it.
            is_guide[own] = member.tree.attributes[GUIDE][member.tree.locate(branches[own], fractions - 1e-7)[0] + 1]
        return is_guide

    def swelling(self, state: State) -> list[Patch]:
        """The first tree's patches while it swells from nothing, as the shortest path has it."""
        progress = state.slot_progress(0)
        patches = []
        for patch in self.patches[1]:
            weights = progress[self.knot_slots[patch.index]]
            swell = patch.swell * (weights / _SWELL).clip(0, 1)
            turn = patch.turn * max(progress[0], 1e-30)
            patches.append(replace(patch, turn=turn, swell=swell, leafiness=patch.leafiness * np.sign(weights)))
        return patches

    def mirrored(self, amount: float, only_image: Bools) -> list[Patch]:
        """For a tree on the way to its mirror image: its own skin, and the image's on the limbs that it lacks."""
        whole, image = self.patches
        added = []
        for patch in image:
            shown = patch.shown & only_image[self.knot_slots[patch.index[patch.bound.stations.offsets[1:] - 1]]]
            if amount and shown.any() and patch.bound.kinds != {CANOPY}:
                added.append(replace(patch, shown=shown, leafiness=patch.leafiness * amount))
        return whole + added


def on_slots(patches: list[Patch], pose: Tree, slots: Ints, tree: Tree) -> list[Patch]:
    """From a pose of all slots to the tree that has only some of them. What cannot be seen is left out."""
    numbers = np.full(len(pose), -1)
    numbers[slots] = np.arange(len(slots))
    return [
        patch.moved(pose, numbers >= 0, lambda branches, fractions: tree.locate(numbers[branches], fractions))
        for patch in patches
        if patch.presence
    ]
