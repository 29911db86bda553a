"""Segments and points against a mesh's triangles."""

from math import inf, sqrt
from typing import NamedTuple

from ..support.arrays import Bools, Floats, Ints
from .geometry import Vector, cross
from .jit import helper, kernel

_OVERLAP = 1e-9  # of a triangle: so that nothing slips between two neighbours
_ON_EDGE = 0.02  # the same, for rays that run along the open rim of a tube


class Boxes(NamedTuple):
    """Box 1 holds all, box k holds 2k and 2k + 1, and each box of the second half holds one triangle, or nothing."""

    lows: Floats
    highs: Floats
    corners: Floats  # (triangles, 3, 3)


@helper
def _vector(row: Floats) -> Vector:
    return row[0], row[1], row[2]


@helper
def _plus(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@helper
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def _next_triangle(boxes: Boxes, after: int, a: Vector, b: Vector, margin: float) -> int:
    """The next whose box comes within the margin of a segment's box. -1 is before the first, and after the last."""
    half = len(boxes.lows) // 2
    box, enters = (1, True) if after < 0 else (half + after, False)
    while True:
        for axis in range(3):
            enters = enters and boxes.lows[box, axis] <= max(a[axis], b[axis]) + margin
            enters = enters and boxes.highs[box, axis] >= min(a[axis], b[axis]) - margin
        if enters and box >= half:
            return box - half
        if enters:
            box *= 2
            continue
        while box & 1:
            box >>= 1
        if box == 0:
            return -1
        box, enters = box + 1, True


@helper
def _crossing(corners: Floats, start: Vector, along: Vector, overlap: float) -> tuple[float, Vector]:
    """How many times `along` from the start a line passes through a triangle, or infinity; and the normal."""
    first = _vector(corners[0])
    one, other = _plus(_vector(corners[1]), -1.0, first), _plus(_vector(corners[2]), -1.0, first)
    normal, spoke = cross(one, other), _plus(start, -1.0, first)
    facing, sweep = -_dot(along, normal), cross(spoke, along)
    u, v = _dot(other, sweep) / facing, -_dot(one, sweep) / facing
    is_through = facing != 0 and u >= -overlap and v >= -overlap and u + v <= 1 + overlap
    return _dot(spoke, normal) / facing if is_through else inf, normal


@helper
def _from_triangle(corners: Floats, point: Vector, normal: Vector) -> Vector:
    """From the triangle's nearest place to a point."""
    height, _ = _crossing(corners, point, normal, 0.0)
    if height < inf:
        return _plus((0.0, 0.0, 0.0), -height, normal)
    best = (inf, inf, inf)
    for corner in range(3):
        first = _vector(corners[corner])
        edge, spoke = _plus(_vector(corners[(corner + 1) % 3]), -1.0, first), _plus(point, -1.0, first)
        away = _plus(spoke, -min(max(_dot(spoke, edge) / max(_dot(edge, edge), 1e-300), 0.0), 1.0), edge)
        if _dot(away, away) < _dot(best, best):
            best = away
    return best


@kernel
def meet_faces(boxes: Boxes, starts: Floats, ends: Floats, clearances: Floats, free: Floats, aways: Floats) -> None:
    """The fraction of each segment that is `free`, which is 1 on entry, and a vector away from what stops it.

    A face stops it by crossing it, or by coming within the clearance of its end.
    """
    for segment in range(len(starts)):
        start, end, clearance = _vector(starts[segment]), _vector(ends[segment]), clearances[segment]
        along = _plus(end, -1.0, start)
        triangle = _next_triangle(boxes, -1, start, end, clearance)
        while triangle >= 0:
            fraction, away = _crossing(boxes.corners[triangle], start, along, _OVERLAP)
            if 0 <= fraction <= 1:
                away = _plus((0.0, 0.0, 0.0), -_dot(away, along), away)
                fraction *= 1 - _OVERLAP
            elif clearance > 0:
                away = _from_triangle(boxes.corners[triangle], end, away)
                fraction = sqrt(_dot(away, away)) / clearance
            else:
                fraction = 1.0
            if fraction < free[segment]:
                free[segment] = fraction
                aways[segment, 0], aways[segment, 1], aways[segment, 2] = away
            triangle = _next_triangle(boxes, triangle, start, end, clearance)


@kernel
def count_shells(boxes: Boxes, shells: Ints, signs: Ints, points: Floats, odd_for: Ints, totals: Ints) -> None:
    """For each point, the sum of the signs of the shells around it: those that a ray upwards crosses an odd number of
    times. `shells` names each triangle's. `odd_for` is room for a number a shell, -1 on entry."""
    for point in range(len(points)):
        start = _vector(points[point])
        end = (start[0], start[1], inf)
        triangle = _next_triangle(boxes, -1, start, end, 0.0)
        while triangle >= 0:
            if 0 < _crossing(boxes.corners[triangle], start, (0.0, 0.0, 1.0), 0.0)[0] < inf:
                shell = shells[triangle]
                was_odd = odd_for[shell] == point
                totals[point] += -signs[shell] if was_odd else signs[shell]
                odd_for[shell] = -1 if was_odd else point
            triangle = _next_triangle(boxes, triangle, start, end, 0.0)


@helper
def _set_of(parents: Ints, member: int) -> int:
    """Union-find, with path halving."""
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member


@kernel
def unite_touching(boxes: Boxes, islands: Ints, order: Ints, reach: float, parents: Ints) -> None:
    """Unite the sets of islands whose triangles intersect, or have a corner within `reach` of the other.

    `islands` has each triangle's, and `parents` is a union-find forest over them, which is left flat. The triangles
    are searched in the given `order`, but for those that have joined the first one's set: what touches them finds them.
    """
    half = len(boxes.lows) // 2
    main = islands[order[0]]
    for one in order:
        if _set_of(parents, islands[one]) == _set_of(parents, main):
            continue
        low, high = _vector(boxes.lows[half + one]), _vector(boxes.highs[half + one])
        other = _next_triangle(boxes, -1, low, high, reach)
        while other >= 0:
            first, second = _set_of(parents, islands[one]), _set_of(parents, islands[other])
            if first != second:
                own, others = boxes.corners[one], boxes.corners[other]
                if _reaches(own, others, reach) or _reaches(others, own, reach):
                    parents[first] = second
                    if _set_of(parents, main) == second:
                        break
            other = _next_triangle(boxes, other, low, high, reach)
    for island in range(len(parents)):
        parents[island] = _set_of(parents, island)


@helper
def _reaches(corners: Floats, target: Floats, reach: float) -> bool:
    """Whether an edge of one triangle crosses another, or a corner lies within `reach` of it."""
    for corner in range(3):
        start = _vector(corners[corner])
        fraction, normal = _crossing(target, start, _plus(_vector(corners[(corner + 1) % 3]), -1.0, start), _OVERLAP)
        away = _from_triangle(target, start, normal)
        if 0 <= fraction <= 1 or _dot(away, away) <= reach * reach:
            return True
    return False


@kernel
def shortest_gap(boxes: Boxes, targets: Bools, points: Floats, reach: float, gap: Floats) -> None:
    """`gap` gets the shortest vector from any of the points to a marked triangle, if one is within `reach`."""
    for row in range(len(points)):
        point = _vector(points[row])
        triangle = _next_triangle(boxes, -1, point, point, reach)
        while triangle >= 0:
            if targets[triangle]:
                _, normal = _crossing(boxes.corners[triangle], point, (0.0, 0.0, 1.0), 0.0)
                away = _from_triangle(boxes.corners[triangle], point, normal)
                if _dot(away, away) < reach * reach:
                    reach = sqrt(_dot(away, away))
                    gap[0], gap[1], gap[2] = -away[0], -away[1], -away[2]
            triangle = _next_triangle(boxes, triangle, point, point, reach)


@kernel
def last_hits(
    boxes: Boxes, labels: Ints, starts: Floats, ends: Floats, wanted: Ints, fractions: Floats, hits: Ints
) -> None:
    """For each segment, the last triangle that it crosses, and at what fraction. `fractions` are 0 on entry.

    Only triangles count that have the segment's `wanted` label among their three `labels`.
    """
    for segment in range(len(starts)):
        start = _vector(starts[segment])
        end = _vector(ends[segment])
        along = _plus(end, -1.0, start)
        label = wanted[segment]
        triangle = _next_triangle(boxes, -1, start, end, 0.0)
        while triangle >= 0:
            if label in (labels[triangle, 0], labels[triangle, 1], labels[triangle, 2]):
                fraction, _ = _crossing(boxes.corners[triangle], start, along, _ON_EDGE)
                if fractions[segment] < fraction <= 1:
                    fractions[segment] = fraction
                    hits[segment] = triangle
            triangle = _next_triangle(boxes, triangle, start, end, 0.0)
