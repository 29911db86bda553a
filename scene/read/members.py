"""Which objects make up the tree that the user points at."""

from collections.abc import Iterable
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Collection, Object

from ...core.support.arrays import Floats
from ..support import buffers, records
from ..support.records import LEAVES_KEY
from . import crowns, drawn, stand_ins
from .centre_lines import shapers
from .coarser_copies import coarser_copies

WOODEN = {"CURVE", "CURVES", "MESH", "ARMATURE", "POINTCLOUD"}
_TOUCH_MARGIN = 0.05  # of an object's size, since a limb may start a little off its parent
_CENTRAL = 0.2  # of an object's size, from its middle


class TreeMembers(NamedTuple):
    """`own` has the tree's objects, leaves and helpers too. `relatives` touch it, and may be other trees."""

    head: Object | Collection
    own: list[Object]
    relatives: list[Object]
    notes: list[str]


class _Siblings(NamedTuple):
    """The children of one object, or the objects without a parent in one collection."""

    objects: list[Object]
    trunks: dict[Object, Object]  # of each that is a crown
    finer: dict[Object, Object]  # of each that is a coarser copy


def could_be_wood(members: list[Object]) -> list[Object]:
    """Without bevel and taper objects, instanced leaves, and armatures that lie beside other wood."""
    helpers = {each for member in members if member.type == "CURVE" for each in shapers(member)}
    wood = [
        member
        for member in members
        if member.type in WOODEN and member not in helpers and not records.has(member, LEAVES_KEY)
        if not (member.parent and member.parent.instance_type in {"VERTS", "FACES"})
    ]
    return [member for member in wood if member.type != "ARMATURE"] or wood


def _touching(members: list[Object], seeds: list[Object]) -> list[Object]:
    """Those whose bounding boxes reach the seeds', directly or through others."""
    low, high = np.stack([buffers.box_of(member) for member in members], axis=1)  # each (members, 3)
    margin = _TOUCH_MARGIN * (high - low).max(axis=1, keepdims=True)
    low, high = low - margin, high + margin
    reached = np.isin([each.session_uid for each in members], [each.session_uid for each in seeds])
    waiting = np.flatnonzero(reached).tolist()
    for index in waiting:
        new = np.flatnonzero(~reached & (low <= high[index]).all(axis=1) & (high >= low[index]).all(axis=1))
        reached[new] = True
        waiting.extend(new)
    return [member for member, kept in zip(members, reached, strict=True) if kept]


class Surroundings:
    """Works out once, for the siblings of any number of objects, which of them are only parts of another."""

    def __init__(self) -> None:
        self._children: dict[Object | None, list[Object]] = {}
        for each in bpy.data.objects:
            if not records.has(each, records.SOCKET_KEY):  # what is attached to a tree is no part of it
                self._children.setdefault(each.parent, []).append(each)
        self._homes: dict[Object | frozenset[Collection], _Siblings] = {}

    def with_descendants(self, top: Object) -> list[Object]:
        found = [top]
        for each in found:
            found += self._children.get(each, ())
        return found

    def _siblings(self, member: Object) -> _Siblings:
        home = member.parent or frozenset(member.users_collection)
        if home not in self._homes:
            if isinstance(home, Object):
                siblings = self._children[home]
            else:
                siblings = list(dict.fromkeys(each for held in home for each in held.objects if not each.parent))
            solid = [each for each in siblings if not stand_ins.is_collision(each)] or siblings
            real = [each for each in solid if stand_ins.finest(each, solid) == each]
            finer = coarser_copies([each for each in real if self.with_descendants(each)], is_one_tree=False)
            groups = {each: _parts(self.with_descendants(each)) for each in real if each not in finer}
            self._homes[home] = _Siblings(siblings, crowns.trunks_of(groups), finer)
        return self._homes[home]

    def _head_among_siblings(self, member: Object) -> Object:
        siblings = self._siblings(member)
        finest = stand_ins.finest(member, siblings.objects)
        finest = siblings.finer.get(finest, finest)
        return siblings.trunks.get(finest, finest)

    def head_of(self, member: Object) -> Object:
        """The object that stands for its tree: the finest level for a coarser one, and the trunk for a crown."""
        if records.has(member, LEAVES_KEY) and member.parent:
            return member.parent
        if records.is_made(member) or _is_attached(member):
            return member
        for ancestor in reversed(stand_ins.lineage(member)[1:]):  # a crown may be a group of leaves
            if trunk := self._siblings(ancestor).trunks.get(ancestor):
                return trunk
        return self._head_among_siblings(member)

    def _beside(self, head: Object) -> list[Object]:
        """Its siblings that are its crowns or stand in for it, with their descendants."""
        tops = (each for each in self._siblings(head).objects if each != head and not records.is_made(each))
        return [part for top in tops if self._head_among_siblings(top) == head for part in self.with_descendants(top)]

    def members_of_tree(self, source: Object | Collection) -> TreeMembers:
        notes: list[str] = []
        if isinstance(source, Collection):
            parts = [each for each in source.all_objects if not _is_attached(each)]
            return TreeMembers(source, _shown(parts, notes), [], notes)
        head = self.head_of(source)
        if records.is_made(head):
            return TreeMembers(head, self.with_descendants(head), [], notes)
        own = [*self.with_descendants(head), *self._beside(head)]
        ancestors = stand_ins.lineage(head)[1:]
        for ancestor in ancestors:  # a group that holds only this tree may have its crown beside it
            if not set(own).issuperset(_parts(self.with_descendants(ancestor))):
                break
            own += self._beside(ancestor)
        own = _shown(own, notes)
        wood = could_be_wood(own)
        if not ancestors or not wood:
            return TreeMembers(head, own, [], notes)
        kin = could_be_wood(_shown([*self.with_descendants(ancestors[-1]), *self._beside(ancestors[-1])], notes))
        relatives = _touching(kin, wood) if kin else []
        known = set(own)
        return TreeMembers(head, own, [each for each in relatives if each not in known], list(dict.fromkeys(notes)))

    def could_be_tree(self, top: Object) -> bool:
        """False for a light, a camera, and an empty that has nothing but such under it."""
        return any(each.type in WOODEN or each.is_instancer for each in self.with_descendants(top))

    def trees_among(self, members: Iterable[Object]) -> list[Object]:
        """One object for each tree, in their order."""
        members = list(members)
        heads = dict.fromkeys(self.head_of(each) for each in _topmost(members))
        solid = [each for each in heads if not stand_ins.is_collision(each)] or list(heads)
        return _topmost(solid)


def _is_attached(member: Object) -> bool:
    return any(records.has(each, records.SOCKET_KEY) for each in stand_ins.lineage(member))


def _topmost(members: list[Object]) -> list[Object]:
    """Without those that are under another."""
    known = set(members)

    def is_under(member: Object) -> bool:
        return member.parent is not None and (member.parent in known or is_under(member.parent))

    return [each for each in members if not is_under(each)]


def _parts(members: list[Object]) -> list[Object]:
    """Those that could be a trunk or a crown."""
    wood = [each for each in could_be_wood(members) if each.type != "ARMATURE"]
    return wood + list(filter(drawn.instances_collection, members))


def _shown(members: list[Object], notes: list[str]) -> list[Object]:
    """What is drawn of them, at the finest level of detail."""
    return drawn.only_drawn(stand_ins.without_stand_ins(members, notes))


def origin_of(tree: TreeMembers) -> Floats | None:
    """The origin that a tree stands on, in the world: that of the topmost object over it which lies within its bounds.

    None where that origin is in the middle of its own mesh, as a primitive's is, and so tells nothing.
    """
    parts = _parts([*tree.own, *tree.relatives])
    if not parts:
        return None
    lows, highs = np.stack([drawn.box_of(each) for each in parts], axis=1)
    margin = _TOUCH_MARGIN * (highs.max(axis=0) - lows.min(axis=0)).max()
    lineage = stand_ins.lineage(tree.head if isinstance(tree.head, Object) else parts[lows[:, 2].argmin()])[::-1]
    origins = np.array([each.matrix_world.translation for each in lineage])
    is_within = ((origins >= lows.min(axis=0) - margin) & (origins <= highs.max(axis=0) + margin)).all(axis=1)
    top = int(is_within.argmax())
    low, high = buffers.box_of(lineage[top])
    is_central = (np.abs(origins[top] - (low + high) / 2) < _CENTRAL * (high - low)).all()
    return None if is_central and lineage[top].type == "MESH" else origins[top]


def members_of_tree(source: Object | Collection) -> TreeMembers:
    return Surroundings().members_of_tree(source)
