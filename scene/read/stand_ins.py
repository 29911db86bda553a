"""Objects that only stand in for a tree: its coarser levels of detail, and its collision meshes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...core.support.arrays import TINY
from ..support import buffers
from .coarser_copies import coarser_copies

_LEVEL = re.compile(
    r"[\s._-]*(?:LOD[\s_]?(\d+)|(?<![a-z])(high|low|billboard|impost[eo]r)(?:[\s_-]?poly)?(?![a-z]))", re.I
)
# Levels for what has no number: after any numbered one, a picture after that, and a collision mesh last.
_WORDS = {"high": 0, "low": 50}
_PICTURE_LEVEL, _COLLISION_LEVEL = 99, 1000
# A word of its own, as in Col-1, Oak_col and OakCol, but not in Colorado or Broccoli.
_COLLISION = re.compile(
    r"(?i:^(?:U(?:CX|BX|SP|CP)|MCDCX)_|collision|collider|hitbox|occluder|navmesh|convex[\s_-]?hull)"
    r"|(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:(?:conv)?coll?(?:only|mesh)?|phys(?:ics|x)?)(?![a-z])(?!(?<=[A-Z])[A-Z])"
)
_MOST_LISTED = 4


class Level(NamedTuple):
    name: str  # that all levels of a tree share
    rank: int  # 0 is the finest


def lineage(member: Object) -> list[Object]:
    return [member, *(lineage(member.parent) if member.parent else ())]


def names_collision(name: str) -> bool:
    return bool(_COLLISION.search(name))


def is_collision(member: Object) -> bool:
    return any(names_collision(each.name) for each in lineage(member))


def without_level(name: str) -> str:
    return _LEVEL.sub("", name)


def level_of(member: Object) -> Level:
    """By its own name or an ancestor's. A name that says nothing is the finest level."""
    for each in lineage(member):
        if found := _LEVEL.search(each.name):
            number, word = found.groups()
            rank = int(number) if number else _WORDS.get(word.lower(), _PICTURE_LEVEL)
            return Level(without_level(each.name), rank)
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
    if not rivals and level == _COLLISION_LEVEL:
        return _most_overlapped(member, others)
    return min(rivals, key=rivals.__getitem__, default=member)


def _most_overlapped(collision: Object, others: Sequence[Object]) -> Object:
    """For a collision mesh whose name tells nothing: the mesh whose box is most like its own, or itself."""
    meshes = [each for each in others if each.type == "MESH" and not is_collision(each) and not level_of(each).rank]
    if not meshes or collision.type != "MESH":
        return collision
    own = buffers.box_of(collision)
    lows, highs = np.stack([buffers.box_of(each) for each in meshes], axis=1)
    shared = (np.minimum(highs, own[1]) - np.maximum(lows, own[0])).clip(0).prod(axis=1)
    spanned = (np.maximum(highs, own[1]) - np.minimum(lows, own[0])).prod(axis=1)
    return meshes[np.argmax(shared / np.maximum(spanned, TINY))] if shared.any() else collision


def without_stand_ins(members: Sequence[Object], notes: list[str]) -> list[Object]:
    """Of the objects of one tree, or of one file."""
    solid = [each for each in members if not is_collision(each)] or list(members)
    levels = {each: level_of(each) for each in solid}
    named = {name for name, level in levels.values() if level}
    least = min((level for each, (name, level) in levels.items() if name in named or name != each.name), default=0)
    kept = [each for each in solid if levels[each].rank <= least and finest(each, solid) == each]
    coarser = coarser_copies(kept, is_one_tree=True)
    kept = [each for each in kept if each not in coarser]
    if len(kept) < len(members):
        left_out = [each.name for each in members if each not in kept]
        listed = ", ".join(left_out[:_MOST_LISTED])
        if len(left_out) > _MOST_LISTED:
            listed += ", …"
        notes.append(f"Used the finest level of detail, and left out the others and any collision mesh: {listed}.")
    return kept
