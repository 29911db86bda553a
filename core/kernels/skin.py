"""Binding a mesh to stations, and moving it with them."""

from math import cos, exp, inf, sin, sqrt
from typing import NamedTuple

from ..support.arrays import Floats, Ints
from .anchors import CANOPY, WOOD, Anchors
from .geometry import closest_on_segment, cross
from .jit import helper, kernel

_FORK_WIDTH = 0.8  # in radii of the thinner branch: the zone in which a vertex follows both branches of a fork
_FORK_LENGTH = 8.0  # in radii of the thicker: past this far from their fork, two branches only pass each other
_ROUNDING = 1e-11  # of the coordinates: a step this short is rounding alone, on a branch without length
_OPPOSITE = -0.9999  # below this cosine no turn is the least, so none is made
_SWELL = 3  # the column of a moved anchor after x, y and z
_CANOPY_SCALE, _LEAF_SCALE = range(2)


class Axes(NamedTuple):
    """The stations, for binding. A segment is named by its first station."""

    points: Floats
    radii: Floats
    branches: Ints
    parents: Ints  # of each branch
    starts: Floats  # (branches, 3)
    penalties: Floats  # added to the distance from each segment


class Handles(NamedTuple):
    """A handle takes the point p to `posed + scale * rotation @ (p - rest)`."""

    rest: Floats
    posed: Floats
    rotations: Floats
    scales: Floats
    swell: Floats


@helper
def _clearance(axes: Axes, segment: int, point: Floats) -> tuple[float, float]:
    """How far a point is outside a segment's bark, and the fraction along the segment."""
    fraction, x, y, z = closest_on_segment(point, axes.points[segment], axes.points[segment + 1])
    radius = axes.radii[segment] + fraction * (axes.radii[segment + 1] - axes.radii[segment])
    return sqrt(x * x + y * y + z * z) - radius, fraction


@helper
def _fork_distance(axes: Axes, one: int, other: int, point: Floats) -> float:
    """From a point to where two branches meet: the start of the later one, if they are kin."""
    early, late = min(one, other), max(one, other)
    if axes.parents[late] != early and axes.parents[late] != axes.parents[early]:
        return inf
    start = axes.starts[late]
    return sqrt((point[0] - start[0]) ** 2 + (point[1] - start[1]) ** 2 + (point[2] - start[2]) ** 2)


@kernel
def bind_wood(axes: Axes, points: Floats, candidates: Ints, segments: Ints, fractions: Floats, weights: Floats) -> None:
    """For each point, of its candidate segments: the nearest, the nearest across a fork, and that one's weight.

    `segments` and `fractions` are (points, 2). A candidate of -1 is none.
    """
    for point in range(len(points)):
        least, best = inf, 0
        for segment in candidates[point]:
            if segment >= 0:
                clearance, fraction = _clearance(axes, segment, points[point])
                if clearance < least:
                    least, best, fractions[point, 0] = clearance, segment, fraction
        segments[point, 0], segments[point, 1], fractions[point, 1], weights[point] = best, best, 0.0, 0.0
        for segment in candidates[point]:
            if segment < 0 or axes.branches[segment] == axes.branches[best]:
                continue
            clearance, fraction = _clearance(axes, segment, points[point])
            thin, thick = min(axes.radii[segment], axes.radii[best]), max(axes.radii[segment], axes.radii[best])
            fork = _fork_distance(axes, axes.branches[segment], axes.branches[best], points[point])
            apart = ((clearance - least) / max(_FORK_WIDTH * thin, 1e-30)) ** 2
            pull = exp(-apart - (fork / max(_FORK_LENGTH * thick, 1e-30)) ** 4)
            if pull / (1 + pull) > weights[point]:
                segments[point, 1], fractions[point, 1], weights[point] = segment, fraction, pull / (1 + pull)


@kernel
def find_stalks(
    axes: Axes, probes: Floats, offsets: Ints, candidates: Ints, stalks: Ints, segments: Ints, fractions: Floats
) -> None:
    """For each leaf: which of its probes comes nearest to one of its candidate segments, and where on which."""
    for leaf in range(len(candidates)):
        least = inf
        for probe in range(offsets[leaf], offsets[leaf + 1]):
            for segment in candidates[leaf]:
                clearance, fraction = _clearance(axes, segment, probes[probe])
                if clearance + axes.penalties[segment] < least:
                    least = clearance + axes.penalties[segment]
                    stalks[leaf], segments[leaf], fractions[leaf] = probe, segment, fraction


@helper
def _direction(points: Floats, before: int, after: int) -> tuple[float, float, float]:
    """A unit vector, or zero."""
    a, b = points[before], points[after]
    x, y, z = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    size = sqrt(x * x + y * y + z * z)
    if size <= _ROUNDING * (abs(a[0]) + abs(a[1]) + abs(a[2])):
        return 0.0, 0.0, 0.0
    return x / size, y / size, z / size


@kernel
def turn_stations(handles: Handles, offsets: Ints, hosts: Ints, swings: Floats) -> None:
    """Each station's rotation, carried on from the one before by the least turn, and from the parent's at a fork.

    The trunk starts from the ground's, which is the last handle's.
    """
    rotations = handles.rotations
    for branch in range(len(hosts)):
        first, last = offsets[branch], offsets[branch + 1] - 1
        for station in range(first, last + 1):
            earlier = rotations[station - 1 if station > first else hosts[branch] if branch else len(rotations) - 1]
            own, swing = rotations[station], swings[branch] if station == first else 0.0
            for column in range(3):
                own[0, column] = cos(swing) * earlier[0, column] - sin(swing) * earlier[1, column]
                own[1, column] = sin(swing) * earlier[0, column] + cos(swing) * earlier[1, column]
                own[2, column] = earlier[2, column]
            before, after = max(station - 1, first), min(station + 1, last)
            x, y, z = _direction(handles.rest, before, after)
            ux = own[0, 0] * x + own[0, 1] * y + own[0, 2] * z
            uy = own[1, 0] * x + own[1, 1] * y + own[1, 2] * z
            uz = own[2, 0] * x + own[2, 1] * y + own[2, 2] * z
            vx, vy, vz = _direction(handles.posed, before, after)
            cosine = ux * vx + uy * vy + uz * vz
            if cosine < _OPPOSITE:
                continue
            ax, ay, az = cross((ux, uy, uz), (vx, vy, vz))
            for column in range(3):  # Rodrigues: c + a × c + a × (a × c) / (1 + cos)
                x, y, z = own[0, column], own[1, column], own[2, column]
                bx, by, bz = cross((ax, ay, az), (x, y, z))
                own[0, column] = x + bx + (ay * bz - az * by) / (1 + cosine)
                own[1, column] = y + by + (az * bx - ax * bz) / (1 + cosine)
                own[2, column] = z + bz + (ax * by - ay * bx) / (1 + cosine)


@kernel
def move_anchors(anchors: Anchors, handles: Handles, ring_sizes: Ints, moved: Floats, rings: Floats) -> None:
    """`moved` gets each anchor's place and swell, (anchors, 4), and `rings` each ring's centre. Both start at zero."""
    for anchor in range(len(moved)):
        for slot in range(anchors.weights.shape[1]):
            weight, handle = anchors.weights[anchor, slot], anchors.handles[anchor, slot]
            if weight == 0:
                continue
            x = anchors.points[anchor, 0] - handles.rest[handle, 0]
            y = anchors.points[anchor, 1] - handles.rest[handle, 1]
            z = anchors.points[anchor, 2] - handles.rest[handle, 2]
            for axis in range(3):
                row = handles.rotations[handle, axis]
                spoke = handles.scales[handle] * (row[0] * x + row[1] * y + row[2] * z)
                moved[anchor, axis] += weight * (handles.posed[handle, axis] + spoke)
                if anchors.kinds[anchor] == WOOD:
                    ring = anchors.hubs[anchor]
                    rings[ring, axis] += weight * handles.posed[handle, axis] / ring_sizes[ring]
            moved[anchor, _SWELL] += weight * handles.swell[handle]


@kernel
def move_vertices(
    anchors: Anchors, handles: Handles, moved: Floats, rings: Floats, scales: Floats, vertex_anchors: Ints,
    rest: Floats, out: Floats,
) -> None:  # fmt: skip
    """`scales` is (2, stations): of a canopy about its hub, and of a leaf about its stalk."""
    for vertex in range(len(rest)):
        anchor = vertex_anchors[vertex]
        kind, hub, station = anchors.kinds[anchor], anchors.hubs[anchor], anchors.stations[anchor]
        if kind == WOOD:
            for axis in range(3):
                out[vertex, axis] = rings[hub, axis] + moved[anchor, _SWELL] * (moved[anchor, axis] - rings[hub, axis])
        elif kind == CANOPY:
            scale = scales[_CANOPY_SCALE, station]
            for axis in range(3):
                out[vertex, axis] = moved[hub, axis] + scale * (moved[anchor, axis] - moved[hub, axis])
        else:
            x = rest[vertex, 0] - anchors.points[anchor, 0]
            y = rest[vertex, 1] - anchors.points[anchor, 1]
            z = rest[vertex, 2] - anchors.points[anchor, 2]
            for axis in range(3):
                row = handles.rotations[station, axis]
                turned = row[0] * x + row[1] * y + row[2] * z
                out[vertex, axis] = moved[anchor, axis] + scales[_LEAF_SCALE, station] * turned
