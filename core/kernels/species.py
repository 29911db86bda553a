"""A species' trees: how far each branch has grown, and their proportions."""

from math import cos, pi, sin, sqrt

from ..support.arrays import Floats, Ints
from .geometry import Vector, segment_at
from .jit import helper, kernel

Pose = tuple[Floats, Floats, Floats]  # points, each point's arc length on its branch, and attachments
BEARINGS, TILTS = 24, 7  # the directions in which a crown is felt: every 15° round, and every 30° from pole to pole
_HALVINGS, _CLOSE_ENOUGH = 23, 1e-7  # so many halvings narrow the bisection to about this fraction
_FADE = 0.12  # the span of merits over which a branch grows in
_RARE = 0.02  # a branch with a lower chance stays short in proportion, so that it vanishes with its example's weight
_NEGLIGIBLE = 1e-300


@helper
def _grown(merit: float, chance: float, bar: float) -> float:
    return min(max((merit - bar) / _FADE, 0.0), 1.0) * min(chance / _RARE, 1.0)


@kernel
def grow_commonest(children: Ints, chances: Floats, merits: Floats, masses: Floats, presence: Floats) -> None:
    """Bisect, on each parent, for the merit above which its children hold the expected mass."""
    presence[0] = 1
    for parent in range(len(presence)):
        first, last = children[parent], children[parent + 1]
        expected, bar, step = 0.0, (1 - _FADE) / 2, (1 + _FADE) / 2
        for child in range(first, last):
            expected += chances[child] * masses[child]
        for _ in range(_HALVINGS if presence[parent] else 0):
            excess, step = -expected, step / 2
            for child in range(first, last):
                excess += _grown(merits[child], chances[child], bar) * masses[child]
            if abs(excess) <= _CLOSE_ENOUGH * expected:
                break
            bar += step if excess > 0 else -step
        for child in range(first, last):
            presence[child] = presence[parent] * _grown(merits[child], chances[child], bar)


@helper
def _between(values: Floats, index: int, fraction: float) -> float:
    return values[index] + fraction * (values[index + 1] - values[index])


@helper
def _stretched(matrix: Floats, x: float, y: float, z: float) -> Vector:
    return matrix[0, 0] * x + matrix[0, 1] * y, matrix[1, 0] * x + matrix[1, 1] * y, matrix[2, 2] * z


@kernel
def reshape(
    pose: Pose, offsets: Ints, parents: Ints, matrix: Floats, bulge: float, radius: float, scales: Floats, out: Pose
) -> float:
    """Stretch a tree, widen what is within `radius` of its axis, and scale each branch. Returns its length."""
    (points, along, attachments), (moved, moved_along, moved_attachments) = pose, out
    length = 0.0
    for branch in range(len(parents)):
        first, parent = offsets[branch], parents[branch]
        x = y = z = total = was_x = was_y = was_z = moved_attachments[branch] = 0.0
        if parent >= 0:
            tip = offsets[parent + 1] - 1
            fork, _, t = segment_at(along, offsets[parent], tip, attachments[branch] * along[tip])
            x = points[first, 0] - _between(points[:, 0], fork, t)
            y = points[first, 1] - _between(points[:, 1], fork, t)
            z = points[first, 2] - _between(points[:, 2], fork, t)
            x, y, z = _stretched(matrix, x, y, z)
            x += _between(moved[:, 0], fork, t)
            y += _between(moved[:, 1], fork, t)
            z += _between(moved[:, 2], fork, t)
            moved_attachments[branch] = min(_between(moved_along, fork, t) / max(moved_along[tip], _NEGLIGIBLE), 1)
        for point in range(first, offsets[branch + 1]):
            now_x, now_y, now_z = _stretched(matrix, points[point, 0], points[point, 1], points[point, 2])
            inner, outer = radius * radius, now_x * now_x + now_y * now_y
            wider = 1 + bulge * (inner - outer) / (inner + outer)
            now_x, now_y = wider * now_x, wider * now_y
            scale = scales[branch] if point > first else 0.0
            dx, dy, dz = scale * (now_x - was_x), scale * (now_y - was_y), scale * (now_z - was_z)
            x, y, z, total = x + dx, y + dy, z + dz, total + sqrt(dx * dx + dy * dy + dz * dz)
            moved[point, 0], moved[point, 1], moved[point, 2], moved_along[point] = x, y, z, total
            was_x, was_y, was_z = now_x, now_y, now_z
        length += total
    return length


@helper
def _cone(points: Floats, a: int, b: int, c: int) -> float:
    """The signed volume between the origin and a triangle."""
    return (
        points[a, 0] * (points[b, 1] * points[c, 2] - points[b, 2] * points[c, 1])
        + points[a, 1] * (points[b, 2] * points[c, 0] - points[b, 0] * points[c, 2])
        + points[a, 2] * (points[b, 0] * points[c, 1] - points[b, 1] * points[c, 0])
    ) / 6


@kernel
def feel_crown(points: Floats, picks: Ints, flatness: float, outermost: Ints) -> tuple[float, float, float]:
    """The height, width and volume of the shell through the picked points that lie outermost in each direction.

    `outermost` is room for those, (TILTS, BEARINGS). `flatness` is about width over height, and spreads them evenly.
    """
    height = width = volume = 0.0
    for tilt in range(TILTS):
        angle = pi * (tilt / (TILTS - 1) - 0.5)
        for bearing in range(BEARINGS // 2):
            opposite = TILTS - 1 - tilt, bearing + BEARINGS // 2
            if bearing and tilt % (TILTS - 1) == 0:  # at a pole every bearing is the same
                outermost[tilt, bearing] = outermost[tilt, 0]
                outermost[opposite] = outermost[opposite[0], BEARINGS // 2]
                continue
            turn = 2 * pi * bearing / BEARINGS
            x, y, z = cos(angle) * cos(turn), cos(angle) * sin(turn), flatness * sin(angle)
            lowest, highest, low, high = 0, 0, 0.0, 0.0  # the foot is point 0, at the origin
            for point in picks:
                reach = x * points[point, 0] + y * points[point, 1] + z * points[point, 2]
                if reach > high:
                    high, highest = reach, point
                elif reach < low:
                    low, lowest = reach, point
            outermost[tilt, bearing], outermost[opposite] = highest, lowest
            if tilt == 0:
                height = (high - low) / flatness
            elif 2 * tilt == TILTS - 1:
                width = max(width, high - low)
    for tilt in range(TILTS - 1):
        lower, upper = outermost[tilt], outermost[tilt + 1]
        for left in range(BEARINGS):
            right = (left + 1) % BEARINGS
            volume += _cone(points, lower[left], lower[right], upper[right])
            volume += _cone(points, lower[left], upper[right], upper[left])
    return height, width, abs(volume)
