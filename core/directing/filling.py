"""Limbs turn and grow until the tree's twigs are spread through a crown."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from ..editing.regrowing import CARRIED_TURN, Shoots, regrown, unchanged
from ..support.arrays import TINY, Floats, Ints, dot, norm, renumbering, rotated, sum_by
from ..surfaces.leaf_placement import leafy_spans
from ..trees.tree import Tree
from .shapes import Crown

_TWIGS = 2400  # sample points on the leafy wood
_ON_OUTLINE = 0.4  # the fraction of them that is drawn to the crown's faces, where leaves get most light
_ROUNDS = 4
_SLICINGS = 16
_TURN_LIMITS = np.radians([15, 45])  # in all rounds together: for a twig, and for a limb
_GROWTH_LIMITS = np.log([1.4, 2.6])  # the same for the logarithm of the stretch
_LIMB = 0.1  # of the crown's size: a branch that spreads so far has a limb's freedom
_NEAR = 0.2  # of the cube root of the crown's box: a place that has wood so near is filled


def twigs_of(tree: Tree, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Places spread evenly over the wood that bears leaves: their branches, and their fractions."""
    spans = leafy_spans(tree)
    weights = spans * tree.lengths
    branches = random.choice(len(tree), _TWIGS, p=weights / weights.sum()).astype(np.int64)
    return branches, 1.0 - spans[branches] * random.random(_TWIGS)


def goals_in(crown: Crown, random: np.random.Generator) -> Floats:
    """As many places as a tree has twigs."""
    count = int(_ON_OUTLINE * _TWIGS)
    return np.vstack([crown.places_on_faces(count, random), np.resize(crown.places, (_TWIGS - count, 3))])


def filled_fraction(tree: Tree, crown: Crown) -> float:
    near = _NEAR * np.cbrt(np.prod(crown.high - crown.low))
    return float(np.isfinite(cKDTree(tree.points).query(crown.places, distance_upper_bound=near)[0]).mean())


def filling(tree: Tree, crown: Crown, random: np.random.Generator) -> Tree:
    """The tree with its limbs fitted to the crown. The trunk does not move, and some twigs end outside."""
    goals = goals_in(crown, random)
    branches, fractions = twigs_of(tree, random)
    turns = np.zeros((len(tree), 3))
    growths = np.zeros(len(tree))
    for _ in range(_ROUNDS):
        twigs = tree.points_at(branches, fractions)
        wanted = _transported(twigs, goals, random)
        tree = regrown(tree, _Reaching(tree, branches, twigs, wanted, _LIMB * crown.size, turns, growths))
    return tree


def _transported(places: Floats, goals: Floats, random: np.random.Generator) -> Floats:
    """Each place moved a short way, so that together they lie as the goals do: sliced optimal transport."""
    for axes in Rotation.from_quat(random.standard_normal((_SLICINGS, 4))).as_matrix():
        along = axes @ places.T
        np.put_along_axis(along, np.argsort(along), np.sort(axes @ goals.T), axis=1)
        places = along.T @ axes
    return places


@dataclass(eq=False)
class _Reaching:
    """A rule for `regrown`: a branch takes the turn and the stretch that bring all it carries nearest to its goals.

    `turns` and `growths` add up what each has used of its freedom.
    """

    tree: Tree
    branches: Ints
    twigs: Floats
    wanted: Floats
    limb: float
    turns: Floats
    growths: Floats

    def __post_init__(self) -> None:
        self.carriers = {}  # by level, for each twig, the branch that it grows on; or -1
        below = self.branches
        for level in range(self.tree.levels - 1, 0, -1):
            self.carriers[level] = np.where(self.tree.depths[below] == level, below, -1)
            below = np.where(self.carriers[level] < 0, below, self.tree.parents[below])

    def __call__(self, shoots: Shoots) -> tuple[Floats, Floats]:
        if not shoots.level or (carriers := self.carriers[shoots.level]).max() < 0:
            return unchanged(shoots)
        own = shoots.branches
        count = len(shoots)
        carried = np.flatnonzero(carriers >= 0)
        rows = renumbering(own, len(self.tree))[carriers[carried]]
        spokes = self.twigs[carried] - (self.tree.starts - self.tree.gaps)[carriers[carried]]
        spokes = rotated(spokes, CARRIED_TURN * shoots.inherited_turns[rows]) * shoots.inherited_stretches[rows, None]
        wanted = self.wanted[carried] - shoots.forks[rows]
        present, needed = (np.maximum(np.bincount(rows, dot(each, each), count), TINY) for each in (spokes, wanted))
        turns = sum_by(rows, np.cross(spokes, wanted), count) / (np.sqrt(present) * np.sqrt(needed))[:, None]

        freedom = np.minimum(np.sqrt(present / np.maximum(np.bincount(rows, minlength=count), 1)) / self.limb, 1)
        freedom = np.maximum(freedom, shoots.level == 1)
        most_turn, most_growth = (low + freedom * (high - low) for low, high in (_TURN_LIMITS, _GROWTH_LIMITS))
        total_turns = self.turns[own] + turns
        total_turns *= (most_turn / np.maximum(norm(total_turns), most_turn))[:, None]
        total_growths = (self.growths[own] + (np.log(needed) - np.log(present)) / 2).clip(-most_growth, most_growth)
        changes = total_turns - self.turns[own], np.exp(total_growths - self.growths[own])
        self.turns[own] = total_turns
        self.growths[own] = total_growths
        return changes
