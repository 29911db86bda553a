"""Which of an object's materials are bark, and which are foliage."""

import bpy
from bpy.types import Object

from ...core.trees.roles import ROLE, sounds_like_foliage
from ..support import own_materials, records


def first_bark(holder: Object) -> bpy.types.Material | None:
    """Its first material that is not marked or named as foliage, unless all are."""
    slots = own_materials.materials_on(holder)
    barks = [each for each in slots if not (each and _is_foliage(each))] or slots
    return next(filter(None, barks), None)


def _is_foliage(material: bpy.types.Material) -> bool:
    return material.get(ROLE, "foliage" if sounds_like_foliage(material.name) else "") == "foliage"


def bark_of(tree_object: Object) -> str:
    """The name of the bark on a tree that Arbormorph made of tubes, which the artist may have changed; or ""."""
    material = None if records.is_own_surface(tree_object) else first_bark(tree_object)
    return material.name_full if material else ""
