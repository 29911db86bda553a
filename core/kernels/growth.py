"""A blended pose, made lifelike: limbs without a partner are cut off at their growth front, and limbs are turned."""

from math import cos, sin, sqrt
from typing import NamedTuple

from ..support.arrays import Floats, Ints
from .geometry import cross, segment_at
from .jit import helper, inlined, kernel

_BLUNT = 0.15  # of a limb's reach: keeps a tip from thickening all at once when the front arrives
_SPROUT = 4.0  # in radii: a new twig is this long before it has its girth
_LOW, _HIGH = range(2)  # the ends of the current linear segment of time


class Fronts(NamedTuple):
    """For each slot. Distances run from the base of its limb, in that limb's reach."""

    starts: Floats  # where it starts; negative for a slot that has no front
    spans: Floats  # how long it is
    places: Floats  # (2, slots): where the front stands, at both ends of the current linear segment of time
    scales: Floats  # (2, slots): of the whole limb
    progress: Floats  # from the one end to the other


class Pose(NamedTuple):
    points: Floats
    radii: Floats
    offsets: Ints
    parents: Ints
    attachments: Floats
    along: Floats  # (points,): the arc length on the branch


@inlined
def _state(start: float, span: float, front: float, before: float, after: float, girth: float) -> tuple[float, float]:
    """For the segment between two fractions of a slot: how much of it has grown, and of its end's radius."""
    low, high = start + before * span, start + after * span
    if front >= 1:
        return 1.0, 1.0
    if front <= start:
        return 0.0, 0.0
    grown = 1.0 if front >= high else (front - low) / (high - low) if front > low else 0.0
    place = min(high, front)
    sprouted = min((front - start) / (min(_SPROUT * girth, 1.0) * span + 1e-300), 1.0)
    return grown, sprouted * (front - place + _BLUNT * front) / (1 - place + _BLUNT)


@inlined
def _grown_fraction(fronts: Fronts, slot: int, before: float, place: float, after: float) -> float:
    """How far along a partly grown segment a place on it lies."""
    start, span, part, whole = fronts.starts[slot], fronts.spans[slot], 0.0, 0.0
    for end in range(2):
        weight = fronts.scales[end, slot] * (fronts.progress[slot] if end == _HIGH else 1 - fronts.progress[slot])
        part += weight * _state(start, span, fronts.places[end, slot], before, place, 0.0)[0] * (place - before)
        whole += weight * _state(start, span, fronts.places[end, slot], before, after, 0.0)[0] * (after - before)
    return part / whole if whole > 0 else 0.0


@helper
def turn_after(vectors: Floats, slot: int, parent: int, rotations: Floats) -> None:
    """The slot's rotation: its parent's, and then its own rotation vector."""
    x, y, z = vectors[slot, 0], vectors[slot, 1], vectors[slot, 2]
    angle = sqrt(x * x + y * y + z * z)
    once, twice = (sin(angle) / angle, (1 - cos(angle)) / angle**2) if angle > 0 else (0.0, 0.0)
    for column in range(3):
        a, b, c = rotations[parent, 0, column], rotations[parent, 1, column], rotations[parent, 2, column]
        p, q, r = cross((x, y, z), (a, b, c))
        rotations[slot, 0, column] = a + once * p + twice * (y * r - z * q)
        rotations[slot, 1, column] = b + once * q + twice * (z * p - x * r)
        rotations[slot, 2, column] = c + once * r + twice * (x * q - y * p)


@kernel
def regrow(
    whole: Pose, fronts: Fronts, turns: Floats, rotations: Floats, out: Pose, grown: Floats, girths: Floats
) -> None:
    """Rebuild the `whole` pose into `out`, each branch on the same spot of its parent.

    `turns` is a rotation vector for each slot, or has no rows. `rotations` is room for (slots + 1, 3, 3), with the
    identity last. Each point gets the fraction of its segment that has `grown`, and that of its radius.
    """
    points, offsets, along = whole.points, whole.offsets, out.along
    for slot in range(len(whole.parents)):
        first, last, parent = offsets[slot], offsets[slot + 1], whole.parents[slot]
        x, y, z = points[first, 0], points[first, 1], points[first, 2]
        gap_x = gap_y = gap_z = 0.0
        out.attachments[slot] = whole.attachments[slot]
        if parent >= 0:
            tip = offsets[parent + 1] - 1
            full = max(whole.along[tip], 1e-300)
            goal = whole.attachments[slot] * full
            low, high, t = segment_at(whole.along, offsets[parent], tip, goal)
            gap_x = x - points[low, 0] - t * (points[high, 0] - points[low, 0])
            gap_y = y - points[low, 1] - t * (points[high, 1] - points[low, 1])
            gap_z = z - points[low, 2] - t * (points[high, 2] - points[low, 2])
            if fronts.starts[parent] >= 0:  # the fork lies where the front has brought it
                t = _grown_fraction(fronts, parent, whole.along[low] / full, goal / full, whole.along[high] / full)
            x = out.points[low, 0] + t * (out.points[high, 0] - out.points[low, 0])
            y = out.points[low, 1] + t * (out.points[high, 1] - out.points[low, 1])
            z = out.points[low, 2] + t * (out.points[high, 2] - out.points[low, 2])
            if along[tip] > 0:
                out.attachments[slot] = min((along[low] + t * (along[high] - along[low])) / along[tip], 1.0)
        if len(turns):
            turn_after(turns, slot, parent, rotations)
        turn, total = rotations[slot if len(turns) else -1], 0.0

        full = max(whole.along[last - 1], 1e-300)
        girth, late, after = whole.radii[first] / full, fronts.progress[slot], 0.0
        start, span = fronts.starts[slot], fronts.spans[slot]
        early_front, late_front = fronts.places[_LOW, slot], fronts.places[_HIGH, slot]
        early_scale, late_scale = (1 - late) * fronts.scales[_LOW, slot], late * fronts.scales[_HIGH, slot]
        for point in range(first, last):
            length_scale = radius_scale = grown[point] = girths[point] = 1.0
            if start >= 0:
                before, after = after, whole.along[point] / full
                early_length, early_radius = _state(start, span, early_front, before, after, girth)
                late_length, late_radius = _state(start, span, late_front, before, after, girth)
                length_scale = early_scale * early_length + late_scale * late_length
                radius_scale = early_scale * early_radius + late_scale * late_radius
                grown[point] = (1 - late) * early_length + late * late_length
                girths[point] = (1 - late) * early_radius + late * late_radius
            if point == first:
                a, b, c = radius_scale * gap_x, radius_scale * gap_y, radius_scale * gap_z
            else:
                a = length_scale * (points[point, 0] - points[point - 1, 0])
                b = length_scale * (points[point, 1] - points[point - 1, 1])
                c = length_scale * (points[point, 2] - points[point - 1, 2])
                total += sqrt(a * a + b * b + c * c)
            x += turn[0, 0] * a + turn[0, 1] * b + turn[0, 2] * c
            y += turn[1, 0] * a + turn[1, 1] * b + turn[1, 2] * c
            z += turn[2, 0] * a + turn[2, 1] * b + turn[2, 2] * c
            out.points[point, 0], out.points[point, 1], out.points[point, 2], along[point] = x, y, z, total
            is_beyond = point > first and grown[point] == 0
            out.radii[point] = out.radii[point - 1] if is_beyond else radius_scale * whole.radii[point]
