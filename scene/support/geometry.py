"""Curves and meshes from arrays."""

from collections.abc import Sequence
from itertools import pairwise

import bpy
import numpy as np
from bpy.types import ID, Collection, Curve, Material, Mesh, Object

from ...core.support.arrays import Floats, Ints
from ...core.trees.lines import Lines
from ...core.trees.mesh import mesh_of_faces
from . import buffers, libraries, own_meshes


def new_object(
    name: str, data: ID | None, location: Sequence[float] | Floats = (0, 0, 0), collection: Collection | None = None
) -> Object:
    home = collection or libraries.active_home()
    made = bpy.data.objects.new(name, data)
    made.location = tuple(location)
    home.objects.link(made)
    return made


def new_collection(name: str, parent: Collection | None = None) -> Collection:
    home = parent or libraries.own_scene().collection
    collection = bpy.data.collections.new(name)
    home.children.link(collection)
    return collection


def new_curve(name: str, lines: Lines, origin: Floats) -> Curve:
    """Poly splines whose point radius is the true radius."""
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions, curve.bevel_depth, curve.bevel_resolution, curve.use_fill_caps = "3D", 1.0, 2, True
    places = np.column_stack([lines.points - origin, np.ones(len(lines.points))]).astype(np.float32)
    radii = lines.radii.astype(np.float32)
    for start, end in pairwise(lines.offsets.tolist()):
        points = curve.splines.new("POLY").points
        points.add(end - start - 1)
        points.foreach_set("co", places[start:end].ravel())
        points.foreach_set("radius", radii[start:end])
    return curve


def new_mesh(name: str, vertices: Floats, faces: Sequence[Ints] = (), uvs: Floats | None = None) -> Mesh:
    """A smooth mesh. `faces` are (n, corners) blocks, and `uvs` has a row for each of their corners."""
    return own_meshes.write_mesh(name, mesh_of_faces(vertices, faces, uvs))


def paint(data: Mesh | Curve, materials: Sequence[Material | None], indices: Ints | None = None) -> None:
    """Give a mesh or a curve its materials, with an index for each face or spline."""
    data.materials.clear()
    for material in materials:
        data.materials.append(material)
    if indices is not None and isinstance(data, bpy.types.Mesh):
        buffers.set_attribute(data, "material_index", indices, "FACE")
    elif indices is not None:
        buffers.put(data.splines, "material_index", indices)
