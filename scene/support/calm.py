"""Finding wind and seasons on objects, and holding them while they are read."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import bpy
from bpy.types import NodesModifier, Object

from . import records


def wind_modifier(owner: Object) -> NodesModifier | None:
    return records.modifier_with(owner, records.WIND_KEY)


def season_modifier(owner: Object) -> NodesModifier | None:
    return records.modifier_with(owner, records.SEASON_KEY)


@contextmanager
def calm(objects: Iterable[Object]) -> Iterator[None]:
    """Inside, they stand still, in their summer leaves."""
    bpy.context.view_layer.update()  # until then, it lists a deleted object as None
    found = (find(each) for each in objects for find in (wind_modifier, season_modifier))
    shown = [modifier for modifier in found if modifier and modifier.show_viewport]
    try:
        for modifier in shown:
            modifier.show_viewport = False
        bpy.context.view_layer.update()
        yield
    finally:
        for modifier in shown:
            modifier.show_viewport = True
