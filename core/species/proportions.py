"""A blend is narrower than its examples, and blends are more alike. This gives one the proportions it should have."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import atan2, cos, exp, hypot, log, sin, sqrt
from typing import NamedTuple

import numpy as np

from ..kernels.species import BEARINGS, TILTS, Pose, feel_crown, reshape
from ..support.arrays import TINY, Floats, Ints
from ..trees.tree import Tree

_ROUNDS = 4
_SAMPLES = 200  # points that sample the crown, besides the tips
_THINNEST = 1e-3  # of the tree's size: is added to every span, so that a flat tree has proportions too
_MOST_STRETCH = 3.0
_MOST_BULGE = 0.35  # more would make a round crown square
_MOST_TWIGS = 0.8  # the logarithm of a twig's scale
_VOLUME_BY_BULGE = 0.8  # what a unit of bulge adds to the logarithm of the volume, roughly
_LEAST_TWIGS = 0.2  # a fraction of the length: a tree with fewer twigs is not to overshoot


class Proportions(NamedTuple):
    height: float
    width: float
    roundness: float  # the crown's least spread, seen from above, over its greatest
    length: float
    volume: float


@dataclass(frozen=True)
class Reshaping:
    """All but `bearing` and `bulge` are logarithms of factors, so that zeros change nothing."""

    bearing: float = 0.0  # in which the crown is widest
    taller: float = 0.0
    wider: float = 0.0
    rounder: float = 0.0  # across that bearing
    bulge: float = 0.0  # widens the inside of the crown, and not its rim
    twigs: float = 0.0

    def faded(self, weight: float) -> "Reshaping":
        factors = self.taller, self.wider, self.rounder, self.bulge, self.twigs
        return Reshaping(self.bearing, *(weight * each for each in factors))

    @property
    def matrix(self) -> Floats:
        x, y = -sin(self.bearing), cos(self.bearing)
        wider = exp(self.wider)
        more = wider * (exp(self.rounder) - 1)
        xy = more * x * y
        return np.array([[wider + more * x * x, xy, 0], [xy, wider + more * y * y, 0], [0, 0, exp(self.taller)]])


class Figure:
    """A tree rooted at the origin, with each point's arc length on its branch."""

    def __init__(self, tree: Tree, along: Floats) -> None:
        self.tree = tree
        self.along = along
        # Trees freeze their arrays, and numba would compile anew for frozen ones.
        self.pose: Pose = tree.points.copy(), along, tree.attachments.copy()
        self.offsets = tree.offsets.copy()
        self.parents = tree.parents.copy()
        self.lengths = along[self.offsets[1:] - 1]

    @staticmethod
    def of(tree: Tree) -> "Figure":
        return Figure(tree, tree.fractions * tree.lengths[tree.owners])

    @cached_property
    def _samples(self) -> Ints:
        stride = len(self.along) // _SAMPLES + 1
        return np.concatenate([self.offsets[1:] - 1, np.arange(0, len(self.along), stride, dtype=np.int64)])

    @cached_property
    def _outline(self) -> tuple[float, float, float, float]:
        """The bearing in which it is widest, its roundness, its flatness, and the least span that counts."""
        points = self.pose[0][self._samples]
        points -= points.mean(axis=0)
        (xx, xy, _), (_, yy, _), (_, _, zz) = (points.T @ points / len(points)).tolist()
        least = _THINNEST * sqrt(xx + yy + zz) + TINY
        difference = hypot(xx - yy, 2 * xy)
        narrow, wide = (sqrt(max(xx + yy + sign * difference, 0) / 2) + least for sign in (-1, 1))
        return atan2(2 * xy, xx - yy) / 2, narrow / wide, wide / (sqrt(zz) + least), least

    def _crown(self, points: Floats, change: Reshaping) -> tuple[float, float, float]:
        *_, flatness, least = self._outline
        flatness *= exp(change.wider - change.taller)
        height, width, volume = feel_crown(points, self._samples, flatness, np.empty((TILTS, BEARINGS), np.int64))
        return height + least, width + least, volume + least * (max(height, width) + least) ** 2

    def proportions(self) -> Proportions:
        height, width, volume = self._crown(self.pose[0], Reshaping())
        return Proportions(height, width, self._outline[1], float(self.lengths.sum()), volume)

    @cached_property
    def _twig_weights(self) -> Floats:
        """From 0 for the trunk and the longest limb, to 1 for the least twig."""
        weights = 1 - self.lengths / self.lengths[1:].max(initial=TINY)
        weights[0] = 0
        return weights

    def _moved(self, change: Reshaping, width: float) -> tuple[Pose, float]:
        out = np.empty_like(self.pose[0]), np.empty_like(self.along), np.empty(len(self.parents))
        scales = np.exp(change.twigs * self._twig_weights)
        return out, reshape(self.pose, self.offsets, self.parents, change.matrix, change.bulge, width / 2, scales, out)

    def reshaped(self, change: Reshaping, width: float) -> "Figure":
        """`width` is about that of the result."""
        (points, along, attachments), _ = self._moved(change, width)
        return Figure(replace(self.tree, points=points, attachments=attachments), along)

    def fitted(self, goal: Proportions, spread: Proportions) -> Tree:
        """The tree with about these proportions. A miss in length is distributed by how much each of them may vary."""
        (points, _, attachments), length = self._moved(self.reshaping_to(goal), goal.width)
        precisions = [(each + _THINNEST) ** -2 for each in (spread.length, spread.height, spread.width)]
        points *= (goal.length / length) ** (precisions[0] / sum(precisions))
        return replace(self.tree, points=points, attachments=attachments)

    def reshaping_to(self, goal: Proportions, rounds: int = _ROUNDS) -> Reshaping:
        """What gives it these proportions, or comes as near as leaves it a tree of its kind."""
        bearing, roundness, *_ = self._outline
        most = log(_MOST_STRETCH)
        change = Reshaping(bearing, rounder=_clamp(most, log(min(goal.roundness, 1) / roundness)))
        twigs = max(float(self._twig_weights @ self.lengths / self.lengths.sum()), _LEAST_TWIGS)
        for turn in range(rounds):
            (points, _, _), length = self._moved(change, goal.width)
            height, width, volume = self._crown(points, change)
            taller = log(goal.height / height)
            wider = log(goal.width / width)
            # Subtract what the stretch itself will add to the volume and the length.
            fuller = log(goal.volume / volume) - taller - 2 * wider
            longer = log(goal.length / length) - (taller * height + 2 * wider * width) / (height + 2 * width)
            if turn == rounds - 1:  # they would move the outline again
                fuller = 0
                longer = 0
            bulge = _clamp(_MOST_BULGE, change.bulge + fuller / _VOLUME_BY_BULGE)
            left = fuller - (bulge - change.bulge) * _VOLUME_BY_BULGE  # a narrow crown can take this across its width
            change = Reshaping(
                bearing,
                _clamp(most, change.taller + taller),
                _clamp(most, change.wider + wider),
                _clamp(most, change.rounder + left * max(1 - goal.roundness, 0)),
                bulge,
                _clamp(_MOST_TWIGS, change.twigs + longer / twigs),
            )
        return change


def _clamp(limit: float, value: float) -> float:
    return min(max(value, -limit), limit)
