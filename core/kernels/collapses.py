"""Edge collapses by quadric error (Garland and Heckbert), which keep each corner's attributes."""

from math import nan, sqrt
from typing import NamedTuple

from ..support.arrays import Bools, Floats, Ints
from .geometry import Vector, cross
from .jit import helper, kernel

_REGULARIZATION = 0.01  # of a quadric's weight: fixes a point that its planes leave free, as along a tube
_AREA_WEIGHT = 0.03  # planes do not notice a twig that gets shorter, but its area does
_LEAST_COSINE = 0.1  # between a triangle's normal before and after
_MIN_TRIANGLES = 2  # of an island


class WeldedMesh(NamedTuple):
    """Triangles whose coincident vertices are merged. An island is a connected component.

    A triangle that was removed starts with -1.
    """

    points: Floats
    quadrics: Floats  # (points, 4, 4)
    triangles: Ints
    corners: Ints  # (triangles, 3): the corner of the original mesh whose attributes each has
    wedges: Ints  # of each original corner; equal where no UV or material seam lies between two
    islands: Ints  # of each point
    counts: Ints  # the triangles of each island


@helper
def _optimal_position(quadrics: Floats, points: Floats, source: int, target: int) -> tuple[float, Vector]:
    """The quadric error, and the position near the target point that minimises it."""
    p, q = quadrics[source], quadrics[target]
    a, b, c = p[0, 0] + q[0, 0], p[0, 1] + q[0, 1], p[0, 2] + q[0, 2]
    d, e, f = p[1, 1] + q[1, 1], p[1, 2] + q[1, 2], p[2, 2] + q[2, 2]
    u, v, w = p[0, 3] + q[0, 3], p[1, 3] + q[1, 3], p[2, 3] + q[2, 3]
    x, y, z = points[target, 0], points[target, 1], points[target, 2]
    gx, gy, gz = a * x + b * y + c * z + u, b * x + d * y + e * z + v, c * x + e * y + f * z + w
    error = x * (gx + u) + y * (gy + v) + z * (gz + w) + p[3, 3] + q[3, 3]
    damping = _REGULARIZATION * (a + d + f)
    a, d, f = a + damping, d + damping, f + damping
    xx, xy, xz = d * f - e * e, c * e - b * f, b * e - c * d
    yy, yz, zz = a * f - c * c, b * c - a * e, a * d - b * b
    determinant = a * xx + b * xy + c * xz
    if not determinant > 0:
        return error, (x, y, z)
    dx = (xx * gx + xy * gy + xz * gz) / determinant
    dy = (xy * gx + yy * gy + yz * gz) / determinant
    dz = (xz * gx + yz * gy + zz * gz) / determinant
    return error - dx * gx - dy * gy - dz * gz, (x - dx, y - dy, z - dz)


@helper
def _normal(points: Floats, a: Vector, b: int, c: int) -> Vector:
    ux, uy, uz = points[b, 0] - a[0], points[b, 1] - a[1], points[b, 2] - a[2]
    vx, vy, vz = points[c, 0] - a[0], points[c, 1] - a[1], points[c, 2] - a[2]
    return cross((ux, uy, uz), (vx, vy, vz))


@helper
def _area_change(points: Floats, triangles: Ints, fan: Ints, other: int, place: Vector) -> float:
    """Of the triangles round a point that moves; NaN if one would fold over."""
    change = 0.0
    for slot in fan:
        row, k = triangles[slot // 3], slot % 3
        if row[0] < 0:
            continue
        a, b, c = row[k], row[(k + 1) % 3], row[(k + 2) % 3]
        x, y, z = _normal(points, (points[a, 0], points[a, 1], points[a, 2]), b, c)
        before = sqrt(x * x + y * y + z * z)
        if b == other or c == other:
            change -= before / 4  # the other end counts the other half
            continue
        u, v, w = _normal(points, place, b, c)
        after = sqrt(u * u + v * v + w * w)
        if before > 0 and x * u + y * v + z * w <= _LEAST_COSINE * before * after:
            return nan
        change += (after - before) / 2
    return change


@helper
def _triangles_on_edge(triangles: Ints, fan: Ints, other_fan: Ints, source: int, target: int, marks: Bools) -> int:
    """The triangles on an edge; 0 if its ends have over two common neighbours (the link condition)."""
    lost = common = 0
    for slot in fan:
        row = triangles[slot // 3]
        for k in range(3 if row[0] >= 0 else 0):
            marks[row[k]] = True
            lost += row[k] == target
    for slot in other_fan:
        row = triangles[slot // 3]
        for k in range(3 if row[0] >= 0 else 0):
            common += marks[row[k]] and row[k] != source and row[k] != target
            marks[row[k]] = False
    for slot in fan:
        row = triangles[slot // 3]
        for k in range(3 if row[0] >= 0 else 0):
            marks[row[k]] = False
    return lost if common <= 2 else 0


@helper
def _merge_vertex(triangles: Ints, corners: Ints, wedges: Ints, fan: Ints, target: int) -> None:
    """A corner takes the attributes of the edge's other end, on its own side of any seam; or else keeps its own."""
    for slot in fan:
        triangle = slot // 3
        for k in range(3):
            if triangles[triangle, 0] >= 0 and triangles[triangle, k] == target:
                wedge, replacement = wedges[corners[triangle, slot % 3]], corners[triangle, k]
                triangles[triangle, 0] = -1
                for other in fan:
                    if triangles[other // 3, 0] >= 0 and wedges[corners[other // 3, other % 3]] == wedge:
                        corners[other // 3, other % 3] = replacement
    for slot in fan:
        if triangles[slot // 3, 0] >= 0:
            triangles[slot // 3, slot % 3] = target


@kernel
def collapse_edges(
    welded: WeldedMesh, order: Ints, fans: Ints, offsets: Ints, limit: float, wanted: int, flags: Bools
) -> int:
    """One pass over the triangles in `order`, in which no point moves twice. Returns how many were removed.

    `fans` lists each point's places in the flattened triangles, and `flags` is (2, points) of False.
    """
    points, quadrics, triangles, corners, wedges, islands, counts = welded
    moved, marks, removed = flags[0], flags[1], 0
    for triangle in order:
        for k in range(3):
            source, target = triangles[triangle, k], triangles[triangle, (k + 1) % 3]
            if removed >= wanted or triangles[triangle, 0] < 0 or moved[source] or moved[target]:
                continue
            if counts[islands[source]] <= _MIN_TRIANGLES:
                continue
            error, place = _optimal_position(quadrics, points, source, target)
            other_error, other_place = _optimal_position(quadrics, points, target, source)
            if other_error < error:
                source, target, error, place = target, source, other_error, other_place
            if error > limit:
                continue
            fan, other_fan = fans[offsets[source] : offsets[source + 1]], fans[offsets[target] : offsets[target + 1]]
            lost = _triangles_on_edge(triangles, fan, other_fan, source, target, marks)
            if not lost or counts[islands[source]] - lost < _MIN_TRIANGLES:
                continue
            change = _area_change(points, triangles, fan, target, place)
            change += _area_change(points, triangles, other_fan, source, place)
            if not error + _AREA_WEIGHT * change * change <= limit:
                continue
            _merge_vertex(triangles, corners, wedges, fan, target)
            points[target, 0], points[target, 1], points[target, 2] = place
            for row in range(4):
                for column in range(4):
                    quadrics[target, row, column] += quadrics[source, row, column]
            moved[source] = moved[target] = True
            counts[islands[source]] -= lost
            removed += lost
    return removed


@kernel
def add_planes(points: Floats, ends: Ints, normals: Floats, weights: Floats, quadrics: Floats) -> None:
    """Add a plane through each row of `ends` to the quadrics of those points. The `normals` are of unit length."""
    for row in range(len(ends)):
        x, y, z, first = normals[row, 0], normals[row, 1], normals[row, 2], ends[row, 0]
        plane = x, y, z, -(x * points[first, 0] + y * points[first, 1] + z * points[first, 2])
        for end in range(ends.shape[1]):
            for i in range(4):
                for j in range(4):
                    quadrics[ends[row, end], i, j] += plane[i] * plane[j] * weights[row]
