"""Limbs that turn about their bases, and slide along the trunk, as the points on them are pulled."""

from math import sqrt
from typing import NamedTuple

from ..support.arrays import Floats, Ints
from .geometry import Vector, cross
from .growth import turn_after
from .jit import helper, kernel

_DAMPING = 0.15  # of a limb's whole inertia: keeps it from spinning about its own axis, which moves little
_PACE = 0.6  # the fraction of its best move that a limb makes, since the limbs on it move too
_MOST_TURN, _MOST_STEP = 0.8, 0.3  # radians: of one limb against its parent, in all and in a round
_MOST_SLIDE = 0.2  # of the trunk's length
SUMS = 13
_XX, _YY, _ZZ, _XY, _XZ, _YZ, _TORQUE, _PULL, _MASS = 0, 1, 2, 3, 4, 5, 6, 9, 12  # torque and pull take three each


class Crown(NamedTuple):
    """Limbs, breadth first from the trunk, and points that each ride one of them."""

    parents: Ints
    depths: Ints
    reaches: Floats  # (limbs, 3): from the parent's base to the limb's; on the trunk, from its place there
    attachments: Floats
    trunk: Floats  # (n, 3), at even steps of its length
    carriers: Ints
    spokes: Floats  # (points, 3): from the carrier's base


class State(NamedTuple):
    turns: Floats  # (limbs, 3): rotation vectors
    slides: Floats  # added to the attachments
    bases: Floats
    points: Floats
    rotations: Floats  # (limbs + 1, 3, 3), the identity last
    sums: Floats  # (limbs, SUMS): room


@helper
def _on_trunk(crown: Crown, state: State, limb: int) -> tuple[int, float]:
    place = (crown.attachments[limb] + state.slides[limb]) * (len(crown.trunk) - 1)
    index = min(int(place), len(crown.trunk) - 2)
    return index, place - index


@kernel
def pose_crown(crown: Crown, state: State) -> None:
    for limb in range(len(crown.parents)):
        parent, reach = crown.parents[limb], crown.reaches[limb]
        turn_after(state.turns, limb, parent, state.rotations)
        index, t = _on_trunk(crown, state, limb)
        for axis in range(3):
            row, low = state.rotations[parent, axis], crown.trunk[index, axis]
            start = state.bases[parent, axis] if parent > 0 else low + t * (crown.trunk[index + 1, axis] - low)
            state.bases[limb, axis] = start + row[0] * reach[0] + row[1] * reach[1] + row[2] * reach[2]
    for point in range(len(crown.carriers)):
        limb, spoke = crown.carriers[point], crown.spokes[point]
        for axis in range(3):
            row = state.rotations[limb, axis]
            state.points[point, axis] = (
                state.bases[limb, axis] + row[0] * spoke[0] + row[1] * spoke[1] + row[2] * spoke[2]
            )


@helper
def _limb_of(crown: Crown, point: int, depth: int) -> int:
    """The limb of that level which carries the point, or -1."""
    limb = crown.carriers[point]
    while crown.depths[limb] > depth:
        limb = crown.parents[limb]
    return limb if crown.depths[limb] == depth else -1


@helper
def _arm(state: State, point: int, limb: int) -> Vector:
    place, base = state.points[point], state.bases[limb]
    return place[0] - base[0], place[1] - base[1], place[2] - base[2]


@helper
def _shortened(x: float, y: float, z: float, most: float) -> Vector:
    scale = 1 / max(sqrt(x * x + y * y + z * z) / most, 1.0)
    return scale * x, scale * y, scale * z


@helper
def _best_turn(sums: Floats) -> Vector:
    """The inverse of the inertia times the torque, by Cramer's rule."""
    whole = sums[_XX] + sums[_YY] + sums[_ZZ]
    a, b, c = 1 + _DAMPING - sums[_XX] / whole, 1 + _DAMPING - sums[_YY] / whole, 1 + _DAMPING - sums[_ZZ] / whole
    d, e, f = -sums[_XY] / whole, -sums[_XZ] / whole, -sums[_YZ] / whole
    x, y, z = sums[_TORQUE], sums[_TORQUE + 1], sums[_TORQUE + 2]
    xx, yy, zz, xy, xz, yz = b * c - f * f, a * c - e * e, a * b - d * d, e * f - c * d, d * f - b * e, d * e - a * f
    scale = _PACE / (whole * (a * xx + d * xy + e * xz))
    x, y, z = xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z
    return _shortened(scale * x, scale * y, scale * z, _MOST_STEP)


@helper
def _slide(crown: Crown, state: State, limb: int) -> None:
    index, sums, pull, square = _on_trunk(crown, state, limb)[0], state.sums[limb], 0.0, 1e-300
    for axis in range(3):
        tangent = (crown.trunk[index + 1, axis] - crown.trunk[index, axis]) * (len(crown.trunk) - 1)
        pull, square = pull + tangent * sums[_PULL + axis], square + tangent * tangent
    place = crown.attachments[limb]
    slide = state.slides[limb] + _PACE * pull / (square * sums[_MASS])
    state.slides[limb] = min(max(slide, -min(_MOST_SLIDE, place / 2)), min(_MOST_SLIDE, (1 - place) / 2))


@kernel
def pull_crown(crown: Crown, state: State, pulls: Floats, masses: Floats) -> None:
    """Level by level, each limb makes the move that best answers the pulls on all that it carries."""
    for depth in range(1, crown.depths[-1] + 1):
        for limb in range(len(crown.parents)):
            for column in range(SUMS):
                state.sums[limb, column] = 0.0
        for point in range(len(pulls)):
            limb = _limb_of(crown, point, depth)
            if limb >= 0:
                (x, y, z), sums, pull, mass = _arm(state, point, limb), state.sums[limb], pulls[point], masses[point]
                for column, value in enumerate((x * x, y * y, z * z, x * y, x * z, y * z)):
                    sums[column] += mass * value
                torque = cross((x, y, z), (pull[0], pull[1], pull[2]))
                for axis in range(3):
                    sums[_TORQUE + axis] += torque[axis]
                    sums[_PULL + axis] += pull[axis]
                sums[_MASS] += mass
        for limb in range(len(crown.parents)):
            sums, turn = state.sums[limb], state.turns[limb]
            if sums[_XX] + sums[_YY] + sums[_ZZ] > 0:
                if depth == 1:
                    _slide(crown, state, limb)
                x, y, z = _best_turn(sums)
                x, y, z = _shortened(turn[0] + x, turn[1] + y, turn[2] + z, _MOST_TURN)
                sums[_TORQUE], sums[_TORQUE + 1], sums[_TORQUE + 2] = x - turn[0], y - turn[1], z - turn[2]
                turn[0], turn[1], turn[2] = x, y, z
        for point in range(len(pulls)):  # the next level answers what is left
            limb = _limb_of(crown, point, depth)
            if limb >= 0:
                (x, y, z), step = _arm(state, point, limb), state.sums[limb, _TORQUE:]
                moved = cross((step[0], step[1], step[2]), (x, y, z))
                for axis in range(3):
                    pulls[point, axis] -= masses[point] * moved[axis]
