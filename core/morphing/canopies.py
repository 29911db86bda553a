"""A solid canopy in a morph. It takes an outline between its own and the other tree's, so that one crown is seen."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kernels.anchors import CANOPY, WOOD
from ..support.arrays import TINY, Floats, lerp_at, norm, unit
from ..surfaces.skinning import anchors_on, vertices_on
from ..trees.skin import Patch, Skin
from ..trees.tree import Tree

_SWELL = 0.35  # of the time from one tree to the next: for a canopy to reach its size, to round off, or to widen
_OVERLAP = 1.5  # how much sooner one canopy widens than the other narrows, so that no waist forms between them
_LETS_GO = 0.5  # a canopy's share, below which its underside rises: the other's trunk is by then there to carry it
_OUTLINE_POINTS = 400  # a rough hull is enough
_TOP = 0.1  # of a crown's half height: the depth of what counts as its top
_THINNEST = 0.1  # of a crown's largest side: the least for the others
_CORE = 0.3 * np.vstack([np.eye(3), -np.eye(3)])  # within every hull, so that a flat or lopsided crown has a middle


class _Crown(NamedTuple):
    """A tree's foliage on a pose. Boxed points run from -1 at `low` to 1 at `high`."""

    low: Floats
    high: Floats
    seat: Floats  # the point of its wood that is nearest to its middle
    apex: Floats  # (2,), boxed: its top, seen from above
    planes: Floats  # (faces, 3): its hull is where `planes @ boxed <= 1`

    def reach(self, boxed: Floats) -> Floats:
        """(points, 1): how far the hull is from the middle, in each point's direction."""
        return 1 / np.maximum((unit(boxed) @ self.planes.T).max(axis=1, keepdims=True), TINY)


def is_one_canopy(patches: list[Patch]) -> bool:
    """Whether the crown is solid and sits on the trunk. Lumps on limbs, and large cards, come and go as leaves do."""
    if len(patches) != 1 or CANOPY not in patches[0].bound.kinds:
        return False
    bound, anchors = patches[0].bound, patches[0].bound.anchors
    materials = np.unique(bound.mesh.face_materials[bound.face_kinds == CANOPY])
    seats = anchors.handles[anchors.hubs[anchors.kinds == CANOPY], 0]
    return not (bound.station_branches[seats].any() or any(bound.mesh.materials[k].see_through for k in materials))


def in_one_outline(ends: list[list[Patch]], solid: list[bool], pose: Tree, progress: float) -> list[list[Patch]]:
    """The patches of a leg's two trees, with each `solid` crown reshaped and scaled."""
    shares, worn = (1 - progress, progress), list(ends)
    if not all(Skin(tuple(patches)).has_foliage for patches in ends):  # on a bare tree it spreads from the top
        own = solid.index(True)
        (patch,) = ends[own]
        now = anchors_on(patch, pose)
        worn[own] = [_placed(patch, now, now, pose.tips[0], shares[own])]
        return worn
    crowns = [_crown(patches, pose) for patches in ends]
    low, high = _shared_box(crowns, shares, solid)
    seat, apex = np.dot(shares, [each.seat for each in crowns]), np.dot(shares, [each.apex for each in crowns])
    for own in np.flatnonzero(solid).tolist():
        (patch,), share, crown = ends[own], shares[own], crowns[own]
        now = anchors_on(patch, pose)
        boxed = 2 * (now - crown.low) / (crown.high - crown.low) - 1
        if all(solid):
            boxed, scale = _wiped(boxed, crown, crowns[1 - own], apex, share, bool(own)), min(share / _SWELL, 1)
        else:  # it soon rounds off, and stays as the leaves' core
            boxed, scale = boxed * (1 + min((1 - share) / _SWELL, 1) * (1 / crown.reach(boxed) - 1)), share
        worn[own] = [_placed(patch, now, low + (boxed + 1) / 2 * (high - low), seat, scale)]
    return worn


def _wiped(boxed: Floats, own: _Crown, other: _Crown, apex: Floats, share: float, arrives: bool) -> Floats:
    """On the blend of the two hulls. From the bottom up, one canopy widens and the other narrows onto the axis."""
    heights = (boxed[:, 2:].clip(-1, 1) + 1) / 2
    delays = (1 - _SWELL) * (heights if arrives else 1 - heights)
    widths = (_OVERLAP * (share - delays) / _SWELL).clip(0, 1)
    blended = boxed * (share + (1 - share) * other.reach(boxed) / own.reach(boxed))
    blended[:, :2] = heights * apex + widths * (blended[:, :2] - heights * own.apex)
    return blended


def _placed(patch: Patch, now: Floats, places: Floats, seat: Floats, scale: float) -> Patch:
    """With its foliage's anchors moved from `now` to `places`, both in the world, and then scaled about the seat."""
    anchors = patch.bound.anchors
    moves, hubs = (places - now) * (anchors.kinds != WOOD)[:, None], anchors.hubs[anchors.kinds == CANOPY]
    moves[hubs] = seat - now[hubs]
    shifts = moves @ np.linalg.inv(patch.turn).T + (0 if patch.shifts is None else patch.shifts)
    return replace(patch, shifts=shifts, leafiness=patch.leafiness * scale)


def _crown(patches: list[Patch], pose: Tree) -> _Crown:
    from scipy.spatial import ConvexHull  # slow to load, and most morphs have no canopy

    foliage, wood = [], [pose.points[:1]]
    for patch in patches:
        bound, in_full = patch.bound, replace(patch, leafiness=np.ones(len(patch.index)))
        foliage.append(vertices_on(in_full, pose)[bound.vertex_kinds != WOOD])
        wood.append(lerp_at(pose.points, patch.index, patch.weight)[~bound.stations.guides])
    points, seats = np.vstack(foliage), np.vstack(wood)
    middle, sides = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0)
    halves = np.maximum(sides, _THINNEST * (sides.max() or pose.extent)) / 2
    boxed = (points - middle) / halves
    faces = ConvexHull(np.vstack([boxed[:: len(boxed) // _OUTLINE_POINTS + 1], _CORE])).equations
    apex = np.average(boxed[:, :2], axis=0, weights=np.exp(boxed[:, 2] / _TOP))
    seat = seats[norm(seats - middle).argmin()]
    return _Crown(middle - halves, middle + halves, seat, apex, faces[:, :3] / -faces[:, 3:])


def _shared_box(crowns: list[_Crown], shares: tuple[float, float], solid: list[bool]) -> tuple[Floats, Floats]:
    low, high = np.dot(shares, [each.low for each in crowns]), np.dot(shares, [each.high for each in crowns])
    lower = int(crowns[1].low[2] < crowns[0].low[2])
    if solid[lower]:
        held = min(shares[lower] / _LETS_GO, 1)
        low[2] = held * crowns[lower].low[2] + (1 - held) * crowns[1 - lower].low[2]
    return low, high
