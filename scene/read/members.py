"""Which objects make up the tree that the user points at."""

from collections.abc import Iterable
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Collection, Object

from ..support import buffers, records
from ..support.records import LEAVES_KEY
from . import crowns, stand_ins
from .centre_lines import shapers

WOODEN = {"CURVE", "CURVES", "MESH", "ARMATURE", "POINTCLOUD"}
_TOUCH_MARGIN = 0.05  # of an object's size, since a limb may start a little off its parent


class TreeMembers(NamedTuple):
    """`own` has the tree's objects, leaves and helpers too. `relatives` touch it, and may be other trees."""

    head: Object | Collection
    own: list[Object]
    relatives: list[Object]
    notes: list[str]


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
            self._children.setdefault(each.parent, []).append(each)
        self._homes: dict[Object | frozenset[Collection], tuple[list[Object], dict[Object, Object]]] = {}

    def with_descendants(self, top: Object) -> list[Object]:
        found = [top]
        for each in found:
            found += self._children.get(each, ())
        return found

    def _siblings(self, member: Object) -> tuple[list[Object], dict[Object, Object]]:
        """Its siblings, itself included, and the trunk of each that is a crown."""
        home = member.parent or frozenset(member.users_collection)
        if home not in self._homes:
            if isinstance(home, Object):
                siblings = self._children[home]
            else:
                siblings = list(dict.fromkeys(each for held in home for each in held.objects if not each.parent))
            solid = (each for each in siblings if not stand_ins.is_collision(each))
            real = [each for each in solid if stand_ins.finest(each, siblings) == each]
            groups = {
                each: [part for part in could_be_wood(self.with_descendants(each)) if part.type != "ARMATURE"]
                for each in real
            }
            self._homes[home] = siblings, crowns.trunks_of(groups)
        return self._homes[home]

    def head_of(self, member: Object) -> Object:
        """The object that stands for its tree: the finest level for a coarser one, and the trunk for a crown."""
        if records.has(member, LEAVES_KEY) and member.parent:
            return member.parent
        if records.is_made(member):
            return member
        siblings, trunks = self._siblings(member)
        finest = stand_ins.finest(member, siblings)
        return trunks.get(finest, finest)

    def members_of_tree(self, source: Object | Collection) -> TreeMembers:
        notes: list[str] = []
        if isinstance(source, Collection):
            return TreeMembers(source, _drawn(stand_ins.without_stand_ins(list(source.all_objects), notes)), [], notes)
        head = self.head_of(source)
        if records.is_made(head):
            return TreeMembers(head, self.with_descendants(head), [], notes)
        siblings, trunks = self._siblings(head)
        tops = [head, *(each for each in siblings if each != head and trunks.get(each) == head)]
        tops += [
            each
            for each in siblings
            if each not in trunks and each != head and stand_ins.finest(each, siblings) == head
        ]
        own = _drawn(stand_ins.without_stand_ins([each for top in tops for each in self.with_descendants(top)], notes))
        wood = could_be_wood(own)
        if not head.parent or not wood:
            return TreeMembers(head, own, [], notes)
        kin = could_be_wood(
            _drawn(stand_ins.without_stand_ins(self.with_descendants(stand_ins.lineage(head)[-1]), notes))
        )
        relatives = _touching(kin, wood) if kin else []
        known = set(own)
        return TreeMembers(head, own, [each for each in relatives if each not in known], list(dict.fromkeys(notes)))

    def trees_among(self, members: Iterable[Object]) -> list[Object]:
        """One object for each tree, in their order."""
        members = list(members)
        heads = dict.fromkeys(self.head_of(each) for each in _topmost(members))
        solid = [each for each in heads if not stand_ins.is_collision(each)] or list(heads)
        return _topmost(solid)


def _topmost(members: list[Object]) -> list[Object]:
    """Without those that are under another."""
    known = set(members)

    def is_under(member: Object) -> bool:
        return member.parent is not None and (member.parent in known or is_under(member.parent))

    return [each for each in members if not is_under(each)]


def _drawn(members: list[Object]) -> list[Object]:
    """Without meshes that are kept out of renders, unless they are all that there is."""
    shown = [each for each in members if not (each.hide_render and each.type == "MESH")]
    return shown if any(each.type == "MESH" for each in shown) else members


def members_of_tree(source: Object | Collection) -> TreeMembers:
    return Surroundings().members_of_tree(source)
