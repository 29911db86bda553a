"""Seeded example trees: several species, and as many individuals of each as are asked for."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Ints, lerp_at, offsets_of, perpendicular, ranks, unit
from ..support.errors import SettingError
from ..support.options import checked_number
from .lines import Lines, join_lines
from .tree import Tree

_UP = np.array([0.0, 0.0, 1.0])
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


@dataclass(frozen=True)
class _Level:
    """How branches of one level grow from their parents. Tuples run from a parent's first child to its last."""

    count: float  # on a parent of average length
    start: float  # the bare fraction of the parent
    lengths: tuple[float, ...]  # as fractions of the parent's
    angles: tuple[float, float]  # from the parent, in degrees
    lift: tuple[float, float]  # the pull upwards, at a branch's base and at its tip
    wiggle: float
    segments: int
    flat: float = 0.0  # 1 lays children out in a horizontal fan
    girth: float = 0.6


@dataclass(frozen=True)
class _Species:
    trunk: float
    radius: float
    wiggle: float
    levels: tuple[_Level, ...]


_SPECIES = {
    "oak": _Species(6.5, 0.36, 0.5, (
        _Level(11, 0.3, (0.72, 0.68, 0.55, 0.38), (78, 35), (0.1, 0.7), 1.0, 12, girth=0.66),
        _Level(8, 0.25, (0.5, 0.46, 0.3), (58, 40), (0.3, 0.6), 1.2, 7),
        _Level(7, 0.2, (0.5, 0.45, 0.35), (55, 40), (0.3, 0.6), 1.2, 4),
    )),
    "birch": _Species(10.0, 0.17, 0.16, (
        _Level(26, 0.22, (0.3, 0.34, 0.26, 0.12), (46, 26), (0.5, -1.0), 0.4, 9, girth=0.42),
        _Level(8, 0.25, (0.42, 0.42, 0.3), (46, 35), (-0.4, -2.6), 0.6, 6),
        _Level(3.5, 0.25, (0.6, 0.5), (42, 32), (-2.0, -3.5), 0.5, 4),
    )),
    "spruce": _Species(10.5, 0.2, 0.04, (
        _Level(62, 0.1, (0.3, 0.24, 0.14, 0.035), (104, 58), (-0.6, 1.3), 0.2, 8, girth=0.28),
        _Level(11, 0.2, (0.3, 0.34, 0.14), (58, 42), (-0.9, -0.3), 0.3, 3, flat=0.9),
    )),
    "willow": _Species(5.4, 0.32, 0.45, (
        _Level(10, 0.35, (0.85, 0.8, 0.62), (56, 22), (0.9, -2.0), 0.6, 12, girth=0.66),
        _Level(8, 0.3, (0.5, 0.46, 0.4), (52, 40), (0.6, -4.0), 0.6, 8, girth=0.5),
        _Level(6, 0.3, (1.1, 1.3), (48, 32), (-9.0, -14.0), 0.35, 8, girth=0.45),
    )),
    "poplar": _Species(11.5, 0.22, 0.07, (
        _Level(46, 0.1, (0.24, 0.3, 0.22, 0.08), (42, 24), (2.4, 1.6), 0.35, 8, girth=0.36),
        _Level(8, 0.2, (0.36, 0.3, 0.2), (38, 28), (1.4, 1.0), 0.5, 4),
        _Level(1.5, 0.3, (0.5, 0.4), (38, 30), (1.0, 1.0), 0.5, 2),
    )),
    "acacia": _Species(5.2, 0.24, 0.55, (
        _Level(7, 0.28, (1.0, 0.8, 0.5), (42, 48), (0.3, -1.1), 0.6, 11, girth=0.76),
        _Level(9, 0.5, (0.44, 0.36, 0.28), (52, 52), (0.7, -0.7), 0.8, 7, flat=0.85),
        _Level(9, 0.3, (0.42, 0.32), (56, 46), (0.6, -0.2), 0.9, 4, flat=0.8),
    )),
}  # fmt: skip
EXAMPLE_SPECIES = tuple(_SPECIES)


def example_tree(species: str = "oak", seed: int = 0, density: float = 1.0) -> Tree:
    """Generate a skeleton. The same arguments give the same tree.

    Args:
        species: One of `EXAMPLE_SPECIES`.
        seed: Which individual.
        density: Scales the number of each branch's children, from 0.5 to 8.

    Returns:
        The tree, in metres.
    """
    if species not in _SPECIES:
        raise SettingError(f"species must be one of {', '.join(_SPECIES)}, not {species!r}.")
    kind = _SPECIES[species]
    random = np.random.default_rng([checked_number("seed", seed, 0, whole=True), EXAMPLE_SPECIES.index(species)])
    checked_number("density", density, 0.5, 8)
    size = random.uniform(0.88, 1.12)
    trunk = _Level(1, 0, (1,), (0, 0), (1.5, 1.0), kind.wiggle, 20)
    lines = _shoots(
        random, trunk, np.zeros((1, 3)), _UP[None], np.array([kind.trunk * size]), np.array([kind.radius * size])
    )
    lines.radii[:3] *= [1.4, 1.1, 1.02]
    levels, parents, attachments, first = [lines], [np.array([-1])], [np.zeros(1)], 0
    for level in kind.levels:
        vigour = (lines.lengths / lines.lengths.mean()) ** 0.8
        expected = density * level.count * vigour * random.uniform(0.85, 1.15, len(lines))
        counts = np.floor(expected + random.random(len(lines))).astype(np.int64)
        hosts, rank = np.repeat(np.arange(len(lines)), counts), ranks(counts)
        order = (rank + random.uniform(0.1, 0.9, len(hosts))) / counts[hosts]
        fractions = level.start + (0.98 - level.start) * order
        index, weight = lines.locate(hosts, fractions)
        turns = (
            rank * _GOLDEN_ANGLE + random.uniform(0, 2 * np.pi, len(lines))[hosts] + random.normal(0, 0.3, len(hosts))
        )
        angles = np.radians(np.interp(order, (0, 1), level.angles) + random.normal(0, 6, len(hosts)))
        directions = _leaving(
            unit(lines.points[index + 1] - lines.points[index]), angles, turns, rank % 2 * 2 - 1, level.flat
        )
        profile = np.interp(order, np.linspace(0, 1, len(level.lengths)), level.lengths)
        lengths = lines.lengths[hosts] * profile * random.uniform(0.8, 1.15, len(hosts))
        radii = np.maximum(lerp_at(lines.radii, index, weight) * level.girth, 0.006)
        parents.append(first + hosts)
        attachments.append(fractions)
        first += len(lines)
        lines = _shoots(random, level, lerp_at(lines.points, index, weight), directions, lengths, radii)
        levels.append(lines)
    return Tree.from_lines(join_lines(levels), np.concatenate(parents), np.concatenate(attachments))


def _leaving(tangents: Floats, angles: Floats, turns: Floats, sides: Ints, flat: float) -> Floats:
    """Directions at the given angles from the tangents: round them in a spiral, or left and right if flat."""
    first = perpendicular(tangents)
    spiral = np.cos(turns)[:, None] * first + np.sin(turns)[:, None] * np.cross(tangents, first)
    outwards = unit((1 - flat) * spiral + flat * sides[:, None] * unit(np.cross(tangents, _UP)))
    return np.cos(angles)[:, None] * tangents + np.sin(angles)[:, None] * outwards


def _shoots(
    random: np.random.Generator, level: _Level, starts: Floats, directions: Floats, lengths: Floats, radii: Floats
) -> Lines:
    points, bend = [starts], np.zeros_like(starts)
    for lift in np.linspace(*level.lift, level.segments):
        points.append(points[-1] + directions * (lengths / level.segments)[:, None])
        bend = 0.3 * bend + random.normal(0, 0.55 * level.wiggle / np.sqrt(level.segments), starts.shape)
        directions = unit(directions + bend + lift / level.segments * _UP)
    taper = 0.1 + 0.9 * np.linspace(1, 0, level.segments + 1) ** 1.05
    thickness = np.maximum(np.outer(radii, taper), 0.003).ravel()
    return Lines(np.stack(points, axis=1).reshape(-1, 3), thickness, offsets_of([level.segments + 1] * len(starts)))
