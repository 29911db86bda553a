"""The points of a cloud near a point or a segment, found through a grid of cells."""

from math import inf, sqrt
from typing import NamedTuple

from ..support.arrays import Floats, Ints
from .geometry import closest_on_segment
from .jit import helper, kernel

_FIRST_REACH = 0.5  # cells
_ROUGHLY = 1.2  # the furthest neighbour may lie this far beyond what was searched, where a nearer one may hide


class Cloud(NamedTuple):
    """Points in cell widths from the grid's corner, ordered by their cell, of which z changes fastest."""

    points: Floats
    shape: Ints  # (3,) cells
    starts: Ints  # (cells + 1,)


@helper
def _cells(cloud: Cloud, a: Floats, b: Floats, reach: float, axis: int) -> tuple[int, int]:
    low, high = min(a[axis], b[axis]) - reach, max(a[axis], b[axis]) + reach
    return min(max(int(low), 0), cloud.shape[axis]), min(max(int(high) + 1, 0), cloud.shape[axis])


@helper
def claim(
    cloud: Cloud, ends: tuple[Floats, Floats], radii: tuple[float, float], slack: float, name: int, owners: Ints,
    misses: Floats,
) -> None:  # fmt: skip
    """The segment takes each point that is inside it or within `slack`, if its bark is the nearest so far."""
    (a, b), reach = ends, max(radii) + slack
    (x_low, x_high), (y_low, y_high) = _cells(cloud, a, b, reach, 0), _cells(cloud, a, b, reach, 1)
    z_low, z_high = _cells(cloud, a, b, reach, 2)
    for column in range(x_low, x_high):
        for row in range(y_low, y_high):
            cell = (column * cloud.shape[1] + row) * cloud.shape[2]
            for point in range(cloud.starts[cell + z_low], cloud.starts[cell + z_high]):
                fraction, x, y, z = closest_on_segment(cloud.points[point], a, b)
                miss = sqrt(x * x + y * y + z * z) - radii[0] - fraction * (radii[1] - radii[0])
                if miss < slack and abs(miss) < misses[point]:
                    owners[point], misses[point] = name, abs(miss)


@kernel
def find_nearest(cloud: Cloud, asked: Ints, nearest: Ints, distances: Floats) -> None:
    """Fill the rows from `asked[0]` to `asked[1]` with each point's nearest others, the nearest first."""
    points, last = cloud.points, nearest.shape[1] - 1
    for point in range(asked[0], asked[1]):
        own, squares, found, reach = points[point], distances[point], nearest[point], _FIRST_REACH
        if point > asked[0]:  # the one before lies near, and has about as many neighbours
            reach = min(1.15 * distances[point - 1, last], 2.0) + 1e-9
        while True:
            for column in range(last + 1):
                squares[column], found[column] = inf, point
            (x_low, x_high), (y_low, y_high) = _cells(cloud, own, own, reach, 0), _cells(cloud, own, own, reach, 1)
            z_low, z_high = _cells(cloud, own, own, reach, 2)
            x, y, z, worst = own[0], own[1], own[2], inf
            for column in range(x_low, x_high):
                for row in range(y_low, y_high):
                    cell = (column * cloud.shape[1] + row) * cloud.shape[2]
                    for other in range(cloud.starts[cell + z_low], cloud.starts[cell + z_high]):
                        square = (points[other, 0] - x) ** 2 + (points[other, 1] - y) ** 2 + (points[other, 2] - z) ** 2
                        if square < worst and other != point:
                            place = last
                            while place and squares[place - 1] > square:
                                squares[place], found[place] = squares[place - 1], found[place - 1]
                                place -= 1
                            squares[place], found[place] = square, other
                            worst = squares[last]
            if worst <= (_ROUGHLY * reach) ** 2 or reach > max(cloud.shape[0], cloud.shape[1], cloud.shape[2]):
                break
            reach = min(sqrt(worst), 2 * reach + _FIRST_REACH)
        for column in range(last + 1):
            squares[column] = sqrt(squares[column])
