"""From a weighted sum of square-root velocities back to points, each branch on its parent."""

from math import sqrt
from typing import NamedTuple

from ..support.arrays import Floats, Ints
from .geometry import segment_at
from .jit import kernel

_WEAK = 0.6  # a sum this much shorter than its parts starts to be bent aside
_LEAST = 0.25  # extrapolated lengths and radii keep this fraction of what the positive weights give
SHAPE, SIZE, PLACE = range(3)  # the rows of the weights: for q; for length, radius and gap; for the attachment
_RADIUS = 3  # the column of `Rows.values` after q


class Rows(NamedTuple):
    """The members' branches, ordered by slot, each on its slot's knots."""

    offsets: Ints  # (slots + 1,): the rows of each slot
    starts: Ints  # (rows,): the row's first knot in `values`
    values: Floats  # (knots, 4): q of the piece that ends at the knot, and the radius there
    gaps: Floats  # (rows, 3): from the parent's axis
    lengths: Floats  # (rows,)
    attachments: Floats  # (rows,)


@kernel
def blend_branches(
    rows: Rows, weights: Floats, sideways: Floats, restore: bool, layout: tuple[Ints, Ints, Ints],
    root: Floats, out: tuple[Floats, Floats, Floats, Floats],
) -> None:  # fmt: skip
    """Build a tree that stands at `root`.

    `weights` is (3, rows), by `SHAPE`, `SIZE` and `PLACE`. With `restore` a branch is scaled to its blended length.
    Where q nearly cancels, a slot's row of `sideways` (if that has rows) is added.
    `layout` is the slots to build, their parents and their point offsets; `out` is the points, the radii, each
    point's arc length, and the attachments.
    """
    slots, parents, offsets = layout
    points, radii, along, attachments = out
    values, gaps, lengths = rows.values, rows.gaps, rows.lengths
    for branch in range(len(slots)):
        slot, first, last = slots[branch], offsets[branch], offsets[branch + 1]
        x = y = z = length = positive = place = 0.0
        for row in range(rows.offsets[slot], rows.offsets[slot + 1]):
            weight = weights[SIZE, row]
            x, y, z = x + weight * gaps[row, 0], y + weight * gaps[row, 1], z + weight * gaps[row, 2]
            length += weight * lengths[row]
            positive += max(weight, 0.0) * lengths[row]
            place += weights[PLACE, row] * rows.attachments[row]
        attachments[branch] = min(max(place, 0.0), 1.0)

        total, may_cancel = 0.0, len(sideways) > 0 and rows.offsets[slot + 1] - rows.offsets[slot] > 1
        for point in range(first, last):
            qx = qy = qz = parts = radius = floor = 0.0
            for row in range(rows.offsets[slot], rows.offsets[slot + 1]):
                knot, weight = rows.starts[row] + point - first, weights[SHAPE, row]
                a, b, c = weight * values[knot, 0], weight * values[knot, 1], weight * values[knot, 2]
                qx, qy, qz = qx + a, qy + b, qz + c
                if may_cancel:
                    parts += sqrt(a * a + b * b + c * c)
                radius += weights[SIZE, row] * values[knot, _RADIUS]
                floor += max(weights[SIZE, row], 0.0) * values[knot, _RADIUS]
            square = qx * qx + qy * qy + qz * qz
            if square < _WEAK * _WEAK * parts * parts:
                lack = 1 - square / (_WEAK * _WEAK * parts * parts)
                push = _WEAK * parts * lack * sqrt(lack)
                qx, qy, qz = qx + push * sideways[slot, 0], qy + push * sideways[slot, 1], qz + push * sideways[slot, 2]
                square = qx * qx + qy * qy + qz * qz
            speed = sqrt(square)
            total += square
            points[point, 0], points[point, 1], points[point, 2] = qx * speed, qy * speed, qz * speed
            radii[point], along[point] = max(radius, _LEAST * floor), total

        if parents[branch] >= 0:
            tip = offsets[parents[branch] + 1] - 1
            low, high, fraction = segment_at(along, offsets[parents[branch]], tip, attachments[branch] * along[tip])
            x += points[low, 0] + fraction * (points[high, 0] - points[low, 0])
            y += points[low, 1] + fraction * (points[high, 1] - points[low, 1])
            z += points[low, 2] + fraction * (points[high, 2] - points[low, 2])
        scale = max(length, _LEAST * positive) / total if restore and total > 0 else 1.0
        for point in range(first, last):
            x, y, z = x + scale * points[point, 0], y + scale * points[point, 1], z + scale * points[point, 2]
            points[point, 0], points[point, 1], points[point, 2] = x, y, z
            along[point] *= scale
    for point in range(len(radii)):  # last, so that a far root costs the sums no precision
        for axis in range(3):
            points[point, axis] += root[axis]
