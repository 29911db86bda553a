"""The joints about which a tree bends: one at the base of a branch, and a few more along a long one.

Joint 0 is the foot, which never turns. Each other joint turns all that lies beyond it, so lengths hold.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..support.arrays import TINY, Bools, Floats, Ints, lerp_at, locate, ranks, unit
from ..support.errors import ArbormorphError
from ..surfaces.vertex_binding import branch_ids_of
from ..trees import hierarchy
from ..trees.lines import fullest_poses
from ..trees.tree import Tree
from .branches import branch_wind

MOST_JOINTS = 1024  # finer twigs ride on their parents: their swing would be too small to see
FEWEST_JOINTS = 2  # the foot and the trunk
_FOOT = 0.07  # of the trunk: the part that stands still
_SPACING = 0.1  # of the tree's reach, between the joints of a branch
_EASING = 0.3  # of the wood up to the next joint: a turn spreads over it, so that bark does not crease
_OF_JOINTS = ("branches", "fractions", "ranks", "levers", "phases", "rates", "gives")


@dataclass(frozen=True, eq=False)
class Joints:
    """In the order of their branches, and on each from base to tip. A still tree has one pose."""

    ids: Ints  # of every branch of the tree, as a mesh's "branch_id" has them
    branch_parents: Ints
    attachments: Floats
    times: Floats  # (poses,)
    pivots: Floats  # (poses, joints, 3), from the first pose's root
    ends: Floats  # (poses, joints, 3): the tip of each one's branch
    seats: Floats  # (poses, joints): where on its parent that branch starts
    branches: Ints
    fractions: Floats
    ranks: Floats  # the higher, the more its swing shows; never above that of its branch's first, or its parent's
    levers: Floats
    phases: Floats
    rates: Floats
    gives: Floats

    def __len__(self) -> int:
        return len(self.branches)

    @cached_property
    def is_first(self) -> Bools:
        return np.diff(self.branches, prepend=-1) != 0

    @cached_property
    def limits(self) -> Floats:
        """The fraction of its branch at which the next joint takes over."""
        return np.where(np.roll(self.is_first, -1), 1, np.roll(self.fractions, -1))

    @cached_property
    def parents(self) -> Ints:
        """The foot has itself."""
        return self.hosts(self.attachments[self.branches]).astype(np.int64)

    def hosts(self, seats: Floats) -> Floats:
        """The joint that carries each one, plus the fraction of the way to the next, if branches start at `seats`."""
        joints, progress = self._find(self.branch_parents[self.branches].clip(0), seats)
        hosts = np.where(self.is_first, joints + progress.clip(0, 0.999), np.arange(len(self)) - 0.5)
        hosts[0] = 0
        return hosts

    def weights_at(self, branches: Ints, fractions: Floats) -> tuple[Ints, Floats]:
        """For places on the tree: the last joint before each, and how much of that joint's own turn it takes."""
        joints, progress = self._find(branches, fractions)
        return joints, (progress / _EASING).clip(0, 1)

    def _find(self, branches: Ints, fractions: Floats) -> tuple[Ints, Floats]:
        is_jointed = np.bincount(self.branches, minlength=len(self.ids)) > 0
        climbs = ~is_jointed & ~is_jointed[self.branch_parents]
        limbs = hierarchy.roots_of(np.where(climbs, self.branch_parents, -1))[branches]
        rides = ~is_jointed[branches]
        branches = np.where(rides, self.branch_parents[limbs], branches)
        fractions = np.where(rides, self.attachments[limbs], fractions).clip(0, 1)
        joints = np.searchsorted(2.0 * self.branches + self.fractions, 2.0 * branches + fractions, "right") - 1
        spans = np.maximum(self.limits - self.fractions, TINY)
        return joints.astype(np.int64), (fractions - self.fractions[joints]) / spans[joints]

    def within(self, budget: int) -> "Joints":
        """Those whose swing shows most. A branch that loses some bends as far with the rest."""
        check_budget(budget)
        kept = np.sort(np.argsort(-self.ranks, kind="stable")[:budget])
        before, after = (
            np.bincount(self.branches[rows], self.gives[rows] * (1 - self.fractions[rows]), len(self.ids))
            for rows in (slice(None), kept)
        )
        fewer = replace(
            self, pivots=self.pivots[:, kept], ends=self.ends[:, kept], seats=self.seats[:, kept],
            **{name: getattr(self, name)[kept] for name in _OF_JOINTS},
        )  # fmt: skip
        return replace(fewer, gives=fewer.gives * (before / np.maximum(after, TINY))[fewer.branches])

    def transformed(self, matrix: Floats) -> "Joints":
        """By a (4, 4) affine matrix."""
        pivots, ends = (each @ matrix[:3, :3].T + matrix[:3, 3] for each in (self.pivots, self.ends))
        return replace(self, pivots=pivots, ends=ends, levers=unit(self.levers @ matrix[:3, :3].T))

    def at(self, time: float) -> "Joints":
        """Those of a morph, held still."""
        weights = np.array([np.interp(time, self.times, row) for row in np.eye(len(self.times))])
        pivots, ends, seats = (np.tensordot(weights, each, 1)[None] for each in (self.pivots, self.ends, self.seats))
        attachments = self.attachments.copy()
        attachments[self.branches] = seats[0]
        return replace(self, attachments=attachments, times=np.zeros(1), pivots=pivots, ends=ends, seats=seats)


def check_budget(budget: int) -> None:
    if budget < FEWEST_JOINTS:
        raise ArbormorphError(f"a trunk alone needs {FEWEST_JOINTS} bones, one of them for its foot. Allow more.")


def joints_of(poses: Sequence[Tree], times: Floats | None = None) -> Joints:
    """For a tree, or for the poses of a morph. Each branch is measured in its fullest pose."""
    first, lengths = poses[0], np.array([pose.lengths for pose in poses])
    fullest = fullest_poses(lengths)
    along, attachments = np.empty(len(first.points)), np.empty(len(first))
    levers, (loads, phases, rates, gives) = np.empty((len(first), 3)), np.empty((4, len(first)))
    for key in np.unique(fullest):
        pose, own = poses[key], fullest == key
        wind, points = branch_wind(pose), own[first.owners]
        along[points], attachments[own], levers[own] = pose.fractions[points], pose.attachments[own], wind.levers[own]
        for values, found in ((loads, wind.loads), (phases, wind.phases), (rates, wind.rates), (gives, wind.gives)):
            values[own] = found[own]
    loads = hierarchy.max_of_subtree(first.parents, loads * (gives > 0))
    reach = max(poses[fullest[0]].reach, TINY)
    counts = np.where(loads > 0, np.rint(lengths.max(axis=0) / (_SPACING * reach)).clip(1, 1 / _SPACING), 0)
    branches, fractions, order = _places(first, along, counts.astype(np.int64))

    turning = np.bincount(branches, minlength=len(first)) - (np.arange(len(first)) == 0)
    parts = np.append(0, 1 / turning[branches[1:]])  # each takes an equal part of its branch's bend
    importance = loads[branches] / (1 + order) ** 2
    importance[:FEWEST_JOINTS] = np.inf
    place, origin = locate(along, first.offsets, branches, fractions), first.points[0]
    return Joints(
        branch_ids_of(first), first.parents, attachments,
        np.zeros(1) if times is None else times,
        np.array([lerp_at(pose.points, *place) - origin for pose in poses]),
        np.array([pose.tips[branches] - origin for pose in poses]),
        np.array([pose.attachments[branches] for pose in poses]),
        branches, fractions, importance, levers[branches], phases[branches], rates[branches], gives[branches] * parts,
    ).within(MOST_JOINTS)  # fmt: skip


def _places(tree: Tree, along: Floats, counts: Ints) -> tuple[Ints, Floats, Ints]:
    """The branch and fraction of each joint, and its place in the order in which a branch would pick them."""
    branches, rank = np.repeat(np.arange(len(tree), dtype=np.int64), counts), ranks(counts)
    index, weight = locate(along, tree.offsets, branches, rank / counts[branches])
    fractions = np.where(rank > 0, along[index + (weight > 0.5)], 0)  # a tube can bend only where it has a ring
    fractions[0] = _FOOT
    is_new = (rank == 0) | ((np.diff(fractions, prepend=0) > 0) & (fractions > _FOOT) & (fractions < 1))
    branches, fractions = branches[is_new], fractions[is_new]
    counts = np.bincount(branches)
    rank = ranks(counts)
    order = np.where(rank > 0, np.maximum(counts[branches] // np.maximum(rank & -rank, 1) - 1, 1), 0)  # by halving
    return np.append(0, branches), np.append(0.0, fractions), np.append(0, order)
