"""One tree's leaves become the next one's. Each folds up or unfolds at a moment of its own.

Two that lie close together pair up: they change at the same moment, on the same stalk and in the same frame.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...editing.ageing import leaf_count
from ...support.arrays import TINY, Bools, Floats, Ints, dot, evenly_mixed, indices, lerp_at, norm, smoothstep, unit
from ...trees.path_sums import summed_from_root
from ..growth import arrivals
from ..state import State, split_places
from ..timing import led
from .legs import Leg

_WINDOW = 0.3  # of the leg: the time that one of many leaves takes to change
_UNFOLDING = 0.15  # the same while a tree grows from nothing
_FEW_LEAVES = 12  # so few change all together
_JITTER = 0.3  # of the leg: how much later than its twig a leaf may come
_PAIRING_ROUNDS = 3
_PAIR_REACH = 0.7  # of the leaves' length, between the centres of a pair
_MOST_SIZE_RATIO = 3.0
_MOST_TURN = 2.1  # radians
_MOST_GAIN = 0.3  # of their size: by which leaves grow where the crown would else be thin
_MOST_STALK_SCALE = 2.0
_BEHIND_FRONT = 0.1  # of the leg: wood that has only just arrived is too thin to see
_CLOCKS = np.linspace(0, 1, 41)  # at which the shares are tabulated
_MOST_TABULATED = 600  # leaves of each tree


@dataclass(frozen=True, eq=False)
class LeafSet:
    """A tree's leaves as they lie on that tree, whether they are faces or instances. Arrays have a row a leaf.

    Attributes:
        tree: The tree's number.
        places: Where on the pose each is bound.
        stalks_at: Gives (n, 3), the points about which they turn and scale, from the root.
        spokes: (n, 3) from each stalk to its leaf's centre.
        normals: (n, 3), of any length.
        areas: (n,).
        corners: (n, 3) from each stalk to the first vertex, which tells crossed cards apart.
    """

    tree: int
    places: Floats
    stalks_at: Callable[[State], Floats]
    spokes: Floats
    normals: Floats
    areas: Floats
    corners: Floats

    def __len__(self) -> int:
        return len(self.areas)

    @cached_property
    def sizes(self) -> Floats:
        return np.sqrt(np.maximum(self.areas, TINY))


def on_the_bark(tree: int, home: State, places: Floats, stalks: Floats) -> Callable[[State], Floats]:
    """`stalks_at` for (n, 3) stalks that keep their places on the bark. `home` is the morph at their tree."""
    offsets = stalks - home.points_at(places)
    radii = home.radii_at(places)

    def stalks_at(state: State) -> Floats:
        scale = state.scales[tree]
        thickening = np.where(radii > 0, state.radii_at(places) / np.maximum(radii, TINY), scale)
        return state.points_at(places) + np.minimum(thickening, _MOST_STALK_SCALE * scale)[:, None] * offsets

    return stalks_at


class LeafPoses(NamedTuple):
    """Each leaf is scaled, turned by that fraction of its rotation vector, and put on its stalk."""

    stalks: Floats
    scales: Floats
    turned: Floats


class LeafPairs:
    """`rows` is (2, pairs). `rotations` is (pairs, 3): rotation vectors from the first's frame to the second's."""

    def __init__(self, sets: tuple[LeafSet, LeafSet], halfway: State) -> None:
        self.rows = np.empty((2, 0), np.int64)
        self.rotations = np.empty((0, 3))
        if not all(sets):
            return
        from scipy.spatial.transform import Rotation  # slow to load, and most morphs of skeletons have no leaves

        scales = [halfway.scales[each.tree] for each in sets]
        centres = [
            each.stalks_at(halfway) + scale * (each.spokes + each.corners / 4)
            for each, scale in zip(sets, scales, strict=True)
        ]
        lengths = [2 * scale * np.median(norm(each.spokes)) for each, scale in zip(sets, scales, strict=True)]
        rows = _mutually_nearest(centres[0], centres[1], _PAIR_REACH * max(lengths))
        first, last = (_frames(each.spokes[own], each.normals[own]) for each, own in zip(sets, rows, strict=True))
        last[dot(first[:, 2], last[:, 2]) < 0, ::2] *= -1  # a leaf has two sides
        rotations = Rotation.from_matrix(last.swapaxes(1, 2) @ first).as_rotvec() if rows.size else self.rotations
        ratios = scales[1] * sets[1].sizes[rows[1]] / (scales[0] * sets[0].sizes[rows[0]])
        is_alike = (np.abs(np.log(ratios)) < np.log(_MOST_SIZE_RATIO)) & (norm(rotations) < _MOST_TURN)
        self.rows = rows[:, is_alike]
        self.rotations = rotations[is_alike]


def _mutually_nearest(first: Floats, last: Floats, reach: float) -> Ints:
    """(2, pairs) of points, each of which is in one pair at most."""
    from scipy.spatial import cKDTree

    free = [indices(len(first)), indices(len(last))]
    pairs = []
    for _ in range(_PAIRING_ROUNDS):
        search = cKDTree(last[free[1]], balanced_tree=False, compact_nodes=False)
        distances, nearest = search.query(first[free[0]], distance_upper_bound=reach)
        order = np.argsort(distances, kind="stable")[: np.isfinite(distances).sum()]
        taken, winners = np.unique(nearest[order], return_index=True)
        pairs.append(np.array([free[0][order[winners]], free[1][taken]], np.int64))
        free = [np.delete(free[0], order[winners]), np.delete(free[1], taken)]
        if not (len(taken) and len(free[0]) and len(free[1])):
            break
    return np.hstack(pairs)


def _frames(spokes: Floats, normals: Floats) -> Floats:
    """(n, 3, 3), an axis a row: across, along and the normal. Directions that are missing are made up."""
    along = unit(unit(spokes) + np.array([0, 0, 1e-6]))
    across = unit(np.cross(along, unit(normals) + np.array([1e-6, 2e-6, 0])))
    return np.stack([across, along, np.cross(across, along)], axis=1)


class LeafChange:
    """The leaves of a leg's two trees. A pair that `is_merged` is one leaf, whose shape and material blend."""

    def __init__(self, leg: Leg, sets: tuple[LeafSet, LeafSet], pairs: LeafPairs, is_merged: Bools) -> None:
        self._leg = leg
        self._sets = sets
        self._rows = pairs.rows
        self._is_merged = is_merged
        self.rotations = [np.zeros((len(each), 3)) for each in sets]
        self._areas = [each.areas.copy() for each in sets]
        for side, rows in enumerate(pairs.rows):
            self.rotations[side][rows] = -pairs.rotations if side else pairs.rotations
            self._areas[side][rows[is_merged]] = 0
        self._arrivals = [leg.arrivals_along_guides(1 - side) * leg.ends[side].has_wood for side in range(2)]
        self._moments = [self._moments_of(side) for side in range(2)]
        shared = (self._moments[0][pairs.rows[0]] + self._moments[1][pairs.rows[1]]) / 2
        for moments, rows in zip(self._moments, pairs.rows, strict=True):
            moments[rows] = shared
        # The areas count as many leaves as there would be of an equal size.
        count = min((each.sum() ** 2 / (each**2).sum() for each in self._areas if each.any()), default=1)
        self._window = float(np.clip(np.sqrt(_FEW_LEAVES / count), _WINDOW, 1))
        if leg.sprouts:  # the clock is the tree's age, and each leaf unfolds quickly, so that a seedling has whole ones
            self._window = _UNFOLDING
            ages = np.interp(self._moments[1], [leaf_count(age) for age in _CLOCKS], _CLOCKS)
            self._moments[1] = (ages - _UNFOLDING / 2).clip(0)
        self._ranges = leg.blend_ranges(sets[0].places[pairs.rows[0]])
        self._poses: dict[float, tuple[LeafPoses, LeafPoses]] = {}

    def _moments_of(self, side: int) -> Floats:
        """From 0 to 1, with an equal area in any span. New leaves follow their twigs, and old ones go before theirs."""
        leg = self._leg
        leaves = self._sets[side]
        moments = evenly_mixed(len(leaves))
        if growth := leg.growths[side]:
            pose = leg.ends[side].state.pose
            points = leaves.places.astype(np.int64)
            grown = arrivals(growth, pose.owners[points], pose.fractions[points])
            grown = (1 - _JITTER) * grown + _JITTER * moments
            moments = np.where(growth.is_own[pose.owners[points]], grown if side else 1 - grown, moments)
        waits = self._arrivals[side][leaves.places.astype(np.int64)]
        moments = np.maximum(moments, waits) if side else np.minimum(moments, 1 - waits)
        order = np.argsort(leg.starts_at(leaves.places) + (1 - leg.stagger) * moments, kind="stable")
        areas = self._areas[side][order]
        moments[order] = (np.cumsum(areas) - areas / 2) / max(areas.sum(), TINY)
        return moments

    def poses_at(self, state: State) -> tuple[LeafPoses, LeafPoses]:
        """Of the first tree's leaves, and of the second's."""
        if state.time not in self._poses:
            self._poses[state.time] = self._solved(state)
        return self._poses[state.time]

    def merged_progress(self, state: State) -> Floats:
        """For each pair, were it merged."""
        return self._leg.foliage_progress(state, self._ranges)

    def _solved(self, state: State) -> tuple[LeafPoses, LeafPoses]:
        """The leaves change as far as gives the new ones their due share of the area."""
        share = float(led(np.array(state.progress(self._leg.index)), self._leg.leaves_lead))
        scales = [state.scales[each.tree] for each in self._sets]
        areas = [each * scale**2 for each, scale in zip(self._areas, scales, strict=True)]
        ratios = scales[1] * self._sets[1].sizes[self._rows[1]] / (scales[0] * self._sets[0].sizes[self._rows[0]])
        clock, gain = self._clock_for(share, areas, ratios)
        changes_now = [self._changes(clock, each) for each in self._moments]
        folds = [gain * np.sqrt(1 - changes_now[0]), gain * np.sqrt(changes_now[1])]
        stalks = [self._stalks_at(state, side) for side in range(2)]
        first, last = self._rows
        progress = np.where(self._is_merged, self.merged_progress(state), changes_now[0][first])
        shared = stalks[0][first] + progress[:, None] * (stalks[1][last] - stalks[0][first])
        poses = []
        for side, rows in enumerate(self._rows):
            turned = np.zeros(len(stalks[side]))
            turned[rows] = abs(side - progress)
            stalks[side][rows] = shared
            folds[side][rows[self._is_merged]] = 1
            folds[side][rows] *= ratios ** (progress - side)
            poses.append(LeafPoses(stalks[side], scales[side] * folds[side], turned))
        return poses[0], poses[1]

    def _stalks_at(self, state: State, side: int) -> Floats:
        """A leaf whose wood is still extending along the other tree's guides rides the tip, or it would float."""
        leaves = self._sets[side]
        stalks = leaves.stalks_at(state)
        waits = self._arrivals[side]
        if not (len(leaves) and waits.any()):
            return stalks
        pose = state.pose
        fronts = abs(1 - side - state.slot_progress(self._leg.index))[pose.owners] - _BEHIND_FRONT
        missing = ((waits - fronts) / np.maximum(np.diff(waits, prepend=0), TINY)).clip(0, 1) * (waits > 0)
        setbacks = summed_from_root(pose, np.diff(pose.points, axis=0, prepend=pose.points[:1]) * missing[:, None])
        return stalks - lerp_at(setbacks, *split_places(leaves.places, len(setbacks)))

    def _clock_for(self, share: float, areas: list[Floats], ratios: Floats) -> tuple[float, float]:
        """The clock at which the new leaves have that share, and the scale that keeps the crown full then.

        `areas` has each tree's leaves at full size, and `ratios` the size of each pair's second over its first.
        """
        if not (all(each.any() for each in areas) and 0 < share < 1):
            return share, 1.0
        shown = []
        for side, rows in enumerate(self._rows):
            stride = len(areas[side]) // _MOST_TABULATED + 1
            growths = np.zeros(len(areas[side]))
            growths[rows] = 2 * np.log(ratios)
            changes = self._changes(_CLOCKS[:, None], self._moments[side][::stride])
            sample = areas[side][::stride] * areas[side].sum() / max(areas[side][::stride].sum(), TINY)
            shown.append((abs(1 - side - changes) * np.exp(growths[::stride] * (changes - side))) @ sample)
        whole = np.maximum(shown[0] + shown[1], TINY)
        clock = float(np.interp(share, shown[1] / whole, _CLOCKS))
        due = areas[0].sum() ** (1 - share) * areas[1].sum() ** share
        lack = np.sqrt(due / np.interp(clock, _CLOCKS, whole)) - 1
        return clock, 1 + _MOST_GAIN * float(np.tanh(lack / _MOST_GAIN))

    def _changes(self, clock: Floats | float, moments: Floats) -> Floats:
        """From 0 to 1 for each leaf, as the clock runs from 0 to 1."""
        return smoothstep((clock - (1 - self._window) * moments) / self._window)
