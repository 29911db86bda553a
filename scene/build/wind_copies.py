"""Still copies of trees, which know their skeleton: what wind and rigs are put on, where the source must stay."""

from dataclasses import replace

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ...core.support.arrays import Floats
from ...core.surfaces.vertex_binding import attributes_of, with_attributes
from ...core.surfaces.visibility import held_at
from ...core.trees.mesh import join_meshes
from ...core.trees.skin import FOLIAGE
from ..support import bindings, buffers, geometry, own_materials, own_meshes, records
from . import animation, leaves, season_nodes, surface_nodes, wind_data
from .tree_objects import mesh_data


def frozen(source: Object, name: str) -> Object:
    """A mesh that `can_bend` as it is at its present Morph value, without modifiers, joined with its added leaves."""

    records.check_versions(source)
    data = buffers.mesh_of(source)
    slots = own_materials.materials_on(source)
    described = own_materials.described(slots, portable=False)
    mesh = own_meshes.read_mesh(data, [described[each] for each in slots], source.vertex_groups.keys())
    bones = source.find_armature().data.bones.keys() if source.find_armature() else ()  # the copy has no such rig
    layers = {
        key: layer
        for key, layer in mesh.layers.items()
        if not key.startswith(("wind_", *season_nodes.BINDING)) and key not in bones
    }
    mesh = replace(mesh, vertices=_shape_now(data), layers=layers)
    if FOLIAGE in layers or leaves.leaves_of(source):
        mesh = with_attributes(mesh, attributes_of(bindings.binding_in(data)))
    progress = source.evaluated_get(bpy.context.evaluated_depsgraph_get()).get(animation.SLIDER, 0.0)
    mesh, _ = held_at(mesh, progress, surface_nodes.suffix_of(source))
    for child in leaves.leaves_of(source):
        first_id = int(mesh.layers["leaf_id"].values.max()) + 1
        if found := leaves.realized(child, [_shape_now(buffers.mesh_of(child))], first_id=first_id):
            mesh = join_meshes([mesh, found[0]])
    copy = geometry.new_object(name, mesh_data(name, mesh))
    copy.matrix_world = source.matrix_world
    own_meshes.add_vertex_groups(copy, mesh)
    for key in (records.KEY, records.JOINTS_KEY, records.BINDING_KEY):
        if records.has(data, key):
            copy.data[key] = data[key]
    if data.shape_keys and records.has(data, records.JOINTS_KEY):
        wind_data.keep(buffers.mesh_of(copy), wind_data.joints_in(data).at(progress))
        bindings.remember(buffers.mesh_of(copy), mesh.vertices, is_blend=True)
        if pose := bindings.pose_of(data, progress, np.eye(4)):
            records.remember(copy.data, pose, mesh.vertices, origin=np.zeros(3))
    return copy


def _shape_now(mesh: Mesh) -> Floats:
    basis, *shapes = buffers.shapes_of(mesh)
    weights = [key.value * (not key.mute) for key in mesh.shape_keys.key_blocks[1:]] if shapes else []
    return basis + sum(weight * (shape - basis) for weight, shape in zip(weights, shapes, strict=True) if weight)
