"""Which trees the user means."""

from typing import cast

import bpy
from bpy.types import Collection, Object

from ...core.support.errors import ArbormorphError
from ...core.trees.roles import sounds_like_foliage
from ..support import libraries
from . import members, stand_ins

_MOST_GUESSED = 64  # objects; a panel is drawn many times a second


def find(name: str) -> Object | Collection:
    """The object of that name, or else the collection. This file's comes before a linked one."""
    found = libraries.named(name, bpy.data.objects, bpy.data.collections)
    if found is None:
        raise ArbormorphError(f'there is no object or collection named "{name}". Check the name.')
    return cast(Object | Collection, found)


def selected_trees(but: Object | None = None) -> list[Object]:
    """The selection from left to right, with the active object last. All the objects of one tree count once."""
    layer, surroundings = bpy.context.view_layer, members.Surroundings()
    layer.update()
    selected = [each for each in layer.objects.selected if each.type not in {"CAMERA", "LIGHT"} and each != but]
    chosen = surroundings.trees_among(list(filter(surroundings.could_be_tree, selected)) or selected)
    active = layer.objects.active and surroundings.head_of(layer.objects.active)
    while active and active not in chosen:
        active = active.parent
    return sorted(chosen, key=lambda head: (head == active, head.matrix_world.translation.x, head.name))


def selected_names() -> list[str]:
    """As `selected_trees`, by a guess that is quick enough for a panel."""
    layer = bpy.context.view_layer
    chosen = [each for each in layer.objects.selected[:_MOST_GUESSED] if each.type not in {"CAMERA", "LIGHT"}]
    chosen = [each for each in chosen if each.parent not in chosen and not stand_ins.level_of(each).rank]
    trunks = [each for each in chosen if not (each.type == "MESH" and sounds_like_foliage(each.name))] or chosen
    trunks.sort(key=lambda each: (each == layer.objects.active, each.matrix_world.translation.x, each.name))
    return [each.name for each in trunks]


def named_or_active(name: str) -> Object | Collection:
    source = find(name) if name else bpy.context.view_layer.objects.active
    if source is None:
        raise ArbormorphError("no object is active. Click a tree first.")
    return source


def named_or_selected(name: str) -> list[Object | Collection]:
    """The named tree; or each selected one, the active one last; or else the active object."""
    active = bpy.context.view_layer.objects.active
    if not name and not (active and members.Surroundings().could_be_tree(active)):  # an importer may leave it so
        return [*selected_trees()] or [named_or_active(name)]
    is_several = not name and len(bpy.context.view_layer.objects.selected) > 1 and active.select_get()
    chosen = selected_trees() if is_several else []
    return [*chosen] if len(chosen) > 1 else [named_or_active(name)]


def as_object(source: Object | Collection) -> Object:
    """For what a collection cannot be."""
    if not isinstance(source, Object):
        raise ArbormorphError(f'"{source.name}" is a collection. Choose an object.')
    return source


def object_named_or_active(name: str) -> Object:
    return as_object(named_or_active(name))
