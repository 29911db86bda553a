"""A frame that follows one place on a limb through the poses of a morph."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..support.arrays import TINY, Floats, Ints, dot, norm, owners_of, perpendicular, unit

_WINDOW = 0.1  # of the limb's length, to either side: its direction is that of this chord
_UNBORN = 1e-3  # of the chord where it is longest: a shorter one has no direction of its own


class Limbs(NamedTuple):
    """The axes of a tree's branches in each of its poses."""

    points: Floats  # (poses, points, 3)
    radii: Floats  # (poses, points)
    offsets: Ints  # (branches + 1,)
    ids: Ints  # (branches,), as the attribute "branch_id" has them


class Seat(NamedTuple):
    """`position` is the index of a point, plus the fraction of the way to the next."""

    branch: int
    position: float
    clearance: float  # from the bark to the place that was asked for


def seat_near(limbs: Limbs, weights: Floats, place: Floats) -> Seat:
    """On the limb whose bark is nearest to the place, in the blend of the poses that has these weights."""
    points = np.tensordot(weights, limbs.points, 1)
    radii = weights @ limbs.radii
    owners = owners_of(limbs.offsets)
    steps = np.diff(points, axis=0)
    fractions = (dot(place - points[:-1], steps) / np.maximum(dot(steps, steps), TINY)).clip(0, 1)
    distances = norm(points[:-1] + fractions[:, None] * steps - place)
    is_wood = (np.diff(owners) == 0) & (norm(steps) > 1e-6 * np.ptp(points, axis=0).max())
    clearances = np.where(is_wood, distances - radii[:-1] - fractions * np.diff(radii), np.inf)
    best = int(clearances.argmin())
    return Seat(int(owners[best]), best + float(fractions[best]), float(clearances[best]))


def frames_at(limbs: Limbs, seat: Seat) -> tuple[Floats, Floats, float]:
    """The (poses, 3) origins and (poses, 3, 3) axes, X along the limb; and the fraction of the limb's length.

    The frame turns as little as it can from pose to pose, so it never spins about the limb.
    """
    first, last = limbs.offsets[seat.branch : seat.branch + 2]
    points, positions = limbs.points[:, first:last], np.arange(first, last)
    steps = norm(np.diff(points, axis=1))
    lengths = np.append(0, np.cumsum(steps[steps.sum(axis=1).argmax()]))
    along = float(np.interp(seat.position, positions, lengths / lengths[-1]))

    def at(position: float) -> Floats:
        return np.einsum("k,pki->pi", (1 - np.abs(positions - position)).clip(0), points)

    before, after = np.interp([along - _WINDOW, along + _WINDOW], lengths / lengths[-1], positions)
    chords = at(after) - at(before)
    born = np.flatnonzero(norm(chords) > _UNBORN * norm(chords).max())
    directions = unit(chords[born[np.abs(born - np.arange(len(chords))[:, None]).argmin(axis=1)]])
    sides = [perpendicular(directions[0])]
    for old, new in pairwise(directions):  # parallel transport
        side = sides[-1] - (sides[-1] @ new) / max(1 + old @ new, 1e-6) * (old + new)
        sides.append(unit(side - (side @ new) * new))
    return at(seat.position), np.stack([directions, sides, np.cross(directions, sides)], axis=1), along
