"""The growth front: a limb without a partner extends from its base at full scale, and a dying one does the reverse.

Growth is piecewise linear in time, so that a few shape keys follow it exactly.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..kernels.growth import Fronts, Pose, regrow
from ..support.arrays import TINY, Array, Bools, Floats, Ints, read_only
from ..trees import hierarchy
from ..trees.tree import Tree
from .correspondence import Member

SEGMENTS = 8  # linear segments of time
# The most that a front moves in the time from one tree to the next, or a long bare limb would shoot out.
_PACE = 1.4  # of the taller tree's height
_LEAST_PACE = 1.25  # of its limb's reach


@dataclass(frozen=True, eq=False)
class Growth:
    """The limbs that only one of a leg's two trees has. The arrays have a row a slot, as in `Fronts`."""

    is_own: Bools
    starts: Floats
    spans: Floats
    bases: Ints  # the slot on which each one's limb starts
    fronts: Floats  # (SEGMENTS + 1, slots): as the tree's weight in the morph goes from 0 to 1
    scales: Floats  # (SEGMENTS + 1,)

    @staticmethod
    def of(member: Member, other: Member, count: int, resizing: float) -> "Growth":
        """`count` is the number of slots. The morph scales the other tree by `resizing` against this one."""
        tree = member.tree
        alone = ~np.isin(member.slots, other.slots)
        parents = np.where(alone & alone[tree.parents], tree.parents, -1)
        bases = hierarchy.roots_of(parents)
        starts = hierarchy.sum_from_root(parents, tree.attachments * tree.lengths[parents] * (parents >= 0))
        reaches = np.maximum(hierarchy.max_of_subtree(parents, starts + tree.lengths)[bases], TINY)
        starts, spans = starts / reaches, tree.lengths / reaches

        weights = np.linspace(0, 1, SEGMENTS + 1)
        scales = weights + (1 - weights) * _size_against(other.tree, tree, resizing)
        paces = _PACE * max(tree.height, resizing * other.tree.height) / (scales.max() * reaches)
        fronts = np.zeros((SEGMENTS + 1, count))
        # So much of the wood stands that the whole tree's length changes evenly.
        limbs = _Limbs(starts[alone], spans[alone], reaches[alone], np.maximum(paces[alone], _LEAST_PACE))
        fronts[:, member.slots[alone]] = limbs.fronts_for(weights / scales)

        def by_slot(values: Array, fill: float) -> Array:
            spread = np.full(count, fill, values.dtype)
            spread[member.slots[alone]] = values[alone]
            return spread

        own = by_slot(alone, False)
        return Growth(own, by_slot(starts, -1), by_slot(spans, 0), by_slot(member.slots[bases], 0), fronts, scales)


def _size_against(other: Tree, tree: Tree, resizing: float) -> float:
    """How much larger the other tree is. A new limb or a stump of a trunk changes only one of the two measures."""
    return float(np.median([1, resizing * other.lengths[0] / tree.lengths[0], resizing * other.reach / tree.reach]))


class _Limbs(NamedTuple):
    """The branches of growing limbs, each with the reach and the greatest pace of its limb."""

    starts: Floats
    spans: Floats
    reaches: Floats
    paces: Floats

    def fronts_for(self, wanted: Floats) -> Floats:
        """(keys, branches): one front, as far as their paces allow, with these fractions of the wood behind it."""
        fronts, steps = np.zeros((SEGMENTS + 1, len(self.starts))), self.paces / SEGMENTS
        for key in range(1, SEGMENTS if len(self.starts) else 0):
            least = np.maximum(fronts[key - 1], 1 - (SEGMENTS - key) * steps)
            most = np.minimum(fronts[key - 1] + steps, 1)
            fronts[key] = np.clip(self._front_for(wanted[key], least, most), least, most)
        fronts[SEGMENTS] = 1
        return fronts

    def _front_for(self, fraction: float, least: Floats, most: Floats) -> float:
        ends = self.starts + self.spans
        sure = self.reaches @ (least.clip(self.starts, ends) - self.starts)
        events = np.append(self.starts.clip(least, most), ends.clip(least, most))
        order = np.argsort(events)
        rates = np.cumsum(np.append(self.reaches, -self.reaches)[order])[:-1].clip(0)
        wood = sure + np.append(0, np.cumsum(rates * np.diff(events[order])))
        return float(np.interp(fraction * (self.reaches @ self.spans), wood, events[order]))


def fronts_at(growths: list[tuple[Growth, Floats]], count: int) -> Fronts:
    """For growths, each with its tree's weight in every slot."""
    fronts = Fronts(np.full(count, -1.0), np.zeros(count), np.zeros((2, count)), np.zeros((2, count)), np.zeros(count))
    for growth, weights in growths:
        own = np.flatnonzero(growth.is_own)
        times = weights[growth.bases[own]].clip(0, 1) * SEGMENTS
        segments = np.minimum(times.astype(np.int64), SEGMENTS - 1)
        fronts.starts[own] = growth.starts[own]
        fronts.spans[own] = growth.spans[own]
        fronts.progress[own] = times - segments
        for places, scales, key in zip(fronts.places, fronts.scales, (segments, segments + 1), strict=True):
            places[own] = growth.fronts.take(key * count + own)
            scales[own] = growth.scales[key]
    return fronts


@dataclass(frozen=True, eq=False)
class Grown:
    """A pose, and for each of its points the fraction of its segment's length, and of its radius, that has grown."""

    pose: Tree
    lengths: Floats
    girths: Floats


def regrown(whole: Tree, along: Floats, fronts: Fronts, turns: Floats) -> Grown:
    """`whole` has all limbs at full size, and `along` is its points' arc lengths."""
    count, layout = len(whole.points), (read_only(whole.offsets), read_only(whole.parents))
    radii, (new_along, lengths, girths) = np.empty(count), np.empty((3, count))  # a pose may outlive the others
    before = Pose(read_only(whole.points), read_only(whole.radii), *layout, read_only(whole.attachments), along)
    after = Pose(np.empty((count, 3)), radii, *layout, np.empty(len(whole)), new_along)
    rotations = np.empty((len(turns) + 1, 3, 3))
    rotations[-1] = np.eye(3)
    regrow(before, fronts, turns, rotations, after, lengths, girths)
    return Grown(Tree(after.points, radii, *layout, after.attachments), lengths, girths)


def arrivals(growth: Growth, slots: Ints, fractions: Floats) -> Floats:
    """The weight of its tree at which the front reaches those fractions of those slots."""
    distances = growth.starts[slots] + fractions * growth.spans[slots]
    fronts = growth.fronts[:, slots]
    return ((distances - fronts[:-1]) / np.maximum(np.diff(fronts, axis=0), 1e-9)).clip(0, 1).mean(axis=0)
