"""Which objects make up the tree that the user points at."""

from typing import Any

import bpy
import numpy as np

from . import buffers, records
from .centre_lines import shapers

WOODEN = {"CURVE", "CURVES", "MESH", "ARMATURE"}
LEAVES_KEY = "arbormorph_leaves"


def _with_descendants(thing: Any) -> list[Any]:
    return [thing, *thing.children_recursive]


def _could_be_wood(things: list[Any]) -> list[Any]:
    """Without bevel and taper objects, instanced leaves, and armatures that lie beside other wood."""
    helpers = {each for thing in things if thing.type == "CURVE" for each in shapers(thing)}
    wood = [
        thing
        for thing in things
        if thing.type in WOODEN and thing not in helpers and LEAVES_KEY not in thing
        if not (thing.parent and thing.parent.instance_type in {"VERTS", "FACES"})
    ]
    return [thing for thing in wood if thing.type != "ARMATURE"] or wood


def _touching(things: list[Any], seeds: list[Any]) -> list[Any]:
    """Those whose bounding boxes reach the seeds', directly or through others."""
    corners = np.array([buffers.to_world(thing.matrix_world, np.array(thing.bound_box)) for thing in things])
    margin = 0.05 * np.ptp(corners, axis=1).max(axis=1, keepdims=True)
    low, high = corners.min(axis=1) - margin, corners.max(axis=1) + margin
    reached = np.array([thing in seeds for thing in things])
    waiting = np.flatnonzero(reached).tolist()
    for index in waiting:
        new = np.flatnonzero(~reached & (low <= high[index]).all(axis=1) & (high >= low[index]).all(axis=1))
        reached[new] = True
        waiting.extend(new)
    return [thing for thing, kept in zip(things, reached, strict=True) if kept]


def members_of(thing: Any) -> list[Any]:
    """All the objects under it, leaves and helpers too."""
    if isinstance(thing, bpy.types.Collection):
        return list(thing.all_objects)
    return _with_descendants(thing.parent if LEAVES_KEY in thing and thing.parent else thing)


def parts_of(thing: Any) -> tuple[list[Any], bool]:
    """The objects that may be its wood, and whether they include relatives, which could be other trees."""
    if isinstance(thing, bpy.types.Collection):
        return _could_be_wood(list(thing.all_objects)), False
    if LEAVES_KEY in thing and thing.parent:
        thing = thing.parent
    own = _could_be_wood(_with_descendants(thing))
    if not thing.parent or not own or (thing.data and records.KEY in thing.data):
        return own, False
    top = thing
    while top.parent:
        top = top.parent
    family = _could_be_wood(_with_descendants(top))
    return (_touching(family, own), True) if set(own) <= set(family) else (own, False)
