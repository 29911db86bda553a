"""Rings along branches, and how far a straight blend strays from a path."""

from math import inf, sqrt

from ..support.arrays import Floats, Ints
from .geometry import Vector
from .jit import inlined, kernel

Shape = tuple[Floats, Floats]  # a pose's points and radii

_NEGLIGIBLE = 1e-9  # a sum of unit vectors this short has no direction
_FURTHEST_LOOK = 16  # points, which bounds the cost on a branch far thicker than its steps


@inlined
def _unit(x: float, y: float, z: float) -> Vector:
    scale = 1 / sqrt(x * x + y * y + z * z)
    return scale * x, scale * y, scale * z


@inlined
def _carried(normal: Vector, old: Vector, new: Vector) -> Vector:
    """The normal after the least rotation that takes the old tangent to the new."""
    cos = old[0] * new[0] + old[1] * new[1] + old[2] * new[2]
    lean = (normal[0] * new[0] + normal[1] * new[1] + normal[2] * new[2]) / max(1 + cos, _NEGLIGIBLE)
    x = normal[0] - lean * (old[0] + new[0])
    y = normal[1] - lean * (old[1] + new[1])
    z = normal[2] - lean * (old[2] + new[2])
    drift = x * new[0] + y * new[1] + z * new[2]
    return _unit(x - drift * new[0], y - drift * new[1], z - drift * new[2])


@inlined
def _towards(points: Floats, point: int, step: int, most: int, radius: float) -> Vector:
    """The direction to the first of the `most` next points that is beyond the radius; shorter if none is."""
    x = y = z = square = 0.0
    for count in range(1, most + 1):
        other = point + step * count
        x, y = points[other, 0] - points[point, 0], points[other, 1] - points[point, 1]
        z = points[other, 2] - points[point, 2]
        square = x * x + y * y + z * z
        if square > radius * radius:
            break
    weight = 1 / max(sqrt(square), radius) if square > 0 else 0.0
    return weight * x, weight * y, weight * z


@kernel
def carry_frames(points: Floats, radii: Floats, offsets: Ints, tangents: Floats, normals: Floats) -> None:
    """Twist-free frames. Each branch's first frame is carried on from the one in the arrays, so none spins in time."""
    for branch in range(len(offsets) - 1):
        first, last = offsets[branch], offsets[branch + 1] - 1
        tangent = tangents[first, 0], tangents[first, 1], tangents[first, 2]
        normal = normals[first, 0], normals[first, 1], normals[first, 2]
        is_grown = _towards(points, first, 1, last - first, 0.0) != (0.0, 0.0, 0.0)
        for point in range(first, last + 1):
            # Look a radius ahead and behind, so that rings which lie close together at a bend do not cross.
            if is_grown:
                behind = _towards(points, point, -1, min(point - first, _FURTHEST_LOOK), radii[point])
                ahead = _towards(points, point, 1, min(last - point, _FURTHEST_LOOK), radii[point])
                x, y, z = ahead[0] - behind[0], ahead[1] - behind[1], ahead[2] - behind[2]
                if x * x + y * y + z * z > _NEGLIGIBLE**2:
                    new = _unit(x, y, z)
                    normal, tangent = _carried(normal, tangent, new), new
            tangents[point, 0], tangents[point, 1], tangents[point, 2] = tangent
            normals[point, 0], normals[point, 1], normals[point, 2] = normal


@kernel
def sides_of(points: Floats) -> Vector:
    """Of their bounding box."""
    low_x = low_y = low_z = inf
    high_x = high_y = high_z = -inf
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        low_x, low_y, low_z = min(low_x, x), min(low_y, y), min(low_z, z)
        high_x, high_y, high_z = max(high_x, x), max(high_y, y), max(high_z, z)
    return high_x - low_x, high_y - low_y, high_z - low_z


@kernel
def stays_near(start: Shape, end: Shape, weight: float, between: Shape, tolerance: float) -> bool:
    """Whether the straight blend of two poses keeps every surface within the tolerance of a third's."""
    (first, first_radii), (last, last_radii), (points, radii) = start, end, between
    for point in range(len(radii)):
        square = 0.0
        for axis in range(3):
            miss = first[point, axis] + weight * (last[point, axis] - first[point, axis]) - points[point, axis]
            square += miss * miss
        room = tolerance - abs(first_radii[point] + weight * (last_radii[point] - first_radii[point]) - radii[point])
        if room < 0 or square > room * room:
            return False
    return True
