"""Where the ends of loose lines come near other lines."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .arrays import Bools, Floats, Ints, best_of_each, lerp_at, ranks
from .lines import Lines

_NEIGHBOURS = 10


class Contacts(NamedTuple):
    end: Ints  # which of the asked places
    line: Ints
    fraction: Floats
    distance: Floats  # from the line's axis
    radius: Floats  # of the line, there


def find_contacts(lines: Lines, places: Floats, among: Bools, by_thickness: bool = True) -> Contacts:
    """The nearest spot on each of the lines near each place.

    Thick lines get k-d trees of their own, or the twigs around a place on the bark would hide the axis.
    """
    candidates = np.flatnonzero(among)
    girth = np.maximum.reduceat(lines.radii, lines.offsets[:-1])[candidates]
    ranked = candidates[np.lexsort((-lines.lengths[candidates], -girth))]
    spacing = lines.lengths.sum() / len(lines.points)
    asked, found = [], []
    for group in np.split(ranked, [1, len(ranked) // 50 + 1, len(ranked) // 5 + 1] if by_thickness else []):
        if len(group):
            samples, segments = _samples(lines, group, spacing)
            count = min(_NEIGHBOURS, len(samples))
            nearest = cKDTree(samples, balanced_tree=False, compact_nodes=False).query(places, count)[1]
            asked.append(np.repeat(np.arange(len(places)), count))
            found.append(segments[nearest.ravel()])
    ends, segments = np.concatenate(asked), np.concatenate(found)
    share, distance = lines.project(places[ends], segments)
    best = best_of_each(ends * len(lines) + lines.owners[segments], distance)
    spot = segments[best], share[best]
    return Contacts(
        ends[best], lines.owners[spot[0]], lerp_at(lines.fractions, *spot), distance[best], lerp_at(lines.radii, *spot)
    )


def _samples(lines: Lines, group: Ints, spacing: float) -> tuple[Floats, Ints]:
    """Points no more than `spacing` apart along the given lines, and the segment of each."""
    segments = np.flatnonzero(np.isin(lines.owners[1:], group) & (lines.steps[1:] > 0))
    counts = np.ceil(lines.steps[segments + 1] / spacing).astype(np.int64)
    segments = np.repeat(segments, counts)
    return lerp_at(lines.points, segments, (ranks(counts) + 0.5) / np.repeat(counts, counts)), segments
