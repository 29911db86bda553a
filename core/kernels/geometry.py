"""Vectors as tuples, which need no allocation, and searches along polylines."""

from ..support.arrays import Floats
from .jit import inlined

Vector = tuple[float, float, float]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def closest_on_segment(point: Floats, a: Floats, b: Floats) -> tuple[float, float, float, float]:
    """The fraction along a segment of its closest point, and the offset (x, y, z) from there to the given point."""
    ux, uy, uz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    x, y, z = point[0] - a[0], point[1] - a[1], point[2] - a[2]
    fraction = min(max((x * ux + y * uy + z * uz) / max(ux * ux + uy * uy + uz * uz, 1e-300), 0.0), 1.0)
    return fraction, x - fraction * ux, y - fraction * uy, z - fraction * uz


@inlined
def segment_at(along: Floats, low: int, high: int, goal: float) -> tuple[int, int, float]:
    """Bisect the arc lengths from `low` to `high` for `goal`: its segment's two points, and the fraction along it."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if along[middle] <= goal else (low, middle)
    return low, high, (goal - along[low]) / (along[high] - along[low]) if along[high] > along[low] else 0.0
