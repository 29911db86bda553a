"""Morphs as animated objects."""

from dataclasses import replace
from typing import Any

from ..core.arrays import Ints
from ..core.flipbook import Flipbook, match_colours
from ..core.geodesic import Morph
from ..core.settings import ShotSettings
from . import animation, geometry, materials, trees

_SLEEVE = 1.3  # how much thicker than its tree a coloured copy is, so that it hides the tree


def add_morph(name: str, morph: Morph, book: Flipbook, shot: ShotSettings) -> Any:
    if book.tubes is None:
        thing = geometry.new_object(name, geometry.new_curve(name, book.poses[0], book.origin), book.origin)
        animation.add_shape_keys(thing, ((pose.points - book.origin, pose.radii) for pose in book.poses))
    else:
        thing = geometry.new_object(name, geometry.new_mesh(name, book.vertices[0], book.tubes.faces), book.origin)
        animation.add_shape_keys(thing, ((vertices, None) for vertices in book.vertices))
    if shot.show_matches:
        colours = match_colours(morph, materials.HUES)
        by_face = colours if book.tubes is None else colours[book.poses[0].owners[book.tubes.face_points]]
        geometry.paint(thing.data, materials.palette(), by_face)
        _add_sleeves(thing, morph, colours)
    else:
        geometry.paint(thing.data, [materials.bark()])
    animation.add_slider(thing)
    animation.drive_shape_keys(thing, book.times, thing)
    animation.key_slider(thing, shot.frame_start, shot.frame_end)
    return thing


def _add_sleeves(thing: Any, morph: Morph, colours: Ints) -> None:
    """A coloured copy over each input, which itself stays untouched."""
    for index, member in enumerate(morph.atlas.members):
        thicker = replace(member.tree, radii=member.tree.radii * _SLEEVE)
        sleeve = trees.add_curve_tree(f"Matches {index + 1} of {thing.name}", thicker)
        sleeve.data.materials.clear()
        geometry.paint(sleeve.data, materials.palette(), colours[member.slots])
