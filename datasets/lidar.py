"""Laser scans of a plot, from the ground or from the air, as labelled LAZ files."""

import datetime
import io
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import laspy
import numpy as np

from ..core.support import tasks
from ..core.support.arrays import Floats, Ints, indices, perpendicular, unit
from ..core.support.errors import ArbormorphError
from .plots import Plot
from .ray_casting import GROUND
from .settings import DatasetSettings

_PULSES = 100_000  # at a time
_PLASTIC = 1.324717957244746  # its powers spread any number of pulses evenly (the R2 sequence)
_TRIPOD = 1.5  # metres
_LOWEST_ELEVATION = np.radians(-40)
_RING = 0.3  # of the plot's side: the radius on which the scanners after the first stand
_ALTITUDE = 500.0
_FLIGHT_LINES = -0.15, 0.15  # their distances from the plot's middle, in altitudes
_RAYS = 5  # to a beam that has a width
_SEPARATIONS = {"ground": 0.3, "air": 1.5}  # metres between two returns of a pulse
_PRECISION = 1e-4  # metres
_CLASSES = 2, 5  # ASPRS's, of the ground and of high vegetation
_LABELS = {"tree_id": "u4", "part": "u1", "branch_id": "i4", "species": "i2"}

Pulses = Callable[[Ints], tuple[Floats, Floats, Ints]]  # from their numbers to their origins, directions and scanners


class Returns(NamedTuple):
    """A row for each point."""

    points: Floats
    trees: Ints
    triangles: Ints
    numbers: Ints  # among its pulse's returns, from 1
    counts: Ints  # of those
    energies: Floats  # its part of the pulse
    scanners: Ints
    pulses: Ints


def _evenly(numbers: Ints) -> Floats:
    """(n, 2) in the unit square."""
    return (0.5 + numbers[:, None] / np.array([_PLASTIC, _PLASTIC**2])) % 1


def _from_the_ground(plot: Plot, scanners: int, random: np.random.Generator) -> Pulses:
    """One stands in the middle, unless the only tree does. Each steps evenly in azimuth and in elevation."""
    ring = scanners - (len(plot.choices) > 1)
    angles = random.uniform(0, 2 * np.pi) + 2 * np.pi * indices(ring) / max(ring, 1)
    places = np.vstack(
        [np.zeros((scanners - ring, 2)), _RING * plot.side * np.column_stack([np.cos(angles), np.sin(angles)])]
    )
    stations = plot.clear_places(places, min(_TRIPOD, plot.top / 2), random)

    def pulses(numbers: Ints) -> tuple[Floats, Floats, Ints]:
        turns, rises = _evenly(numbers // scanners).T
        azimuths = 2 * np.pi * turns
        elevations = _LOWEST_ELEVATION + rises * (np.pi / 2 - _LOWEST_ELEVATION)
        ways = np.column_stack(
            [np.cos(azimuths) * np.cos(elevations), np.sin(azimuths) * np.cos(elevations), np.sin(elevations)]
        )
        return stations[numbers % scanners], ways, numbers % scanners

    return pulses


def _from_the_air(plot: Plot) -> Pulses:
    """Two flights along X."""

    def pulses(numbers: Ints) -> tuple[Floats, Floats, Ints]:
        lines = numbers % len(_FLIGHT_LINES)
        reach = plot.side + 2 * max(_FLIGHT_LINES) * plot.top * np.array([0, 1])  # so that the edge's crowns are hit
        targets = np.column_stack(
            [(_evenly(numbers) - 0.5) * reach, np.full(len(numbers), plot.matrices[:, 2, 3].mean())]
        )
        origins = targets * (1, 0, 1) + _ALTITUDE * np.column_stack(
            [0 * lines, np.array(_FLIGHT_LINES)[lines], 1 + 0 * lines]
        )
        return origins, unit(targets - origins), lines

    return pulses


def scan(plot: Plot, settings: DatasetSettings, random: np.random.Generator) -> Iterator[Returns]:
    """`settings.points` returns from within the plot, in blocks."""
    platform = "air" if settings.platform == "air" else "ground"
    pulses = _from_the_air(plot) if platform == "air" else _from_the_ground(plot, settings.scanners, random)
    noise = np.random.default_rng(random.integers(2**63))
    left = settings.points
    size = min(max(left, 1000), _PULSES)
    for first in count(0, size):
        tasks.checkpoint(1 - left / settings.points)
        found = _returns(plot, pulses, first + indices(size), settings, _SEPARATIONS[platform], noise)
        rows = np.flatnonzero((np.abs(found.points[:, :2]) <= plot.side / 2).all(axis=1))[:left]
        if not len(rows):
            raise ArbormorphError("the scanners hit nothing within the plot. Enlarge it, or lower the noise.")
        yield Returns._make(each[rows] for each in found)
        left -= len(rows)
        if not left:
            return


def _returns(
    plot: Plot, pulses: Pulses, numbers: Ints, settings: DatasetSettings, separation: float, noise: np.random.Generator
) -> Returns:
    """A beam is a few rays. Those that end near each other make one return, which is where the first of them ends."""
    origins, axes, scanners = pulses(numbers)
    width = _RAYS if settings.beam else 1
    angles = indices(width) * 2.4
    radii = settings.beam / 2000 * np.sqrt(indices(width) / max(width - 1, 1))
    across = perpendicular(axes)
    ways = axes[:, None] + (radii * np.cos(angles))[:, None] * across[:, None]
    ways = (ways + (radii * np.sin(angles))[:, None] * np.cross(axes, across)[:, None]).reshape(-1, 3)
    hits = plot.scene.cast(origins.repeat(width, axis=0), ways)
    order = (
        np.argsort(hits.distances.reshape(-1, width), axis=1, kind="stable") + width * indices(len(numbers))[:, None]
    )
    is_hit = hits.instances[order] >= 0
    is_new = is_hit & (np.diff(np.where(is_hit, hits.distances[order], 0), axis=1, prepend=-np.inf) > separation)
    ranks = np.cumsum(is_new, axis=1)
    owners, columns = np.nonzero(is_new & (ranks <= settings.returns))
    rays = order[owners, columns]
    energies = ((ranks[owners] == ranks[owners, columns, None]) & is_hit[owners]).mean(axis=1)
    distances = hits.distances[rays] + settings.noise * plot.top * noise.standard_normal(len(rays))
    return Returns(
        origins[owners] + distances[:, None] * ways[rays], hits.instances[rays], hits.triangles[rays],
        ranks[owners, columns], np.minimum(ranks[owners, -1], settings.returns), energies, scanners[owners],
        numbers[owners],
    )  # fmt: skip


def laz_of(plot: Plot, settings: DatasetSettings, random: np.random.Generator) -> bytes:
    """A scan of the plot as a compressed LAS 1.4 file, with the labels as extra dimensions."""
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.add_extra_dims([laspy.ExtraBytesParams(name, kind) for name, kind in _LABELS.items()])
    header.scales = np.full(3, _PRECISION)
    header.generating_software = "Arbormorph"
    header.creation_date = datetime.date(1970, 1, 1)  # so that the same plot gives the same bytes
    content = io.BytesIO()
    with laspy.open(
        content, "w", header=header, do_compress=True, laz_backend=laspy.LazBackend.Lazrs, closefd=False
    ) as file:
        for found in scan(plot, settings, random):
            record = laspy.ScaleAwarePointRecord.zeros(len(found.points), header=header)
            parts = plot.scene.parts[found.triangles]
            columns = {
                "x": found.points[:, 0], "y": found.points[:, 1], "z": found.points[:, 2],
                "return_number": found.numbers, "number_of_returns": found.counts,
                "intensity": np.rint(65535 * found.energies), "point_source_id": found.scanners + 1,
                "gps_time": found.pulses, "classification": np.where(parts == GROUND, *_CLASSES),
                "tree_id": found.trees, "part": parts, "branch_id": plot.scene.branches[found.triangles],
                "species": plot.species[found.trees],
            }  # fmt: skip
            for name, values in columns.items():
                record[name] = values
            file.write_points(record)
    return content.getvalue()
