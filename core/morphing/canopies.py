"""A solid canopy in a morph. It takes an outline between its own and the other tree's, so that one crown is seen."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..editing.canopies import displace_canopy
from ..kernels.anchors import CANOPY, WOOD
from ..support.arrays import TINY, Floats, lerp_at, norm, unit
from ..surfaces.skinning import anchors_on, vertices_on
from ..trees.skin import Patch, Skin
from ..trees.tree import Tree

_RAMP = 0.35  # of the time from one tree to the next: for a canopy to reach its size, to round off, or to widen
_OVERLAP = 1.5  # how much sooner one canopy widens than the other narrows, so that no waist forms between them
_LIFT_BELOW = 0.5  # a canopy's weight, below which its underside rises: by then the other tree's trunk has grown in
_OUTLINE_POINTS = 400  # a rough hull is enough
_TOP = 0.1  # of a crown's half height: the depth of what counts as its top
_THINNEST = 0.1  # of a crown's largest side: the least for the others
_CORE = 0.3 * np.vstack([np.eye(3), -np.eye(3)])  # within every hull, so that a flat or lopsided crown has a middle


class _Crown(NamedTuple):
    """A tree's foliage on a pose. Local coordinates run from -1 at `low` to 1 at `high`."""

    low: Floats
    high: Floats
    pivot: Floats  # the point of its wood that is nearest to its middle
    apex: Floats  # (2,), in local coordinates: its top, seen from above
    planes: Floats  # (faces, 3): its hull is where `planes @ local <= 1`

    def reach(self, local: Floats) -> Floats:
        """(points, 1): how far the hull is from the middle, in each point's direction."""
        return 1 / np.maximum((unit(local) @ self.planes.T).max(axis=1, keepdims=True), TINY)


def is_one_canopy(patches: list[Patch]) -> bool:
    """Whether the crown is solid and sits on the trunk. Lumps on limbs, and large cards, come and go as leaves do."""
    if len(patches) != 1 or CANOPY not in patches[0].bound.kinds:
        return False
    bound = patches[0].bound
    materials = np.unique(bound.mesh.face_materials[bound.face_kinds == CANOPY])
    pivots = bound.anchors.handles[bound.anchors.hubs[bound.anchors.kinds == CANOPY], 0]
    return not (bound.station_branches[pivots].any() or any(bound.mesh.materials[k].see_through for k in materials))


def in_one_outline(ends: list[list[Patch]], solid: list[bool], pose: Tree, progress: float) -> list[list[Patch]]:
    """The patches of a leg's two trees, with each `solid` crown reshaped and scaled."""
    weights = np.array([1 - progress, progress])
    reshaped = list(ends)
    if not all(Skin(tuple(patches)).has_foliage for patches in ends):  # on a bare tree it spreads from the top
        own = solid.index(True)
        (patch,) = ends[own]
        posed = anchors_on(patch, pose)
        reshaped[own] = [_placed(patch, posed, posed, pose.tips[0], weights[own])]
        return reshaped
    crowns = [_crown(patches, pose) for patches in ends]
    low, high, pivot, apex = (weights @ np.array(pair) for pair in zip(crowns[0][:4], crowns[1][:4], strict=True))
    lower = int(crowns[1].low[2] < crowns[0].low[2])
    if solid[lower]:
        low[2] = np.interp(weights[lower], [0, _LIFT_BELOW], [crowns[1 - lower].low[2], crowns[lower].low[2]])
    for own in np.flatnonzero(solid).tolist():
        (patch,) = ends[own]
        weight = weights[own]
        crown = crowns[own]
        posed = anchors_on(patch, pose)
        local: Floats = 2 * (posed - crown.low) / (crown.high - crown.low) - 1
        if all(solid):
            local = _wiped(local, crown, crowns[1 - own], apex, weight, bool(own))
            scale = min(weight / _RAMP, 1)
        else:  # it soon rounds off, and stays as the leaves' core
            local = local * (1 + min((1 - weight) / _RAMP, 1) * (1 / crown.reach(local) - 1))
            scale = weight
        reshaped[own] = [_placed(patch, posed, low + (local + 1) / 2 * (high - low), pivot, scale)]
    return reshaped


def _wiped(local: Floats, own: _Crown, other: _Crown, apex: Floats, weight: float, arrives: bool) -> Floats:
    """On the blend of the two hulls. From the bottom up, one canopy widens and the other narrows onto the axis."""
    heights = (local[:, 2:].clip(-1, 1) + 1) / 2
    delays = (1 - _RAMP) * (heights if arrives else 1 - heights)
    widths = (_OVERLAP * (weight - delays) / _RAMP).clip(0, 1)
    blended = local * (weight + (1 - weight) * other.reach(local) / own.reach(local))
    blended[:, :2] = heights * apex + widths * (blended[:, :2] - heights * own.apex)
    return blended


def _placed(patch: Patch, posed: Floats, places: Floats, pivot: Floats, scale: float) -> Patch:
    """With its foliage's anchors moved from `posed` to `places`, both in the world, and then scaled about the pivot."""
    anchors = patch.bound.anchors
    moves = (places - posed) * (anchors.kinds != WOOD)[:, None]
    hubs = anchors.hubs[anchors.kinds == CANOPY]
    moves[hubs] = pivot - posed[hubs]
    return replace(displace_canopy(patch, moves), leafiness=patch.leafiness * scale)


def _crown(patches: list[Patch], pose: Tree) -> _Crown:
    from scipy.spatial import ConvexHull  # slow to load, and most morphs have no canopy

    foliage = []
    wood = [pose.points[:1]]
    for patch in patches:
        full_size = replace(patch, leafiness=np.ones(len(patch.index)))
        foliage.append(vertices_on(full_size, pose)[patch.bound.vertex_kinds != WOOD])
        wood.append(lerp_at(pose.points, patch.index, patch.weight)[~patch.bound.stations.guides])
    points = np.vstack(foliage)
    pivots = np.vstack(wood)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    sides = np.ptp(points, axis=0)
    halves = np.maximum(sides, _THINNEST * (sides.max() or pose.extent)) / 2
    local = (points - middle) / halves
    faces = ConvexHull(np.vstack([local[:: len(local) // _OUTLINE_POINTS + 1], _CORE])).equations
    apex = np.average(local[:, :2], axis=0, weights=np.exp(local[:, 2] / _TOP))
    pivot = pivots[norm(pivots - middle).argmin()]
    return _Crown(middle - halves, middle + halves, pivot, apex, faces[:, :3] / -faces[:, 3:])
