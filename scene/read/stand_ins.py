"""Objects that only stand in for a tree: its coarser levels of detail, and its collision meshes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ..support import buffers

_LEVEL = re.compile(
    r"[\s._-]*(?:LOD[\s_]?(\d+)|(?<![a-z])(high|low|billboard|impost[eo]r)(?:[\s_-]?poly)?(?![a-z]))", re.I
)
# Levels for what has no number: after any numbered one, a picture after that, and a collision mesh last.
_WORDS = {"high": 0, "low": 50}
_PICTURE_LEVEL, _COLLISION_LEVEL = 99, 1000
_COLLISION = re.compile(r"^U(?:CX|BX|SP|CP)_|[_-](?:conv)?col(?:only)?(?:\.\d+)?$|collision|collider", re.I)
_COARSER = 0.6  # of the faces, for a level that is not named as one
_MOST_LEVELS = 16  # more meshes than this are a tree's parts, and too many to compare in pairs
# How far the boxes of two levels may differ, in heights: a coarse crown is rougher, but stands on the same ground.
_SAME_FOOT = 0.01
_SAME_BOX = np.array([(0.2, 0.2, _SAME_FOOT), (0.2, 0.2, 0.1)])  # the lowest corner, and the highest
_MOST_LISTED = 4


class Level(NamedTuple):
    name: str  # that all levels of a tree share
    rank: int  # 0 is the finest


def lineage(member: Object) -> list[Object]:
    return [member, *(lineage(member.parent) if member.parent else ())]


def is_collision(member: Object) -> bool:
    return any(_COLLISION.search(each.name) for each in lineage(member))


def level_of(member: Object) -> Level:
    """By its own name or an ancestor's. A name that says nothing is the finest level."""
    for each in lineage(member):
        if found := _LEVEL.search(each.name):
            number, word = found.groups()
            rank = int(number) if number else _WORDS.get(word.lower(), _PICTURE_LEVEL)
            return Level(_LEVEL.sub("", each.name), rank)
    return Level(member.name, 0)


def levels_in(group: object) -> list[Object]:
    """The meshes under an empty that are named as numbered levels of detail, the finest first."""
    children = group.children if isinstance(group, Object) and group.type == "EMPTY" else ()
    levels = (each for each in children if each.type == "MESH" and (found := _LEVEL.search(each.name)) and found[1])
    return sorted(levels, key=lambda each: level_of(each).rank)


def _plain(name: str) -> str:
    """Without the number that Blender adds to tell names apart."""
    return re.sub(r"\.\d{3,}$", "", name)


def finest(member: Object, others: Sequence[Object]) -> Object:
    """The finest level of the same tree among the others, or itself."""
    name, level = level_of(member)
    if is_collision(member):
        name, level = re.sub(r"_\d\d$", "", _COLLISION.sub("", _plain(name))).strip(" _-."), _COLLISION_LEVEL
    if not level:
        return member
    here = member.matrix_world.translation
    rivals = {}  # the finest wins, then the one of exactly this name, then the nearest
    for each in others:
        own = level_of(each)
        if own.rank < level and _plain(own.name) == _plain(name) and not is_collision(each):
            rivals[each] = own.rank, own.name != name, (each.matrix_world.translation - here).length
    return min(rivals, key=rivals.__getitem__, default=member)


def without_stand_ins(members: Sequence[Object], notes: list[str]) -> list[Object]:
    """Of the objects of one tree, or of one file."""
    solid = [each for each in members if not is_collision(each)] or list(members)
    levels = {each: level_of(each) for each in solid}
    named = {name for name, level in levels.values() if level}
    least = min((level for each, (name, level) in levels.items() if name in named or name != each.name), default=0)
    kept = [each for each in solid if levels[each].rank <= least and finest(each, solid) == each]
    kept = _without_coarser(kept)
    if len(kept) < len(members):
        left_out = [each.name for each in members if each not in kept]
        listed = ", ".join(left_out[:_MOST_LISTED])
        if len(left_out) > _MOST_LISTED:
            listed += ", …"
        notes.append(f"Used the finest level of detail, and left out the others and any collision mesh: {listed}.")
    return kept


def _without_coarser(members: list[Object]) -> list[Object]:
    """Levels with no such names stand on the same foot, are as tall, and share a material."""
    meshes = [each for each in members if each.type == "MESH" and len(each.data.polygons)]
    if not 1 < len(meshes) <= _MOST_LEVELS:
        return members
    boxes = {each: buffers.box_of(each) for each in meshes}
    floor = min(low[2] for low, _ in boxes.values())

    def replaces(fine: Object, coarse: Object) -> bool:
        foot, height = boxes[fine][:, 2] - floor
        alike = (np.abs(boxes[fine] - boxes[coarse]) < height * _SAME_BOX).all()
        shared = set(fine.data.materials) & set(coarse.data.materials)
        fewer = len(coarse.data.polygons) < _COARSER * len(fine.data.polygons)
        return bool(alike and shared and fewer and foot < _SAME_FOOT * height)

    return [each for each in members if each not in boxes or not any(replaces(other, each) for other in meshes)]
