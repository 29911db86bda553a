"""Morphs as animated objects."""

from typing import cast

import bpy
import numpy as np
from bpy.types import Curve, Mesh, Object

from ...core.meshing.tree_mesh import TreeMesh, has_own_surface
from ...core.morphing.geodesic import Morph, geodesic_of
from ...core.support.arrays import Ints
from ...core.support.settings import ShotSettings
from ..support import geometry, materials
from . import animation, curves, tree_objects

_SLEEVE_OF = "arbormorph_sleeve_of"


def add_morph(name: str, morph: Morph | None, tree_mesh: TreeMesh, shot: ShotSettings, bark: str = "") -> Object:
    """`morph` is needed only to show its matches."""
    morph_object = tree_objects.add_tree(name, tree_mesh, bark=bark)
    animation.key_slider(morph_object, shot.frame_start, shot.frame_end)
    if morph and shot.show_matches:
        _show_matches(morph_object, morph, tree_mesh)
    return morph_object


def update_morph(morph_object: Object, morph: Morph, tree_mesh: TreeMesh, show_matches: bool) -> list[str]:
    """Returns notes on what the artist had added to its mesh."""
    notes = tree_objects.refill(morph_object, tree_mesh, always_back_up=True)
    animation.let_override(morph_object)
    sleeves = [each for each in bpy.data.objects if each.get(_SLEEVE_OF) == morph_object]
    if show_matches:
        _show_matches(morph_object, morph, tree_mesh)
    elif sleeves and morph_object.data.materials[:1] == materials.palette()[:1] and not has_own_surface(tree_mesh.mesh):
        geometry.paint(cast(Mesh | Curve, morph_object.data), [materials.bark()])
    tree_objects.discard(sleeves)
    return notes


def match_colours(morph: Morph) -> Ints:
    """Into the palette, for each branch: a hue for each limb, lighter on its twigs, and grey for no partner."""
    limbs = geodesic_of(morph).branch_table.limbs
    matched = geodesic_of(morph).exists.sum(axis=1) > 1
    return np.where(matched, materials.hue_of(limbs, is_light=limbs != np.arange(len(limbs))), materials.GREY)


def _show_matches(morph_object: Object, morph: Morph, tree_mesh: TreeMesh) -> None:
    """The inputs stay untouched: each gets a coloured sleeve."""
    colours = match_colours(morph)
    is_curve = morph_object.type == "CURVE"
    by_face = colours if is_curve else colours[tree_mesh.branch_ids[tree_mesh.mesh.first_vertices]]
    geometry.paint(cast(Mesh | Curve, morph_object.data), materials.palette(), by_face)
    for index, member in enumerate(geodesic_of(morph).correspondence.members[morph.grows :]):
        sleeve = curves.add_sleeve(f"Matches {index + 1} of {morph_object.name}", member.tree, colours[member.slots])
        sleeve[_SLEEVE_OF] = morph_object
