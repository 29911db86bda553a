"""Polylines with radii, in flat arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..support import limits
from ..support.arrays import (
    TINY,
    Array,
    Floats,
    Ints,
    best_of_each,
    dot,
    lerp_at,
    locate,
    norm,
    offsets_of,
    owners_of,
    ranges,
    take_rows,
)
from ..support.errors import ArbormorphError

_SEGMENTS_AT_ONCE = 1 << 20
_BETWEEN_ENDS = 0.5  # what a length counts there: trees are seen longest at the ends, and each further pose takes time


@dataclass(frozen=True, eq=False, repr=False)
class Lines:
    """Line i is `points[offsets[i]:offsets[i + 1]]`. Attributes hold one value a point."""

    points: Floats
    radii: Floats
    offsets: Ints
    attributes: Mapping[str, Array] = field(default_factory=dict, kw_only=True)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def owners(self) -> Ints:
        """The line of each point."""
        return owners_of(self.offsets)

    @cached_property
    def steps(self) -> Floats:
        """The length of the segment that ends at each point; 0 at a line's start."""
        squares, steps = np.diff(self.points, axis=0) ** 2, np.empty(len(self.points))
        steps[1:] = np.sqrt(squares[:, 0] + squares[:, 1] + squares[:, 2])  # faster than `norm` on long arrays
        steps[self.offsets[:-1]] = 0
        return steps

    @cached_property
    def lengths(self) -> Floats:
        return np.add.reduceat(self.steps, self.offsets[:-1])

    @cached_property
    def fractions(self) -> Floats:
        """Each point's fraction of its line's arc length, from 0 to 1."""
        along = np.cumsum(self.steps / np.maximum(self.lengths, TINY)[self.owners])
        fractions = np.minimum(along - along[self.offsets[:-1]][self.owners], 1)
        fractions[self.offsets[1:] - 1] = 1
        return fractions

    @property
    def starts(self) -> Floats:
        return self.points.take(self.offsets[:-1], axis=0)

    @property
    def tips(self) -> Floats:
        return self.points.take(self.offsets[1:] - 1, axis=0)

    @cached_property
    def extent(self) -> float:
        """The longest side of the bounding box."""
        return float(max(map(np.ptp, self.points.T)))  # column by column is several times as fast

    def locate(self, lines: Ints, fractions: Floats) -> tuple[Ints, Floats]:
        """The `index` and `weight`, for `lerp_at`, of arc-length fractions on the given lines."""
        return locate(self.fractions, self.offsets, lines, fractions)

    def points_at(self, lines: Ints, fractions: Floats) -> Floats:
        return lerp_at(self.points, *self.locate(lines, fractions))

    def project(self, places: Floats, segments: Ints) -> tuple[Floats, Floats]:
        """For (n, 3) places and the first points of n segments: the fraction along each, and the distance from it."""
        first = self.points.take(segments, axis=0)
        along, across = self.points.take(segments + 1, axis=0) - first, places - first
        fraction = np.clip(dot(across, along) / np.maximum(dot(along, along), TINY), 0, 1)
        return fraction, norm(across - fraction[:, None] * along)

    def nearest_fractions(self, lines: Ints, places: Floats) -> Floats:
        """Where each of the given lines comes nearest to its own place."""
        counts = np.diff(self.offsets)[lines] - 1
        fractions = np.zeros(len(lines))
        batches = np.flatnonzero(np.diff(np.cumsum(counts) // _SEGMENTS_AT_ONCE)) + 1
        for batch in np.split(np.arange(len(lines)), batches):
            asker = np.repeat(batch, counts[batch])
            segments = ranges(self.offsets[lines[batch]], counts[batch])
            fraction, distance = self.project(places[asker], segments)
            best = best_of_each(asker, distance)
            fractions[batch] = lerp_at(self.fractions, segments[best], fraction[best])
        return fractions

    def pick(self, points: Ints, offsets: Ints) -> "Lines":
        """New lines through the given points."""
        attributes = {name: values[points] for name, values in self.attributes.items()}
        return Lines(self.points.take(points, axis=0), self.radii[points], offsets, attributes=attributes)

    def take(self, lines: Ints) -> "Lines":
        return self.pick(*take_rows(self.offsets, lines))

    def without_repeats(self) -> "Lines":
        """Of consecutive equal points keep the last. A line without length keeps one point."""
        kept = np.append(self.steps[1:] > 0, True)
        kept[self.offsets[1:] - 1] = True
        return self.pick(np.flatnonzero(kept), offsets_of(np.bincount(self.owners[kept], minlength=len(self))))

    def check(self, noun: str = "branch") -> None:
        """Refuse lines that are too many, or hold a value that is no number."""
        limits.check_size(len(self), limits.BRANCHES, "branches")
        limits.check_size(len(self.points), limits.POINTS, "points")
        sound = np.all([np.abs(column) < limits.COORDINATE for column in (*self.points.T, self.radii)], axis=0)
        if not sound.all():
            raise ArbormorphError(
                f"{noun} {self.owners[sound.argmin()]} has a position or radius that is NaN, infinite or huge. "
                "Repair or delete it."
            )


def fullest_poses(lengths: Floats) -> Ints:
    """From (poses, lines) lengths, the pose to measure each line in: an end, unless it is much longer between."""
    between = np.full((len(lengths), 1), _BETWEEN_ENDS)
    between[[0, -1]] = 1
    return (lengths * between).argmax(axis=0)


def join_lines(parts: Sequence[Lines]) -> Lines:
    """All the lines of the parts, with the attributes that they all have."""
    shared = [name for name in parts[0].attributes if all(name in part.attributes for part in parts)]
    return Lines(
        np.concatenate([part.points for part in parts]),
        np.concatenate([part.radii for part in parts]),
        offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
        attributes={name: np.concatenate([part.attributes[name] for part in parts]) for name in shared},
    )
