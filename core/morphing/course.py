"""The course of a morph: where its wood should be, were the one tree's to flow straight into the other's."""

from functools import cache

import numpy as np

from ..support.arrays import Floats, Ints, evenly_mixed, lerp_at
from ..trees.lines import Lines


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
