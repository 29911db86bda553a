"""Which of an object's materials are bark, and which are foliage."""

import bpy
from bpy.types import Object

from ...core.trees.roles import ROLE, sounds_like_foliage
from ..support import own_materials, records


def foliage_slots(wearer: Object) -> list[int]:
    """The material slots that are marked or named as foliage, unless all are."""
    slots = [
        index
        for index, material in enumerate(own_materials.materials_on(wearer))
        if material and material.get(ROLE, "foliage" if sounds_like_foliage(material.name) else "") == "foliage"
    ]
    return slots if len(slots) < len(wearer.material_slots) else []


def first_bark(wearer: Object) -> bpy.types.Material | None:
    """Its first material that is not foliage."""
    slots, leafy = enumerate(own_materials.materials_on(wearer)), foliage_slots(wearer)
    return next((material for index, material in slots if material and index not in leafy), None)


def bark_of(tree_object: Object) -> str:
    """The name of the bark on a tree that Arbormorph made of tubes, which the artist may have changed; or ""."""
    material = None if records.is_own_surface(tree_object) else first_bark(tree_object)
    return material.name_full if material else ""
