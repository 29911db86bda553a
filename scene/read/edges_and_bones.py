"""Edge skeletons and armatures, copied out as parts of a tree."""

from collections.abc import Callable
from functools import partial

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ...core.reconstruction.cylinders import tree_of_cylinders
from ...core.support import limits
from ...core.support.arrays import Floats
from ...core.trees.lines import Lines
from ...core.trees.tree import Tree
from ..support import buffers
from ..support.rollback import scratch
from .surfaces import probe_of

_RADIUS_NAMES = ("radius", "radii", "thickness", "width", "r")
Later = Callable[[], Tree | Lines]


def may_be_edges(member: Object) -> bool:
    return not len(member.data.polygons) or any(modifier.type == "SKIN" for modifier in member.modifiers)


def capture_edges(member: Object) -> Later | None:
    """The skeleton of a mesh that has only edges, or a Skin modifier. None if it is empty, or draws faces."""
    with scratch():
        probe = probe_of(member)
        kinds = [modifier.type for modifier in probe.modifiers]
        for modifier in list(probe.modifiers)[kinds.index("SKIN") :] if "SKIN" in kinds else []:
            if modifier.type == "SKIN":  # removing it would take its radii along
                modifier.show_viewport = False
            else:
                probe.modifiers.remove(modifier)
        evaluated = probe.evaluated_get(bpy.context.evaluated_depsgraph_get())
        mesh, matrix = evaluated.to_mesh(), evaluated.matrix_world
        if not mesh or not len(mesh.edges) or (len(mesh.polygons) and "SKIN" not in kinds):
            return None
        limits.check_size(len(mesh.vertices), limits.MESH_VERTICES, "vertices")
        return _edge_skeleton(mesh, buffers.to_world(matrix, buffers.positions_of(mesh)), buffers.scale_of(matrix))


def _edge_skeleton(mesh: Mesh, vertices: Floats, scale: float) -> Later:
    from ...core.reconstruction.edges import tree_of_edges  # loads scipy

    edges, radii, marked = buffers.get(mesh.edges, "vertices", 2, np.int32), np.zeros(len(vertices)), None
    numbers = (each for each in mesh.attributes if (each.domain, each.data_type) == ("POINT", "FLOAT"))
    named = [each for each in numbers if each.name.lower() in _RADIUS_NAMES]
    if mesh.skin_vertices:
        radii = buffers.get(mesh.skin_vertices[0].data, "radius", 2).mean(axis=1)
        marked = buffers.get(mesh.skin_vertices[0].data, "use_root", kind=bool)
    elif named:
        radii = buffers.get(named[0].data, "value")

    return partial(tree_of_edges, vertices, radii * scale, edges, marked)


def capture_armature(armature: Object) -> Later | None:
    """The bones as posed. Their envelopes are taken as radii only if someone has set them."""
    if not armature.pose or not armature.pose.bones:
        return None
    bones = armature.pose.bones
    index = {bone.name: k for k, bone in enumerate(bones)}
    parents = np.array([index[bone.parent.name] if bone.parent else -1 for bone in bones])
    heads, tails = (buffers.to_world(armature.matrix_world, buffers.get(bones, end, 3)) for end in ("head", "tail"))
    radii = np.array([(bone.bone.head_radius, bone.bone.tail_radius) for bone in bones])
    are_set = len(np.unique(radii.round(6))) > 2  # untouched bones share one head radius and one tail radius
    radii = radii * buffers.scale_of(armature.matrix_world) if are_set else np.zeros_like(radii)
    return partial(tree_of_cylinders, heads, tails, radii, parents)
