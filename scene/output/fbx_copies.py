"""Copies for FBX, which has no nodes and no two-sided materials, and whose exporter scales a rig's objects."""

import bpy
import numpy as np
from bpy.types import Material, Object
from mathutils import Matrix

from ..support import buffers, compat, geometry, own_meshes
from ..support.material_files import texture_before
from .baking import Baked, borrow_name
from .billboards import is_billboard

CENTIMETRES = 100


def prepare(baked: Baked) -> None:
    copies: dict[Material, Material] = {}
    for mesh in baked.meshes:
        for slot, material in enumerate(mesh.materials):
            if material:
                copies[material] = copies.get(material) or _with_plain_alpha(material, baked)
                mesh.materials[slot] = copies[material]
    for card in filter(is_billboard, baked.objects):
        _add_back_faces(card)


def _with_plain_alpha(material: Material, baked: Baked) -> Material:
    """The exporter takes an image for the transparency only if no node lies between."""
    surfaces = (
        [node for node in compat.shader_tree(material).nodes if node.type == "BSDF_PRINCIPLED"]
        if material.node_tree
        else []
    )
    texture = surfaces and texture_before(surfaces[0].inputs["Alpha"])
    if not texture or surfaces[0].inputs["Alpha"].links[0].from_node == texture:
        return material
    copy = material.copy()
    nodes = copy.node_tree.nodes
    output = "Alpha" if texture.outputs["Alpha"].is_linked else "Color"
    copy.node_tree.links.new(nodes[texture.name].outputs[output], nodes[surfaces[0].name].inputs["Alpha"])
    borrow_name(material, copy, baked.borrowed)
    return copy


def _add_back_faces(card: Object) -> None:
    from ...core.trees.mesh import join_meshes

    old = buffers.mesh_of(card)
    front = own_meshes.read_mesh(old, ())
    card.data = own_meshes.write_mesh(old.name, join_meshes([front, front.inside_out()]))
    geometry.paint(buffers.mesh_of(card), list(old.materials))


def scale_into_data(objects: list[Object], factor: float) -> bool:
    """Make meshes, bones and places so much larger, unless something animates a place. Returns whether it did."""
    curves = (curve for each in objects for curve in compat.fcurves_of(each))
    if any(curve.data_path.endswith("location") for curve in curves):
        return False
    scale = Matrix.Scale(factor, 4)
    for data in {each.data for each in objects if each.data}:
        data.transform(scale, **({"shape_keys": True} if hasattr(data, "shape_keys") else {}))
        data.update_tag()
    for each in objects:
        each.location = factor * np.array(each.location)
        each.matrix_parent_inverse = scale @ each.matrix_parent_inverse @ scale.inverted()
    bpy.context.view_layer.update()
    return True
