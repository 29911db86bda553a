"""What Blender draws of an object in a render."""

import bpy
import numpy as np
from bpy.types import Collection, LayerCollection, Object

from ...core.support.arrays import Floats
from ..support import buffers
from .centre_lines import has_nodes

_FEWEST_PLACES = 8  # on fewer vertices, nodes grow a whole tree rather than scatter its leaves


def only_drawn(members: list[Object]) -> list[Object]:
    """Without bone shapes and meshes that are kept out of renders, unless they are all the meshes that there are."""
    rendered = {*_rendered(bpy.context.view_layer.layer_collection)}
    rigs = (each for each in members if each.type == "ARMATURE" and each.pose)
    bone_shapes = {bone.custom_shape for rig in rigs for bone in rig.pose.bones}
    in_renders = {each for collection in rendered for each in collection.objects} - bone_shapes

    def is_drawn(member: Object) -> bool:
        return member in in_renders and member.visible_camera and not member.hide_render

    shown = [each for each in members if each.type != "MESH" or is_drawn(each)]
    if any(each.type == "MESH" for each in shown):
        return shown
    # The whole tree is in a hidden collection, or in none: what its objects say of themselves still holds.
    shown = [each for each in members if each.type != "MESH" or not (each.hide_render or each in bone_shapes)]
    return shown if any(each.type == "MESH" for each in shown) else members


def _rendered(top: LayerCollection) -> list[Collection]:
    layers = [top]
    for layer in layers:
        layers += (each for each in layer.children if not each.collection.hide_render)
    return [layer.collection for layer in layers if not layer.exclude]


def hides_own_faces(member: Object) -> bool:
    """Whether it is an emitter of which only the instances show."""
    emits = member.instance_type in {"VERTS", "FACES"} or len(member.particle_systems) > 0
    return emits and not member.show_instancer_for_render


def instances_collection(member: Object) -> bool:
    return member.instance_type == "COLLECTION" and member.instance_collection is not None


def is_only_instances(member: Object) -> bool:
    """Whether it has no faces to show but those that it instances, as USD's PointInstancer has."""
    if member.type == "MESH":
        is_bare = len(member.data.vertices) >= _FEWEST_PLACES and not len(member.data.edges)
        return hides_own_faces(member) or (is_bare and (member.is_instancer or has_nodes(member)))
    return instances_collection(member) or (member.type == "POINTCLOUD" and has_nodes(member))


def points_of(member: Object) -> Floats:
    """(n, 3) in the world: its vertices or points before modifiers, or the corners of what its collection holds."""
    if instances_collection(member):
        held = member.instance_collection
        corners = [buffers.box_of(each) for each in held.all_objects if each.type in {"MESH", "CURVE"}]
        local = np.vstack([np.empty((0, 3)), *corners]) - np.array(held.instance_offset)
    else:
        position = member.data.attributes.get("position") if member.type in {"MESH", "POINTCLOUD"} else None
        local = buffers.get(position.data, "vector", 3) if position else np.empty((0, 3))
    return buffers.to_world(member.matrix_world, local)


def box_of(member: Object) -> Floats:
    """(2, 3): as `buffers.box_of`, which knows nothing of a collection's instance."""
    points = points_of(member) if instances_collection(member) else ()
    return np.array([np.min(points, axis=0), np.max(points, axis=0)]) if len(points) else buffers.box_of(member)
