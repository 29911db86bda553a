"""The objects that came from one file: which of them are the tree, and whether its size is believable."""

import math
from collections.abc import Iterator, Sequence

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...core.support.arrays import Floats
from ..support import buffers
from .members import WOODEN, Surroundings

_TALLEST = 120.0  # metres; no living tree is taller
_SMALLEST = 0.2  # metres, in any direction
_LARGEST_GUESS = 60.0  # metres; a guess at the unit that gives more is passed over


def drawn_parts(members: Sequence[Object]) -> list[Object]:
    """Those that are visible and have geometry: no light, camera, bare empty or armature."""
    return [each for each in members if _has_geometry(each) and each.visible_get()]


def with_ancestors(parts: Sequence[Object]) -> list[Object]:
    found = dict.fromkeys(parts)
    for part in parts:
        ancestor = part.parent
        while ancestor and ancestor not in found:
            found[ancestor] = None
            ancestor = ancestor.parent
    return list(found)


def main_part(parts: Sequence[Object]) -> Object:
    """The part to make active: the tallest that stands for a tree, as a trunk does for its crown."""
    return max(Surroundings().trees_among(parts) or parts, key=lambda part: size_of([part])[2])


def size_of(parts: Sequence[Object]) -> Floats:
    """(3,) the extent of their common bounding box in metres, by the scene's unit scale."""
    corners = [box for part in parts for box in _corners(part, Matrix.Identity(4))]
    units = bpy.context.scene.unit_settings
    metres = 1 if units.system == "NONE" else units.scale_length
    return np.ptp(np.vstack(corners), axis=0) * metres if corners else np.zeros(3)


def unit_correction(size: Floats, may_be_small: bool) -> float:
    """The scale that undoes a mix-up of metres with centimetres or millimetres; 1 for a believable `size`."""
    height = float(size[2])
    extent = float(size.max())
    if height > _TALLEST and math.isfinite(height):
        return 10.0 ** -max(2, math.ceil(math.log10(height / _LARGEST_GUESS)))
    if 0 < extent < _SMALLEST and not may_be_small:
        return 10.0 ** max(2, math.ceil(-math.log10(extent)))
    return 1.0


def _has_geometry(member: Object) -> bool:
    return member.type in WOODEN - {"ARMATURE"} or member.instance_collection is not None


def _corners(part: Object, outer: Matrix) -> Iterator[Floats]:
    """(8, 3) for the part's own bounds, or for each object of the collection that it instances."""
    matrix = outer @ part.matrix_world
    if (collection := part.instance_collection) is not None:
        for inner in collection.all_objects:
            yield from _corners(inner, matrix @ Matrix.Translation(-collection.instance_offset))
    elif _has_geometry(part):
        yield buffers.to_world(matrix, np.array(part.bound_box))
