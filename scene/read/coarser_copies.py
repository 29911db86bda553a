"""Levels of detail that are not named as such, found by their shape."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from bpy.types import Object
from mathutils.bvhtree import BVHTree

from ...core.support.arrays import Floats, Ints, norm
from ...core.trees.roles import sounds_like_foliage
from ..support import buffers, records
from . import drawn

_COARSER = 0.6  # of the triangles
_MOST_PARTS = 16  # more meshes than this in one place are a tree's parts, and too many to compare in pairs
_SAMPLES = 200

# These are fractions of the tree's height. A coarse crown is rougher, but stands on the same ground.
_SAME_FOOT = 0.01
_SAME_BOX = np.array([(0.2, 0.2, _SAME_FOOT), (0.2, 0.2, 0.1)])  # the lowest corner, and the highest
_FOOT = 0.02  # the slice of the trunk that is compared
_SAME_SURFACE = 0.025  # how near most of each level's surface lies to the other's faces

_MOST = 0.75
_SAME_GIRTH = 2  # the ratio of the widths of the two feet, at most


def coarser_copies(members: Sequence[Object], is_one_tree: bool) -> dict[Object, Object]:
    """For each mesh that is a coarser copy of a tree among the others: the mesh that has that tree's foot.

    If the members are known to be one tree, a copy that shares a material with it need not follow its surface.
    """
    meshes = [each for each in members if each.type == "MESH" and len(each.data.polygons)]
    meshes = [each for each in meshes if not (records.is_made(each) or drawn.hides_own_faces(each))]
    if len(meshes) < 2:
        return {}
    boxes = np.array([buffers.box_of(each) for each in meshes])
    heights = boxes[:, 1, 2] - boxes[:, 0, 2]
    counts = np.array([len(each.data.loops) - 2 * len(each.data.polygons) for each in meshes])
    points = cache(lambda index: drawn.points_of(meshes[index]))
    search = cache(lambda index: _search_tree(meshes[index], points(index)))

    def lies_on(one: list[int], other: list[int], height: float) -> bool:
        samples = _samples(np.vstack([points(index)[_triangles(meshes[index])] for index in one])).tolist()
        reach = _SAME_SURFACE * height
        hits = [any(search(index).find_nearest(each, reach)[0] is not None for index in other) for each in samples]
        return bool(np.mean(hits) >= _MOST)

    def replaces(fine: list[int], coarse: int) -> bool:
        box = np.array([boxes[fine, 0].min(axis=0), boxes[fine, 1].max(axis=0)])
        height = box[1, 2] - box[0, 2]
        if counts[coarse] >= _COARSER * counts[fine].sum() or (np.abs(box - boxes[coarse]) >= height * _SAME_BOX).any():
            return False
        if _is_named_foliage(meshes[coarse]) and not all(_is_named_foliage(meshes[each]) for each in fine):
            return False  # dense leaves follow the surface of their twigs
        if not _same_foot(points(fine[0]), points(coarse), height):
            return False
        shared = set(meshes[fine[0]].data.materials) & set(meshes[coarse].data.materials)
        if is_one_tree and shared and len(fine) == 1:
            return bool(box[0, 2] - boxes[:, 0, 2].min() < _SAME_FOOT * height)
        return lies_on([coarse], fine, height) and lies_on(fine, [coarse], height)

    found = {}
    for coarse, (box, height) in enumerate(zip(boxes, heights, strict=True)):
        margin = _SAME_BOX.max() * height
        inside = ((boxes[:, 0] > box[0] - margin) & (boxes[:, 1] < box[1] + margin)).all(axis=1)
        is_level = np.abs(boxes[:, 0, 2] - box[0, 2]) < _SAME_FOOT * height
        stems = np.flatnonzero(inside & is_level & (counts > counts[coarse]))
        crowns = np.flatnonzero(inside & ~is_level).tolist()
        for stem in stems[np.argsort(-counts[stems])][:_MOST_PARTS].tolist():
            if replaces([stem], coarse) or (0 < len(crowns) < _MOST_PARTS and replaces([stem, *crowns], coarse)):
                found[meshes[coarse]] = meshes[stem]
                break
    for copy in found:  # each step leads to more triangles, so this ends
        while found[copy] in found:
            found[copy] = found[found[copy]]
    return found


def _is_named_foliage(member: Object) -> bool:
    names = [each.name for each in member.data.materials if each] or [member.name]
    return all(map(sounds_like_foliage, names))


def _triangles(member: Object) -> Ints:
    return buffers.get(member.data.loop_triangles, "vertices", 3, np.int32)


def _search_tree(member: Object, points: Floats) -> BVHTree:
    return BVHTree.FromPolygons(points.tolist(), _triangles(member).tolist(), all_triangles=True)


def _samples(corners: Floats) -> Floats:
    """The centres of some of the (n, 3, 3) triangles, evenly by area, so that a trunk weighs more than its twigs."""
    areas = np.cumsum(norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])))
    return corners[np.searchsorted(areas, np.linspace(0, areas[-1], _SAMPLES))].mean(axis=1)


def _same_foot(one: Floats, other: Floats, height: float) -> bool:
    """Whether two sets of vertices start from one trunk. A crown that hangs to the ground round it does not."""
    feet = [each[each[:, 2] <= each[:, 2].min() + _FOOT * height, :2] for each in (one, other)]
    widths = [np.ptp(each, axis=0).max() for each in feet]
    middles = [(each.min(axis=0) + each.max(axis=0)) / 2 for each in feet]
    return bool(max(widths) <= _SAME_GIRTH * min(widths) and norm(middles[0] - middles[1]) <= max(widths) / 2)
