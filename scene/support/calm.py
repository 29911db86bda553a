"""Finding wind on objects, and holding it while they are read."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import bpy
from bpy.types import NodesModifier, Object

from . import records


def wind_modifier(owner: Object) -> NodesModifier | None:
    return records.modifier_with(owner, records.WIND_KEY)


@contextmanager
def calm(objects: Iterable[Object]) -> Iterator[None]:
    """Inside, they stand still."""
    bpy.context.view_layer.update()  # until then, it lists a deleted object as None
    blowing = [modifier for modifier in map(wind_modifier, objects) if modifier and modifier.show_viewport]
    try:
        for modifier in blowing:
            modifier.show_viewport = False
        bpy.context.view_layer.update()
        yield
    finally:
        for modifier in blowing:
            modifier.show_viewport = True
