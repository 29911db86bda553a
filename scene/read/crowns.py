"""Foliage that is an object of its own, beside its trunk and not under it: which trunk it belongs to."""

from collections.abc import Sequence
from functools import cached_property

import bpy
import numpy as np
from bpy.types import Object
from mathutils.bvhtree import BVHTree

from ...core.support.arrays import Floats, norm, offsets_of
from ...core.trees.roles import ROLE, sounds_like_foliage
from ..support import buffers, own_materials, records
from . import drawn

# All are fractions of the trunk's height.
_LIFT = 0.05  # what looks like foliage starts this far above the trunk's foot, or else shares its origin
_HIGH_LIFT = 0.2  # and so far what does not
_NEAR = 0.08  # from the bark
_NEAR_FOR_PLAIN = 0.2  # of that, for what does not look like foliage and so might be anything
_TOUCHING = 0.025  # foliage that reaches the ground lies this close to the bark; a bush beside it does not
_SAME_ORIGIN = 0.01  # exporters round, so origins need not be equal
_HEADROOM = 3  # cones may be stacked this high above the trunk's top
_HANGING_HEIGHTS = (0.5, 2.5)  # a crown that reaches the ground is about as tall as its trunk
_SLENDER = 0.5  # the width of the lowest quarter; a hill or a pot is no trunk
_FOOT = 0.1  # the lowest slice, whose width tells a trunk from a skirt of boughs
_LOWEST_SKIRT = 0.15  # how far below the foot a crown of any material may hang
_SKIRT_HEIGHT = 0.8  # a crown that starts on the ground reaches this high; a pot or a rock does not

_SQUAT = 0.4, 1.3  # the height of a stone, in widths
_ROUND = 0.5  # of its radius: no vertex of a stone is nearer to its middle
_SOLE, _SOLE_WIDTH = 0.02, 0.4  # of its own height and width: the lowest slice of what has a trunk is no wider
_STOUTEST = 0.12  # of its height: the radius of a foot
_SKIRT = 3  # widths of the trunk's foot: a crown round it is wider
_CENTRED = 0.2  # of the crown's width, from its middle to the trunk's
_WIDEST = 4  # heights of the whole tree: what is wider is the ground, or a wood
_SHORTEST_TRUNK = 0.15  # of the crown's height; what is shorter is a stone or a stump under it
_SAMPLED_FACES, _SEARCHED_MEMBERS = 24, 8  # enough to tell trunks apart, and quick in a large scene
_CLOSEST_FRACTION = 0.3  # a trunk is judged by the faces nearest to it, since much of a crown is far from any bark
_LEAFY_TRUNK_COST = 10  # a trunk that has leaves already must be so many times nearer to win
_FAR = 1e30  # stands for no bark at all, as a quantile of infinities is NaN
_CHAIN_ROUNDS = 8  # bounded, since two parts may each seem to carry the other

# How leafy a material or a unit is: not at all, perhaps (see-through, or by the object's name), or by its own word.
_PLAIN, _MAYBE_LEAFY, _LEAFY = 0, 1, 2


class _Unit:
    """An object with all under it."""

    def __init__(self, top: Object, members: list[Object], leafiness: dict[bpy.types.Material, int]) -> None:
        self.top, self.members = top, members
        lows, highs = zip(*map(drawn.box_of, members), strict=True)
        self.low, self.high = np.min(lows, axis=0), np.max(highs, axis=0)
        self.height, self.origin = self.high[2] - self.low[2], np.array(top.matrix_world.translation)
        scores = []
        for each in members:
            own = [leafiness[material] for material in own_materials.materials_on(each) if material] or [_PLAIN]
            leafy_by_name = min(own) == _PLAIN and sounds_like_foliage(each.name)
            scatters = drawn.is_only_instances(each) and not drawn.instances_collection(each)
            scores += [_MAYBE_LEAFY] if leafy_by_name or scatters else own
        self.is_mesh = all(
            (each.type == "MESH" or drawn.is_only_instances(each)) and not records.is_made(each) for each in members
        )
        self.width = (self.high - self.low)[:2].max()
        self.leafiness = min(scores) if self.is_mesh else _PLAIN
        self.has_leaves = max(scores) > _PLAIN

    @cached_property
    def materials(self) -> set[bpy.types.Material]:
        return {each for member in self.members for each in own_materials.materials_on(member) if each}

    @cached_property
    def points(self) -> Floats:
        return np.vstack([drawn.points_of(each) for each in self.members])

    @cached_property
    def may_be_wood(self) -> bool:
        if any(map(records.is_made, self.members)) or all(map(drawn.is_only_instances, self.members)):
            return False
        if not _SQUAT[0] * self.width < self.height < _SQUAT[1] * self.width or not len(self.points):
            return True
        radii = norm(self.points - (self.low + self.high) / 2)
        return bool(radii.min() < _ROUND * radii.max() or any(each.type != "MESH" for each in self.members))

    @cached_property
    def is_slender(self) -> bool:
        if not len(self.points):
            return True
        foot = self.points[self.points[:, 2] <= self.points[:, 2].min() + self.height / 4, :2]
        return bool(2 * np.median(norm(foot - foot.mean(axis=0))) < _SLENDER * self.height)

    @property
    def is_trunk(self) -> bool:
        return self.leafiness != _LEAFY and self.may_be_wood and self.is_slender

    @cached_property
    def stands_on_origin(self) -> bool:
        """Whether a ring of vertices lies close round its origin, or round a foot that is sunk below that."""
        spokes = self.points - self.origin
        depth = self.origin[2] - self.low[2]
        if self.leafiness or depth > self.height / 2:
            return False
        is_level = np.abs(spokes[:, 2]) < _SOLE * self.height
        is_level |= (spokes[:, 2] + depth < _SOLE * self.height) & (0 < depth < _LOWEST_SKIRT * self.height)
        near = spokes[is_level & (norm(spokes[:, :2]) < _STOUTEST * self.height), :2]
        if len(near) < 3 or not np.ptp(near, axis=0).all():  # the middle of a skirt is one point
            return False
        return bool(norm(near.min(axis=0) + near.max(axis=0)) / 2 < _LIFT * self.height)

    @cached_property
    def foot_width(self) -> float:
        """Of its lowest slice; 0 for a curve."""
        heights = self.points[:, 2]
        return (
            float(np.ptp(self.points[heights <= heights.min() + _FOOT * self.height, :2], axis=0).max())
            if len(heights)
            else 0.0
        )

    @cached_property
    def _barks(self) -> list[tuple[Object, BVHTree]]:
        graph = bpy.context.evaluated_depsgraph_get()
        shown = [each for each in self.members if each.evaluated_get(graph).is_evaluated]
        return [(each, tree) for each in shown[:_SEARCHED_MEMBERS] if (tree := _search_tree(each, graph))]

    @cached_property
    def probes(self) -> list[Floats]:
        """The corners and the middles of the edges of some of its faces; of instances, their places."""
        meshes = [each for each in self.members if each.type == "MESH" and len(each.data.polygons)]
        if not meshes:
            return list(self.points[:: len(self.points) // _SAMPLED_FACES + 1, None])
        firsts, found = offsets_of([len(each.data.polygons) for each in meshes]), []
        for index in np.unique(np.linspace(0, firsts[-1] - 1, _SAMPLED_FACES).astype(np.int64)):
            owner = np.searchsorted(firsts, index, "right") - 1
            member = meshes[owner]
            face = member.data.polygons[index - firsts[owner]]
            corners = np.array([member.data.vertices[each].co for each in face.vertices[:4]])
            found.append(
                buffers.to_world(member.matrix_world, np.vstack([corners, (corners + np.roll(corners, 1, 0)) / 2]))
            )
        return found

    def distances_to(self, trunk: "_Unit") -> Floats:
        """From each sampled face to the trunk's bark."""
        gaps = np.full(max(len(self.probes), 1), np.inf)
        for member, search in trunk._barks:
            inverse, scale = member.matrix_world.inverted_safe(), buffers.scale_of(member.matrix_world)
            for face, points in enumerate(self.probes):
                hits = map(search.find_nearest, buffers.to_world(inverse, points).tolist())
                distances = [scale * distance for *_, distance in hits if distance is not None]
                gaps[face] = min([gaps[face], *distances])
        return gaps


def _search_tree(member: Object, graph: bpy.types.Depsgraph) -> BVHTree | None:
    try:
        return BVHTree.FromObject(member, graph)
    except ValueError:  # it draws no faces
        return None


def trunks_of(groups: dict[Object, list[Object]]) -> dict[Object, Object]:
    """`groups` has sibling objects, each with the curves and meshes in it. For those that are a crown: their trunk."""
    materials = {
        each for members in groups.values() for member in members for each in own_materials.materials_on(member) if each
    }
    leafiness = {each: _leafiness(each) for each in materials}
    units = [_Unit(top, members, leafiness) for top, members in groups.items() if members]
    if len(units) < 2:
        return {}
    lows, highs = np.array([unit.low for unit in units]), np.array([unit.high for unit in units])
    heights = highs[:, 2] - lows[:, 2]
    # (units, 3): the box in which each could have a crown, wider than its own and much taller.
    reach_lows = lows - np.outer(heights, (_NEAR, _NEAR, 0))
    reach_highs = highs + np.outer(heights, (_NEAR, _NEAR, _HEADROOM))
    carriers: dict[_Unit, list[_Unit]] = {}
    surrounded: dict[_Unit, list[_Unit]] = {}
    for crown in (unit for unit in units if unit.is_mesh):
        reaching = ((crown.low <= reach_highs) & (crown.high >= reach_lows)).all(axis=1)
        reaching &= (lows[:, 2] < crown.low[2] + _LOWEST_SKIRT * heights) | (crown.leafiness > _PLAIN)
        reaching &= crown.width < _WIDEST * np.maximum(crown.high[2] - lows[:, 2], heights)
        trunks = [units[index] for index in np.flatnonzero(reaching & (heights > _SHORTEST_TRUNK * crown.height))]
        trunks = [each for each in trunks if each is not crown]
        carriers[crown] = [each for each in trunks if _may_carry(each, crown)]
        surrounded[crown] = [each for each in trunks if _surrounds(crown, each)]
    found = {}
    for crown in carriers:
        # Two parts of one crown may each seem to carry the other. What carries them both is the trunk.
        rivals = {*carriers[crown], *surrounded[crown]}
        lowest = {each for each in rivals if rivals.isdisjoint(carriers.get(each, ()))} or rivals
        trunk = _chosen_trunk(
            crown, *([each for each in kind[crown] if each in lowest] for kind in (carriers, surrounded))
        )
        if trunk:
            found[crown.top] = trunk.top
    _add_lowest_tiers(units, found)
    for top in found:  # a limb can carry a twig, and hang from the trunk itself
        for _ in range(_CHAIN_ROUNDS):
            found[top] = found.get(found[top], found[top])
    return found


def _chosen_trunk(crown: _Unit, carriers: list[_Unit], surrounded: list[_Unit]) -> _Unit | None:
    """A trunk up its middle outranks a neighbour, and the slenderest outranks a stone or a lower tier."""
    is_outranked = any(not each.leafiness for each in surrounded) and set(carriers).isdisjoint(surrounded)
    trunk = None if is_outranked else _best_trunk(crown, carriers)
    return trunk or min(surrounded, key=lambda each: each.width / each.height, default=None)


def _add_lowest_tiers(units: list[_Unit], found: dict[Object, Object]) -> None:
    """A low ring round a trunk's foot could be a pot, unless it has the material of that trunk's crown."""
    by_top = {unit.top: unit for unit in units}
    materials: dict[Object, set[bpy.types.Material]] = {}
    for crown, top in found.items():
        materials.setdefault(top, set()).update(by_top[crown].materials)
    for tier in (each for each in units if each.is_mesh and each.top not in found and each.top not in materials):
        for top in (top for top, own in materials.items() if tier.materials and tier.materials <= own):
            trunk = by_top[top]
            is_level = abs(tier.low[2] - trunk.low[2]) < _LOWEST_SKIRT * trunk.height
            if is_level and _is_centred_on(tier, trunk) and tier.foot_width > _SKIRT * trunk.foot_width > 0:
                found[tier.top] = top


def _is_centred_on(crown: _Unit, trunk: _Unit) -> bool:
    apart = np.abs(crown.low + crown.high - trunk.low - trunk.high)[:2] / 2
    return bool((apart < _CENTRED * (crown.high - crown.low)[:2]).all())


def _has_own_foot(crown: _Unit, trunk: _Unit) -> bool:
    """Whether it stands on a trunk of its own, as another tree that was imported to the same place does."""
    if len(crown.members) > _SEARCHED_MEMBERS or not len(crown.points):
        return False
    if crown.stands_on_origin and abs(crown.origin[2] - trunk.origin[2]) <= _SAME_ORIGIN * trunk.height:
        return True  # however far the limbs of either hang below the ground
    if abs(crown.low[2] - trunk.low[2]) > _LIFT * trunk.height:
        return False
    sole = crown.points[crown.points[:, 2] <= crown.points[:, 2].min() + _SOLE * crown.height, :2]
    return bool(np.ptp(sole, axis=0).max() < _SOLE_WIDTH * crown.width)


def _surrounds(crown: _Unit, trunk: _Unit) -> bool:
    """By shape alone: the trunk runs up the middle of the crown, which has no foot of its own."""
    if not (trunk.may_be_wood and _is_centred_on(crown, trunk) and len(crown.points)) or _has_own_foot(crown, trunk):
        return False
    if not (trunk.is_slender or (crown.foot_width > _SKIRT * trunk.foot_width and not crown.is_slender)):
        return False
    if trunk.has_leaves and trunk.leafiness == _PLAIN:  # it is a whole tree already
        return False
    if crown.leafiness > _PLAIN and trunk.leafiness == _LEAFY:  # two crowns
        return False
    if crown.low[2] - trunk.low[2] >= _LIFT * trunk.height:
        return bool(crown.low[2] < trunk.high[2] and crown.width > _SKIRT * trunk.foot_width)
    is_tall = crown.high[2] - trunk.low[2] > _SKIRT_HEIGHT * trunk.height
    is_level = trunk.low[2] - crown.low[2] < _LOWEST_SKIRT * trunk.height
    return bool(is_tall and is_level and crown.foot_width > _SKIRT * trunk.foot_width > 0)


def _leafiness(material: bpy.types.Material) -> int:
    role = material.get(ROLE)
    if role:
        return _LEAFY if role == "foliage" else _PLAIN
    if sounds_like_foliage(material.name):
        return _LEAFY
    return _MAYBE_LEAFY if own_materials.is_see_through(material) else _PLAIN


def _shares_origin(trunk: _Unit, crown: _Unit) -> bool:
    return bool(norm(trunk.origin - crown.origin) <= _SAME_ORIGIN * trunk.height)


def _may_carry(trunk: _Unit, crown: _Unit) -> bool:
    lift = (crown.low[2] - trunk.low[2]) / trunk.height
    if lift < (_LIFT if crown.leafiness else _HIGH_LIFT):
        return _hangs_from(trunk, crown)
    return trunk.leafiness < max(crown.leafiness, _MAYBE_LEAFY) and trunk.is_trunk and not _has_own_foot(crown, trunk)


def _hangs_from(trunk: _Unit, crown: _Unit) -> bool:
    """For foliage that reaches the ground, as a willow's does, and so might be a bush beside the tree."""
    if trunk.has_leaves:
        return False
    least, most = _HANGING_HEIGHTS
    is_own = crown.leafiness == _LEAFY and _shares_origin(trunk, crown) and least < crown.height / trunk.height < most
    if not trunk.is_trunk:  # limbs that hang to the ground make its lowest quarter wide
        return is_own and trunk.may_be_wood and trunk.stands_on_origin
    if not crown.leafiness:  # it may be a stone, or the tree's own trunk: it must be up in the tree, and have no foot
        is_aloft = crown.low[2] - trunk.low[2] > _LIFT * trunk.height
        is_tall = crown.high[2] - trunk.low[2] > _SKIRT_HEIGHT * trunk.height
        if not (is_aloft or (is_tall and len(crown.points))) or _has_own_foot(crown, trunk):
            return False
    return bool(is_own or np.median(crown.distances_to(trunk)) < _TOUCHING * trunk.height)


def _best_trunk(crown: _Unit, trunks: Sequence[_Unit]) -> _Unit | None:
    def is_under(trunk: _Unit) -> bool:
        middle = (trunk.low + trunk.high)[:2] / 2
        return bool(((crown.low[:2] <= middle) & (middle <= crown.high[:2])).all())

    certain = [each for each in trunks if is_under(each) and (crown.leafiness or not each.has_leaves)]
    if len(trunks) == 1 and certain:
        return trunks[0]
    costs: dict[_Unit, float] = {}
    for trunk in trunks:
        gaps = crown.distances_to(trunk)
        if trunk in certain or gaps.min() < _NEAR * trunk.height * (1 if crown.leafiness else _NEAR_FOR_PLAIN):
            gap = float(np.quantile(gaps.clip(max=_FAR), _CLOSEST_FRACTION))
            costs[trunk] = gap * _LEAFY_TRUNK_COST if trunk.has_leaves else gap
    return min(costs, key=costs.__getitem__, default=None)
