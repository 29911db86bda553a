"""Several trees on one topology."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.arrays import (
    Floats,
    Ints,
    indices,
    lerp_at,
    locate,
    offsets_of,
    owners_of,
    pair_keys,
    ranks,
    renumbering,
    take_rows,
)
from ..trees import hierarchy
from ..trees.skin import Patch
from ..trees.tree import Tree

_SAME_KNOT = 1e-8  # nearer knots differ by rounding alone


@dataclass(frozen=True, eq=False)
class Member:
    """A tree, turned into place. Its branch i fills `slots[i]`.

    A slot has a parameter from 0 to 1 for all members. `warps[i]` is the branch's own arc-length fraction at
    even steps of that parameter.
    """

    tree: Tree
    slots: Ints
    warps: Floats

    def parameters_at(self, branches: Ints, fractions: Floats) -> Floats:
        corners = self.warps.shape[1]
        index, t = locate(self.warps.ravel(), indices(len(self.warps) + 1) * corners, branches, fractions)
        return (index - branches * corners + t) / (corners - 1)


@dataclass(frozen=True, eq=False)
class Correspondence:
    """`parents` is the tree of slots, breadth first. Each slot is filled by at least one member."""

    members: Sequence[Member]
    parents: Ints

    @staticmethod
    def ordered(members: Sequence[Member], parents: Ints) -> "Correspondence":
        order = hierarchy.breadth_first(parents)
        new = renumbering(order, len(parents))
        return Correspondence([Member(each.tree, new[each.slots], each.warps) for each in members], new[parents[order]])

    def table(self) -> Ints:
        """(slots, members): each member's branch in each slot, or -1."""
        table = np.full((len(self.parents), len(self.members)), -1)
        for column, member in enumerate(self.members):
            table[member.slots, column] = np.arange(len(member.slots))
        return table

    def merged_knots(self, given: tuple[Floats, Ints] | None = None, only: int | None = None) -> tuple[Floats, Ints]:
        """The parameters of the members' own points (or one member's, and the given knots), with offsets by slot."""
        members = self.members if only is None else [self.members[only]]
        slots = np.concatenate([each.slots[each.tree.owners] for each in members])
        knots = np.concatenate([each.parameters_at(each.tree.owners, each.tree.fractions) for each in members])
        if given:
            slots, knots = np.append(slots, owners_of(given[1])), np.append(knots, given[0])
        keys = 2 * slots + knots  # knots end at 1, so this sorts by slot and then by knot
        order = np.argsort(keys, kind="stable")
        kept = order[np.diff(keys[order], prepend=-1) > _SAME_KNOT]
        knots, offsets = knots[kept], offsets_of(np.bincount(slots[kept]))
        knots[offsets[:-1]], knots[offsets[1:] - 1] = 0, 1
        return knots, offsets

    def shared_knots(self) -> tuple[Floats, Ints]:
        """As `merged_knots`, thinned evenly to twice the most that any one member has in each slot."""
        knots, offsets = self.merged_knots()
        most = np.zeros(len(self.parents), np.int64)
        for member in self.members:
            most[member.slots] = np.maximum(most[member.slots], np.diff(member.tree.offsets) - 1)
        merged = np.diff(offsets) - 1
        pieces = np.minimum(merged, 2 * most)
        slots = np.repeat(np.arange(len(pieces)), pieces + 1)
        return knots[offsets[slots] + ranks(pieces + 1) * merged[slots] // pieces[slots]], offsets_of(pieces + 1)


def even_warps(count: int, samples: int) -> Floats:
    return np.tile(np.linspace(0, 1, samples + 1), (count, 1))


def warp_at(warps: Floats, rows: Ints, parameters: Floats) -> Floats:
    """Evaluate the given rows of (k, samples + 1) warps."""
    samples = warps.shape[1] - 1
    cell = np.minimum((parameters * samples).astype(np.int64), samples - 1)
    return lerp_at(warps.ravel(), pair_keys(rows, cell, samples + 1), parameters * samples - cell)


def with_new_slots(slot_parents: Ints, tree_parents: Ints, branches: Ints, slots: Ints) -> tuple[Ints, Ints]:
    """Put the given branches in the given slots and the rest in new ones. Returns their slots, and all parents."""
    filled = np.full(len(tree_parents), -1)
    filled[branches] = slots
    new = np.flatnonzero(filled < 0)
    filled[new] = len(slot_parents) + np.arange(len(new))
    return filled, np.concatenate([slot_parents, np.append(filled, -1)[tree_parents[new]]])


def patches_on_slots(member: Member, knots: Floats, offsets: Ints, slots: Ints) -> list[Patch]:
    """The member's skin, on any tree that fills the given slots with these knots."""
    own, own_offsets = take_rows(offsets, slots)
    numbers = renumbering(slots, len(offsets) - 1)[member.slots]

    # A warp also bends between knots, so places are found by the member's own fraction at each knot.
    of_knots = renumbering(member.slots, len(offsets) - 1)[slots][owners_of(own_offsets)]
    at_knots = np.where(of_knots < 0, knots[own], warp_at(member.warps, np.maximum(of_knots, 0), knots[own]))

    def on_knots(branches: Ints, fractions: Floats) -> tuple[Ints, Floats]:
        return locate(at_knots, own_offsets, numbers[branches], fractions)

    return [patch.moved(member.tree, numbers >= 0, on_knots) for patch in member.tree.skin.patches]
