"""Which trees the user means."""

from typing import Any

import bpy

from ..core.errors import ArbormorphError


def find(name: str) -> Any:
    """The object of that name, or else the collection."""
    found = bpy.data.objects.get(name) or bpy.data.collections.get(name)
    if found is None:
        raise ArbormorphError(f'there is no object or collection named "{name}". Check the name.')
    return found


def topmost(things: list[Any]) -> list[Any]:
    """Without those that are parts of another."""
    names = {thing.name for thing in things}
    return [thing for thing in things if not (thing.parent and thing.parent.name in names)]


def place_of(thing: Any) -> Any:
    """Where an object stands, or a collection's first."""
    return (thing if isinstance(thing, bpy.types.Object) else thing.all_objects[0]).matrix_world.translation


def selected_trees() -> list[Any]:
    """The selection from left to right, with the active object last."""
    layer = bpy.context.view_layer
    active = layer.objects.active
    chosen = [thing for thing in layer.objects.selected if thing.type not in {"CAMERA", "LIGHT"}]
    return sorted(topmost(chosen), key=lambda thing: (thing == active, thing.matrix_world.translation.x, thing.name))


def named_or_active(name: str) -> Any:
    thing = find(name) if name else bpy.context.view_layer.objects.active
    if thing is None:
        raise ArbormorphError("no object is active. Click a tree first.")
    return thing
