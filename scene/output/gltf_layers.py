"""A copy's attributes and colours, arranged so that Blender's glTF exporter keeps them."""

from collections.abc import Collection, Iterable

import numpy as np
from bpy.types import Material, Mesh

from ...core.support.arrays import Floats
from ...core.trees.skin import FOLIAGE
from ..support import buffers, own_materials

_SHADER_ATTRIBUTES = ("branch_id", "level", "along", "root_distance", "radius", "birth", FOLIAGE)


def expose_attributes(mesh: Mesh) -> None:
    """glTF takes those whose names start with an underscore. Blender's importer fails on vectors among them."""
    for name in _SHADER_ATTRIBUTES:
        if name in mesh.attributes:
            mesh.attributes[name].name = f"_{name}"
    if "pivot" in mesh.attributes:
        x, y, z = buffers.get(mesh.attributes["pivot"].data, "vector", 3).T
        for axis, values in zip("xyz", (x, z, -y), strict=True):
            buffers.set_attribute(mesh, f"_pivot_{axis}", values)


def has_normal_maps(meshes: Iterable[Mesh]) -> bool:
    """They need tangents in the file, or each viewer makes up its own."""
    materials = {material for mesh in meshes for material in mesh.materials if material}
    return any(node.type == "NORMAL_MAP" for each in materials for node in own_materials.nodes_in(each.node_tree))


def reads_colours(meshes: Iterable[Mesh]) -> bool:
    return any(_colours_read(mesh, each) for mesh in meshes for each in mesh.materials)


def has_colour_node(material: Material | None) -> bool:
    nodes = own_materials.nodes_in(material.node_tree if material else None)
    return any(node.type in {"VERTEX_COLOR", "ATTRIBUTE"} and node.outputs["Color"].is_linked for node in nodes)


def gather_colours(meshes: Collection[Mesh], always: bool) -> None:
    """Give each mesh one active layer that holds what each face's material reads, if any reads one.

    Left to itself, the exporter whitens the colours of every material that reads them differently from the first.
    With `always`, even a mesh without colours gets the layer, so that the next one is the second in the file.
    """
    if not always and not reads_colours(meshes):
        return
    for mesh in (each for each in meshes if always or each.color_attributes):
        slots = [_colours_read(mesh, each) for each in mesh.materials]
        sizes = buffers.get(mesh.polygons, "loop_total", kind=np.int32)
        corner_slots = np.repeat(buffers.get(mesh.polygons, "material_index", kind=np.int32), sizes)
        colours = np.ones((len(mesh.loops), 4))
        for slot, read in enumerate(slots):
            if read:
                name, channels = read
                colours[corner_slots == slot, :channels] = at_corners(mesh, name)[corner_slots == slot, :channels]
        name = next((layer for layer, _ in filter(None, slots)), "White")
        if name in mesh.color_attributes:
            mesh.color_attributes.remove(mesh.color_attributes[name])
        buffers.put(mesh.color_attributes.new(name, "FLOAT_COLOR", "CORNER").data, "color", colours)
        mesh.attributes.default_color_name = mesh.attributes.active_color_name = name


def _colours_read(mesh: Mesh, material: Material | None) -> tuple[str, int] | None:
    """The layer, and its number of channels: 4 if the alpha is used."""
    for node in own_materials.nodes_in(material.node_tree if material else None):
        if node.type in {"VERTEX_COLOR", "ATTRIBUTE"} and node.outputs["Color"].is_linked:
            default = mesh.attributes.default_color_name
            name = node.attribute_name if node.type == "ATTRIBUTE" else node.layer_name or default
            if name in mesh.color_attributes:
                return name, 4 if node.outputs["Alpha"].is_linked else 3
    return None


def at_corners(mesh: Mesh, name: str) -> Floats:
    layer = mesh.color_attributes[name]
    colours = buffers.get(layer.data, "color", 4)
    return colours[buffers.get(mesh.loops, "vertex_index", kind=np.int32)] if layer.domain == "POINT" else colours
