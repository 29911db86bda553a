"""Trees as editable curves."""

from dataclasses import replace
from typing import cast

from bpy.types import Collection, Curve, Object

from ...core.support.arrays import Floats, Ints
from ...core.trees.tree import Tree
from ..support import geometry, materials, records

_SLEEVE = 1.3  # times the radius, so that the tree does not show through


def curve_of(name: str, tree: Tree, remembered: bool = True, origin: Floats | None = None) -> Curve:
    curve = geometry.new_curve(name, tree, tree.points[0] if origin is None else origin)
    geometry.paint(curve, [materials.bark()])
    if remembered:
        records.remember(curve, tree, origin=origin)
    return curve


def add_curve_tree(
    name: str, tree: Tree, location: Floats | None = None, collection: Collection | None = None
) -> Object:
    """A bevelled curve with its origin at the root."""
    return geometry.new_object(name, curve_of(name, tree), tree.points[0] if location is None else location, collection)


def add_sleeve(name: str, tree: Tree, colours: Ints) -> Object:
    """A copy with a colour of the palette on each branch, a little thicker so that it covers the tree itself."""
    sleeve = add_curve_tree(name, replace(tree, radii=tree.radii * _SLEEVE))
    geometry.paint(cast(Curve, sleeve.data), materials.palette(), colours)
    return sleeve
