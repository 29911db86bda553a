"""From the centres of the rings that were traced on a mesh to branches."""

from dataclasses import replace

import numpy as np

from ..support.arrays import Floats, Ints, lerp_at, norm, offsets_of, ranks, renumbering
from ..trees import hierarchy
from ..trees.lines import Lines

_SPUR = 1.6  # a twig whose tip is within this many radii of its parent's axis is a bump in the bark
_LONG_SPUR = 8  # unless it is so many radii long, and only runs close beside its parent
_LEAST_SINE = 0.2  # a flatter fork would be traced back without end

# In radii of the wood.
_POINT_SPACING = 1.2  # closer points would only follow the bark's roughness
_BULGE_REACH, _BULGE = 2.5, 1.05  # a ring is at most this much wider than those so far before and after it
_HEADING_REACH = 4  # how far along a branch its direction is taken, clear of the fork's swelling
_FURTHEST_BACK = 12  # from the crotch to the fork


def branches_of_rings(lines: Lines, parents: Ints) -> tuple[Lines, Ints]:
    """Lines through the centres of rings, without spurs, evenly sampled, and each starting on its parent's axis."""
    lines, parents = _without_spurs(lines, parents)
    lines = _smoothed(_forked(lines, parents))
    children = np.flatnonzero(parents >= 0)
    points = lines.points.copy()
    points[lines.offsets[children]] = _nearest_points(lines, parents[children], lines.starts[children])
    return replace(lines, points=points), parents


def _nearest_points(lines: Lines, hosts: Ints, points: Floats) -> Floats:
    """For each point, the nearest on the axis of its host line."""
    return lines.points_at(hosts, lines.nearest_fractions(hosts, points))


def _without_spurs(lines: Lines, parents: Ints) -> tuple[Lines, Ints]:
    hosts = np.where(parents < 0, np.arange(len(lines)), parents)
    at_fork = lerp_at(lines.radii, *lines.locate(hosts, lines.nearest_fractions(hosts, lines.starts)))
    clearance = norm(lines.tips - _nearest_points(lines, hosts, lines.tips))
    real = (parents < 0) | (clearance > _SPUR * at_fork) | (lines.lengths > _LONG_SPUR * at_fork)
    real &= lines.lengths > 0
    kept = np.flatnonzero(hierarchy.max_of_subtree(parents, real))
    return lines.take(kept), renumbering(kept, len(lines))[parents[kept]]


def _smoothed(lines: Lines) -> Lines:
    """Even points no closer than the radius, without the bulge that a ring has where it spans a fork."""
    thick = np.add.reduceat(lines.radii, lines.offsets[:-1]) / np.diff(lines.offsets)
    spacings = np.maximum(_POINT_SPACING * thick, 1e-30)
    counts = np.clip(lines.lengths / spacings, 2, np.diff(lines.offsets)).astype(np.int64)
    owners = np.repeat(np.arange(len(lines)), counts)
    places = ranks(counts) / np.repeat(counts - 1, counts)

    def around(values: Floats, reach: Floats) -> list[Floats]:
        return [lerp_at(values, *lines.locate(owners, (places + side * reach).clip(0, 1))) for side in (-1, 0, 1)]

    window = around(lines.radii, np.zeros(1))[1] / np.maximum(lines.lengths[owners], 1e-30)
    before, here, after = around(lines.radii, _BULGE_REACH * window)
    points = np.mean(around(lines.points, np.minimum(window, np.minimum(places, 1 - places))), axis=0)
    attributes = {name: values[lines.offsets[1:] - 1][owners] for name, values in lines.attributes.items()}
    radii = np.minimum(here, _BULGE * np.maximum(before, after))
    return Lines(points, radii, offsets_of(counts), attributes=attributes)


def _forked(lines: Lines, parents: Ints) -> Lines:
    """Each branch traced back to its parent's axis. Rings part only at the crotch, which is past the true fork."""
    children = np.flatnonzero(parents >= 0)
    hosts, points, firsts = parents[children], lines.points.copy(), lines.offsets[children]
    near = points[firsts + 1]
    crotches = lines.nearest_fractions(hosts, near)
    girths = np.maximum(lerp_at(lines.radii, *lines.locate(hosts, crotches)), 1e-30)
    ahead = lines.fractions[firsts + 1] + _HEADING_REACH * girths / lines.lengths[children]
    far = lines.points_at(children, np.minimum(ahead, 1))
    beside = norm(near - _nearest_points(lines, hosts, near))
    away = norm(far - _nearest_points(lines, hosts, far))
    # The branch leaves its parent at this angle, so its line meets the axis `beside / tan` before the crotch.
    sine = np.clip((away - beside) / np.maximum(norm(far - near), 1e-30), _LEAST_SINE, 1)
    back = np.minimum(beside * np.sqrt(1 - sine**2) / sine, _FURTHEST_BACK * girths) / lines.lengths[hosts]
    points[firsts] = lines.points_at(hosts, np.maximum(crotches - back, crotches / 4))
    return replace(lines, points=points)
