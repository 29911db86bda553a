"""The ends of limbs that lie inside a solid canopy. Left out between two such canopies, they cannot poke through."""

from dataclasses import replace

import numpy as np

from ...kernels.faces import last_hits
from ...support.arrays import Bools, Floats
from ...surfaces.bounding_boxes import boxes_of
from ...trees import hierarchy
from .legs import End
from .lumps import is_lump

_MARGIN = 0.015  # of the extent: so much of a limb stays beyond the place where it enters
_RAYS = np.array([(1, 0, -0.3), (-1, 0, -0.3), (0, 1, -0.3), (0, -1, -0.3), (0.01, 0.02, 1)])


def without_buried_wood(ends: tuple[End, End]) -> tuple[End, End]:
    """With guides in place of that wood, if both trees have lumps."""
    solid = [is_lump(each.surface) for each in ends if each.surface]
    if len(solid) < 2 or not all(each.any() for each in solid):
        return ends
    first, last = (
        replace(end, is_guide=end.is_guide | _buried(end, own)) for end, own in zip(ends, solid, strict=True)
    )
    return first, last


def _buried(end: End, solid: Bools) -> Bools:
    """Of each point of the pose: whether it is covered, and so is all the wood beyond it."""
    pose = end.state.pose
    is_seen = end.has_wood.copy()
    is_seen[end.has_wood] = ~_is_covered(end, solid, end.state.points[end.has_wood])
    is_seen[0] = True
    furthest = np.maximum.reduceat(np.where(is_seen, pose.fractions, -np.inf), pose.offsets[:-1])
    carries = np.flatnonzero(hierarchy.max_of_subtree(pose.parents, furthest >= 0))[1:]
    np.maximum.at(furthest, pose.parents[carries], pose.attachments[carries])
    beyond = (np.roll(pose.fractions, 1) - furthest[pose.owners]) * np.maximum(pose.lengths, 1e-30)[pose.owners]
    beyond[pose.offsets[:-1]] = np.where(furthest < 0, np.inf, 0)
    return end.has_wood & (beyond > _MARGIN * pose.extent)


def _is_covered(end: End, solid: Bools, points: Floats) -> Bools:
    """Whether every ray from each point meets a lump."""
    assert end.surface
    mesh = end.surface.mesh
    corners = mesh.vertices[mesh.triangles[end.surface.faces_of(solid)[mesh.triangle_faces]]]
    starts = np.repeat(points, len(_RAYS), axis=0)
    ends = starts + np.tile(_RAYS, (len(points), 1)) * 2 * end.state.pose.extent
    hits = np.full(len(starts), -1, np.int64)
    labels = np.zeros((len(corners), 3), np.int64)
    last_hits(boxes_of(corners)[0], labels, starts, ends, np.zeros(len(starts), np.int64), np.zeros(len(starts)), hits)
    return (hits >= 0).reshape(-1, len(_RAYS)).all(axis=1)
