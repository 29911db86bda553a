"""Where the ends of loose lines come near other lines."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..support import tasks
from ..support.arrays import Bools, Floats, Ints, best_of_each, lerp_at, pair_keys, ranks, take_rows
from .lines import Lines

_NEIGHBOURS = 10


class Contacts(NamedTuple):
    end: Ints  # which of the asked places
    line: Ints
    fraction: Floats
    distance: Floats  # from the line's axis
    radius: Floats  # of the line, there


class _Group(NamedTuple):
    index: cKDTree  # of samples along its lines
    segments: Ints  # of each sample; and -1 last, where the index puts a neighbour that is missing
    neighbours: int  # so many samples are looked at
    girth: float  # the greatest radius


class ContactFinder:
    """Thick lines get k-d trees of their own, or the twigs around a place on the bark would hide the axis."""

    def __init__(self, lines: Lines, among: Bools, by_thickness: bool = True) -> None:
        self.lines, self.spacing = lines, lines.lengths.sum() / len(lines.points)
        candidates, girths = np.flatnonzero(among), np.maximum.reduceat(lines.radii, lines.offsets[:-1])
        ranked = candidates[np.lexsort((-lines.lengths[candidates], -girths[candidates]))]
        self.groups = []
        for group in np.split(ranked, [1, len(ranked) // 50 + 1, len(ranked) // 5 + 1] if by_thickness else []):
            if len(group):
                samples, segments = _samples(lines, group, self.spacing)
                index = cKDTree(samples, balanced_tree=False, compact_nodes=False)
                neighbours = min(_NEIGHBOURS if len(group) > 1 else 3, len(samples))
                self.groups.append(_Group(index, np.append(segments, -1), neighbours, girths[group].max()))

    def near(self, places: Floats, reach: float = np.inf) -> Contacts:
        """The nearest spot on each of the lines near each place. Those whose bark is beyond `reach` may be left out."""
        found = []
        for index, segments, neighbours, girth in self.groups:
            bound = girth + reach + self.spacing / 2
            _, nearest = index.query(places, neighbours, distance_upper_bound=bound, workers=tasks.thread_count())
            rows = np.sort(segments[nearest.reshape(len(places), neighbours)], axis=1)
            found.append(_nearest_of_each_line(self.lines, places, rows))
        return Contacts._make(map(np.concatenate, zip(*found, strict=True)))


def find_contacts(lines: Lines, places: Floats, among: Bools, by_thickness: bool = True) -> Contacts:
    return ContactFinder(lines, among, by_thickness).near(places)


def _nearest_of_each_line(lines: Lines, places: Floats, segments: Ints) -> Contacts:
    """From a sorted row of segments for each place, in which -1 is none."""
    is_new = segments >= 0
    is_new[:, 1:] &= segments[:, 1:] != segments[:, :-1]
    cells = np.flatnonzero(is_new)
    ends, segments = cells // segments.shape[1], segments.take(cells)
    t, distance = lines.project(places.take(ends, axis=0), segments)
    pairs = pair_keys(ends, lines.owners[segments], len(lines))
    best = best_of_each(np.cumsum(np.diff(pairs, prepend=-1) != 0), distance)
    spot = segments[best], t[best]
    fractions = lerp_at(lines.fractions, *spot)
    return Contacts(ends[best], lines.owners[spot[0]], fractions, distance[best], lerp_at(lines.radii, *spot))


def _samples(lines: Lines, group: Ints, spacing: float) -> tuple[Floats, Ints]:
    """Points no more than `spacing` apart along the given lines, and the segment of each."""
    points, _ = take_rows(lines.offsets, np.sort(group))
    segments = points[lines.steps[points] > 0] - 1
    counts = np.ceil(lines.steps[segments + 1] / spacing).astype(np.int64)
    segments = np.repeat(segments, counts)
    return lerp_at(lines.points, segments, (ranks(counts) + 0.5) / np.repeat(counts, counts)), segments
