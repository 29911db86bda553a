"""Branches that would meet a mesh bend away from it, stay shorter, or are shed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..editing.regrowing import Shoots, unchanged
from ..support.arrays import TINY, Floats, best_of_each, indices, norm, unit
from .shapes import Faces, meet_any

_BEND = np.radians(9)  # at each try
_BENDS = 4  # tries: with more, branches would lie flat along a wall
_BEND_COST = 0.04  # of its length, that a branch must gain by each
_TO_LIGHT = np.array([0.01, 0.02, 0.2])  # breaks the tie for a branch that meets a face head on
_SHORTEST = 0.2  # of its length: a branch that has less room is cut off
_SHORTEST_TRUNK = 0.03
_SHORTENINGS = 8  # a shorter branch takes another path, so it is tried again
_SHORT_OF = 0.96  # of the free length
_OPENING = 0.25  # clearance for each length from the fork, so that what starts near a face can leave it
SUNK = 0.015  # of the trunk's length: so much of its foot may be in a floor


@dataclass(frozen=True, eq=False)
class Avoiding:
    """A rule for `regrown`. Each branch keeps its own distance, `gaps`, so that the tips do not end in one plane."""

    meshes: Sequence[Faces]
    gaps: Floats

    def __call__(self, shoots: Shoots) -> tuple[Floats, Floats]:
        turns, stretches = unchanged(shoots)
        free, axes = self._free_fractions(shoots, turns, stretches)
        tried = turns.copy()
        rows = indices(len(shoots))
        merits = free.copy()
        left = free
        for bends in range(1, _BENDS + 1):
            rows = rows[left < 1]
            axes = axes[left < 1]
            if not len(rows):
                break
            tried[rows] += _BEND * axes
            left, axes = self._free_fractions(shoots.take(rows), tried[rows], stretches[rows])
            merit = left - _BEND_COST * bends
            gains = merit > merits[rows]
            better = rows[gains]
            turns[better] = tried[better]
            free[better] = left[gains]
            merits[better] = merit[gains]

        for _ in range(_SHORTENINGS):
            stretches *= np.where(free < 1, _SHORT_OF * free, 1)
            stretches[stretches < (_SHORTEST if shoots.level else _SHORTEST_TRUNK)] = 0
            rows = np.flatnonzero((free < 1) & (stretches > 0))
            if not len(rows):
                break
            free[rows], _ = self._free_fractions(shoots.take(rows), turns[rows], stretches[rows])
        return turns, np.where(free < 1, 0, stretches)

    def _free_fractions(self, shoots: Shoots, turns: Floats, stretches: Floats) -> tuple[Floats, Floats]:
        """The fraction of each shoot before its first collision, and the axis about which it would turn away."""
        points, chords = shoots.grown(turns, stretches)
        owners = shoots.owners
        steps = norm(chords)
        along = np.cumsum(steps)
        along -= (along - steps)[shoots.offsets[:-1]][owners]
        lengths = np.maximum(along[shoots.offsets[1:] - 1], TINY)[owners]
        radii = shoots.radii * np.sqrt(shoots.inherited_stretches * stretches)[owners]
        clearances = np.minimum(radii + self.gaps[shoots.branches][owners], _OPENING * along)
        hits, normals = meet_any(self.meshes, points - chords, points, clearances)
        is_stopped = (hits < 1) & (along > (0 if shoots.level else SUNK * lengths))
        free = np.where(is_stopped, (along - (1 - hits) * steps) / lengths, 1)
        first = best_of_each(owners, free)
        return free[first], unit(np.cross(points[first] - shoots.forks, normals[first] + _TO_LIGHT))
