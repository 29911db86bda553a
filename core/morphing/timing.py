"""When each branch of a morph changes: its phase, from 0 for the first to 1 for the last."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints, lerp_at
from ..trees import hierarchy
from ..trees.tree import Tree
from .correspondence import Member
from .pins import branch_near

DEFAULT_STAGGER = 0.6  # for a morph that has a timing and no stagger, without which all would change at once
_MOST_LEAD = 4.0  # at a lead of 1, a part is halfway when the odds of the Morph value are one in so many
_SAMPLES = 9  # along a branch, to read painted weights


class Painted(NamedTuple):
    """A vertex group on the first tree. Weight 1 changes first, and weight 0 last."""

    points: Floats  # (n, 3)
    weights: Floats


class TimedLimb(NamedTuple):
    """A limb of a leg's first tree that changes, with all that it carries, at a phase of its own."""

    leg: int
    place: Floats
    phase: float


@dataclass(frozen=True, eq=False)
class Timing:
    """The change starts at the wood nearest to `start`, unless it is `painted`; by default at the root.

    Legs are counted without the one in which a morph grows from nothing.
    """

    start: Floats | None = None
    painted: Painted | None = None
    limbs: Sequence[TimedLimb] = ()

    def __bool__(self) -> bool:
        return self.start is not None or self.painted is not None or bool(self.limbs)


def led(progress: Floats, lead: Floats | float) -> Floats:
    """Ahead of `progress` if `lead` is positive, and with the same ends. Leads add up when this is applied twice."""
    ahead = progress * _MOST_LEAD**lead
    return ahead / (ahead + 1 - progress) if np.any(lead) else progress


def spot_near(tree: Tree, place: Floats) -> tuple[int, float]:
    """The branch whose bark is nearest, and the fraction of its length there."""
    branch = branch_near(tree, place)[0]
    return branch, float(tree.nearest_fractions(np.array([branch]), place[None])[0])


def distances_along(tree: Tree, spot: tuple[int, float], branches: Ints, fractions: Floats) -> Floats:
    """The path length through the wood from the `spot` to these places."""
    path = np.array(hierarchy.path_to_root(tree.parents, spot[0]))
    # On each branch of the way from the spot to the root: the fraction at which that way joins it.
    joins = np.full(len(tree), np.nan)
    joins[path] = np.append(spot[1], tree.attachments[path[:-1]])
    is_on_path = ~np.isnan(joins)
    tops = hierarchy.roots_of(np.where(is_on_path | is_on_path[tree.parents], -1, tree.parents))[branches]
    hosts = np.where(is_on_path[tops], tops, tree.parents[tops])
    meetings = np.minimum(np.where(is_on_path[tops], fractions, tree.attachments[tops]), joins[hosts])

    def from_root(own: Ints | int, along: Floats | float) -> Floats:
        return tree.start_distances[own] + along * tree.lengths[own]

    return from_root(branches, fractions) + from_root(*spot) - 2 * from_root(hosts, meetings)


def spread_phases(first: Member, spot: tuple[int, float], seats: tuple[Ints, Floats]) -> Floats:
    """For each slot, the distance from the `spot` to its nearest wood. `seats` is where each starts on `first`."""
    distances = distances_along(first.tree, spot, *seats)
    path = np.array(hierarchy.path_to_root(first.tree.parents, spot[0]))
    joins = np.append(spot[1], first.tree.attachments[path[:-1]])
    distances[first.slots[path]] = distances_along(first.tree, spot, path, joins)
    return distances


def painted_phases(first: Member, painted: Painted, seats: tuple[Ints, Floats]) -> Floats:
    """For each slot, one less the mean weight along its branch, or at its seat if `first` lacks it."""
    from scipy.spatial import cKDTree

    tree, search = first.tree, cKDTree(painted.points, balanced_tree=False)
    weights = painted.weights[search.query(lerp_at(tree.points, *tree.locate(*seats)))[1]]
    along = np.tile((np.arange(_SAMPLES) + 0.5) / _SAMPLES, len(tree))
    samples = tree.points_at(np.repeat(np.arange(len(tree)), _SAMPLES), along)
    weights[first.slots] = painted.weights[search.query(samples)[1]].reshape(-1, _SAMPLES).mean(axis=1)
    return 1 - weights.clip(0, 1)


def evened(phases: Floats, amounts: Floats) -> Floats:
    """In the same order, and spaced so that an equal amount of wood starts to change in any span of time."""
    same = np.unique(phases, return_inverse=True)[1]
    sums = np.bincount(same, amounts)
    before = np.cumsum(sums) - sums
    return before[same] / (before[-1] or 1)
