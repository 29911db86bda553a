"""Still trees as objects."""

from typing import Any

from ..core.arrays import Floats
from ..core.tree import Tree
from . import geometry, materials, records


def add_curve_tree(name: str, tree: Tree, location: Floats | None = None, collection: Any = None) -> Any:
    """An editable, bevelled curve with its origin at the root."""
    curve = geometry.new_curve(name, tree, tree.points[0])
    geometry.paint(curve, [materials.bark()])
    records.remember(curve, tree)
    return geometry.new_object(name, curve, tree.points[0] if location is None else location, collection)


def add_mesh_tree(name: str, tree: Tree, location: Floats | None = None, collection: Any = None) -> Any:
    """A tube mesh with its origin at the root."""
    from ..core.tubes import frames_of, tubes_for

    tubes = tubes_for([tree])
    mesh = geometry.new_mesh(
        name, tubes.vertices(tree.points - tree.points[0], tree.radii, *frames_of([tree])), tubes.faces
    )
    geometry.paint(mesh, [materials.bark()])
    return geometry.new_object(name, mesh, tree.points[0] if location is None else location, collection)
