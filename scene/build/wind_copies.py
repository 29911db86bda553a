"""Still copies of trees, which know their skeleton: what wind and rigs are put on, where the source must stay."""

from typing import TYPE_CHECKING

import bpy
from bpy.types import Collection, Mesh, Object

from ...core.support.arrays import Floats
from ...core.support.errors import ArbormorphError
from ...core.workflows.sources import Reading
from ..read import reading
from ..support import buffers, compat, geometry, records
from ..support.calm import calm
from . import animation, leaves, wind, wind_data

if TYPE_CHECKING:
    from ...core.meshing.tree_mesh import TreeMesh


def check_one_tree(source: Object | Collection) -> None:
    if wind.is_forest(source):
        raise ArbormorphError(f'"{source.name}" is a forest. Choose one tree; Make Real gives them as objects.')


def capture(source: Object | Collection) -> Reading:
    with calm(bpy.context.view_layer.objects):
        return reading.capture(source, "auto")


def add_copy(name: str, dressed: "TreeMesh") -> Object:
    from .tree_objects import add_tree

    return add_tree(name, dressed)


def frozen(source: Object, name: str) -> Object:
    """A mesh that `can_bend` as it is at its present Morph value, without modifiers, joined with its added leaves."""
    from .tree_objects import join_leaves

    records.check_versions(source)
    graph = bpy.context.evaluated_depsgraph_get()
    mesh = buffers.mesh_of(source).copy()
    copy = geometry.new_object(name, mesh)
    copy.matrix_world, mesh.name = source.matrix_world, name
    if mesh.shape_keys:
        copy.shape_key_clear()
        buffers.set_attribute(mesh, "position", _shape_now(buffers.mesh_of(source)))
        wind_data.keep(mesh, wind_data.joints_in(mesh).at(source.evaluated_get(graph).get(animation.SLIDER, 0.0)))
    for slot, worn in zip(copy.material_slots, source.material_slots, strict=True):
        slot.material = worn.material
    foliage = []
    for child in leaves.leaves_of(source):
        if (leaf := leaves.leaf_of(child)) and len(child.data.vertices):
            anchors = _shape_now(buffers.mesh_of(child))
            anchors = (
                leaves.followed(buffers.mesh_of(child), anchors, None) if records.follows_parent(child) else anchors
            )
            foliage.append(leaves.realised(leaf, [anchors], compat.get_input(leaves.modifier_of(child), "Size"))[0])
    join_leaves(mesh, foliage)
    for key in [each.name for each in mesh.attributes if each.name.startswith("wind_")]:
        mesh.attributes.remove(mesh.attributes[key])
    return copy


def _shape_now(mesh: Mesh) -> Floats:
    if not mesh.shape_keys:
        return buffers.positions_of(mesh)
    basis, *keys = mesh.shape_keys.key_blocks
    rest = buffers.get(basis.points, "co", 3)
    shape = rest.copy()
    for key in keys:
        if key.value and not key.mute:
            shape += key.value * (buffers.get(key.points, "co", 3) - rest)
    return shape
