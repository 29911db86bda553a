"""The course of a morph: where its wood should be, were the one tree's to flow straight into the other's."""

from functools import cache
from typing import NamedTuple, Protocol

import numpy as np

from ..support.arrays import Floats, Ints, evenly_mixed, lerp_at
from ..trees.lines import Lines

_POINTS, _DIRECTIONS, _TIMES = 4000, 64, (0.25, 0.5, 0.75)  # of the figures


def spread_over(tree: Lines, count: int) -> tuple[Floats, Ints]:
    """Points at even steps of length along all the wood, measured from the foot; and the branch of each."""
    along = np.cumsum(tree.steps)
    places = (np.arange(count) + 0.5) / count * along[-1]
    ends = np.searchsorted(along, places)
    points = lerp_at(tree.points, ends - 1, 1 - (along[ends] - places) / tree.steps[ends])
    return points - tree.points[0], tree.owners[ends]


@cache
def directions(count: int) -> Floats:
    """(count, 3), spread evenly over a half sphere."""
    heights, bearings = (np.arange(count) + 0.5) / count, 2 * np.pi * evenly_mixed(count)
    widths = np.sqrt(1 - heights**2)
    return np.column_stack([widths * np.cos(bearings), widths * np.sin(bearings), heights])


def profiles_of(points: Floats, count: int) -> Floats:
    """(count, points): the points' sorted projections on so many `directions`."""
    return np.sort(directions(count) @ points.T)


def spread_of(profiles: Floats) -> float:
    return float(np.sqrt(profiles.var(axis=1).mean()))


def off_course(profiles: Floats, wanted: Floats) -> float:
    return float(np.sqrt(np.mean((profiles - wanted) ** 2))) / spread_of(wanted)


class Figures(NamedTuple):
    """The worst at a quarter, a half and three quarters."""

    off_course: float
    crown: float  # its volume, over that of a crown whose width changes evenly
    length_error: float  # as a share


class TimedTree(Protocol):
    def at(self, t: float) -> Lines: ...


def figures_of(morph: TimedTree) -> Figures:
    from scipy.spatial import ConvexHull

    def measures(tree: Lines) -> tuple[Floats, float, float]:
        points = spread_over(tree, _POINTS)[0]
        return profiles_of(points, _DIRECTIONS), ConvexHull(points).volume ** (1 / 3), float(tree.lengths.sum())

    first, last, rows = measures(morph.at(0)), measures(morph.at(1)), []
    for t in _TIMES:
        profiles, width, length = measures(morph.at(t))
        due_width, due_length = (1 - t) * first[1] + t * last[1], (1 - t) * first[2] + t * last[2]
        straying = off_course(profiles, (1 - t) * first[0] + t * last[0])
        rows.append((straying, (width / due_width) ** 3, abs(length / due_length - 1)))
    strayings, crowns, errors = zip(*rows, strict=True)
    return Figures(max(strayings), min(crowns), max(errors))
