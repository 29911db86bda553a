"""Limbs turn and grow until the tree's twigs are spread through a crown."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from ..support.arrays import TINY, Floats, Ints, dot, norm, renumbering, sum_by
from ..surfaces.leaf_placement import leafy_spans
from ..trees.tree import Tree
from .regrowing import CARRIED_TURN, Shoots, as_given, regrown, turned
from .shapes import Crown

_TWIGS = 2400  # places that stand for all the leafy wood
_ON_OUTLINE = 0.4  # the share of them that is drawn to the crown's faces, since leaves seek the light
_ROUNDS, _SLICINGS = 4, 16
_LIMB_TURN, _TWIG_TURN = np.radians(45), np.radians(15)  # the most, in all rounds together
_LIMB_GROWTH, _TWIG_GROWTH = np.log(2.6), np.log(1.4)  # the same for the logarithm of the stretch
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


def filled_share(tree: Tree, crown: Crown) -> float:
    near = _NEAR * np.cbrt(np.prod(crown.high - crown.low))
    return float(np.isfinite(cKDTree(tree.points).query(crown.places, distance_upper_bound=near)[0]).mean())


def filling(tree: Tree, crown: Crown, random: np.random.Generator) -> Tree:
    """The trunk stays. Some twigs will stand out."""
    goals, (branches, fractions) = goals_in(crown, random), twigs_of(tree, random)
    turns, growths = np.zeros((len(tree), 3)), np.zeros(len(tree))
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
        if not shoots.level:
            return as_given(shoots)
        tree, own, count = self.tree, shoots.branches, len(shoots)
        carriers = self.carriers[shoots.level]
        carried = np.flatnonzero(carriers >= 0)
        if not len(carried):
            return as_given(shoots)
        rows = renumbering(own, len(tree))[carriers[carried]]
        spokes = self.twigs[carried] - (tree.starts - tree.gaps)[carriers[carried]]
        spokes = turned(spokes, CARRIED_TURN * shoots.given_turns[rows]) * shoots.given_stretches[rows, None]
        wanted = self.wanted[carried] - shoots.forks[rows]
        present, needed = (np.maximum(np.bincount(rows, dot(each, each), count), TINY) for each in (spokes, wanted))
        turns = sum_by(rows, np.cross(spokes, wanted), count) / (np.sqrt(present) * np.sqrt(needed))[:, None]

        freedom = np.minimum(np.sqrt(present / np.maximum(np.bincount(rows, minlength=count), 1)) / self.limb, 1)
        freedom = np.maximum(freedom, shoots.level == 1)
        most_turn = _TWIG_TURN + freedom * (_LIMB_TURN - _TWIG_TURN)
        most_growth = _TWIG_GROWTH + freedom * (_LIMB_GROWTH - _TWIG_GROWTH)
        total_turns = self.turns[own] + turns
        total_turns *= (most_turn / np.maximum(norm(total_turns), most_turn))[:, None]
        total_growths = (self.growths[own] + (np.log(needed) - np.log(present)) / 2).clip(-most_growth, most_growth)
        changes = total_turns - self.turns[own], np.exp(total_growths - self.growths[own])
        self.turns[own], self.growths[own] = total_turns, total_growths
        return changes
