"""Mesh objects and armatures, copied out as parts of a tree."""

import re
from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from ..core import limits
from ..core.arrays import Floats, Ints
from ..core.cylinders import tree_of_cylinders
from . import buffers
from .undo import scratch

_FOLIAGE = re.compile(r"leaf|leaves|foliage|needle|frond|blossom|flower|fruit|(?<![a-z])green", re.IGNORECASE)
_WOOD = re.compile(r"bark|wood|trunk|stem|branch", re.IGNORECASE)
_RADIUS_NAMES = ("radius", "radii", "thickness", "width", "r")
Later = Callable[[], Any]


def foliage_slots(thing: Any) -> list[int]:
    """The material slots whose names say that they are no wood, unless all do."""
    names = [slot.material.name if slot.material else "" for slot in thing.material_slots]
    slots = [index for index, name in enumerate(names) if _FOLIAGE.search(name) and not _WOOD.search(name)]
    return slots if len(slots) < len(names) else []


def capture_mesh(thing: Any, notes: list[str]) -> Later | None:
    """A surface; or, where there are only edges or a Skin modifier, their skeleton. None if it is empty."""
    with scratch():
        probe = thing.copy()
        probe.hide_viewport = False
        bpy.context.scene.collection.objects.link(probe)
        kinds = [modifier.type for modifier in probe.modifiers]
        for modifier in list(probe.modifiers)[kinds.index("SKIN") :] if "SKIN" in kinds else []:
            probe.modifiers.remove(modifier) if modifier.type != "SKIN" else setattr(modifier, "show_viewport", False)
        evaluated = probe.evaluated_get(bpy.context.evaluated_depsgraph_get())
        mesh, matrix = evaluated.to_mesh(), evaluated.matrix_world
        if not mesh or not len(mesh.edges):
            return None
        limits.check_size(len(mesh.vertices), limits.MESH_VERTICES, "vertices")
        vertices = buffers.to_world(matrix, buffers.positions_of(mesh))
        if len(mesh.polygons) and "SKIN" not in kinds:
            return _surface(vertices, _wooden_triangles(mesh, foliage_slots(thing), notes))
        return _edge_skeleton(mesh, vertices, buffers.scale_of(matrix))


def _wooden_triangles(mesh: Any, foliage: list[int], notes: list[str]) -> Ints:
    triangles = buffers.get(mesh.loop_triangles, "vertices", 3, np.int32)
    if not foliage:
        return triangles
    leafy = np.isin(buffers.get(mesh.loop_triangles, "material_index", kind=np.int32), foliage)
    if leafy.any():
        notes.append(
            f"Skipped the faces with the material {', '.join(mesh.materials[k].name for k in foliage)} as foliage."
        )
    return triangles[~leafy]


def _surface(vertices: Floats, triangles: Ints) -> Later:
    def build() -> Any:
        from ..core.surface import checked_surface

        return checked_surface(vertices, triangles)

    return build


def _edge_skeleton(mesh: Any, vertices: Floats, scale: float) -> Later:
    edges, radii, marked = buffers.get(mesh.edges, "vertices", 2, np.int32), np.zeros(len(vertices)), None
    named = [
        each
        for each in mesh.attributes
        if each.name.lower() in _RADIUS_NAMES and (each.domain, each.data_type) == ("POINT", "FLOAT")
    ]
    if mesh.skin_vertices:
        radii = buffers.get(mesh.skin_vertices[0].data, "radius", 2).mean(axis=1)
        marked = buffers.get(mesh.skin_vertices[0].data, "use_root", kind=bool)
    elif named:
        radii = buffers.get(named[0].data, "value")

    def build() -> Any:
        from ..core.edges import tree_of_edges

        return tree_of_edges(vertices, radii * scale, edges, marked)

    return build


def capture_armature(thing: Any) -> Later | None:
    """The bones as posed. Their envelopes are taken as radii only if someone has set them."""
    bones = thing.pose.bones if thing.pose else []
    if not bones:
        return None
    index = {bone.name: k for k, bone in enumerate(bones)}
    parents = np.array([index[bone.parent.name] if bone.parent else -1 for bone in bones])
    heads, tails = (buffers.to_world(thing.matrix_world, buffers.get(bones, end, 3)) for end in ("head", "tail"))
    radii = np.array([(bone.bone.head_radius, bone.bone.tail_radius) for bone in bones])
    radii = radii * buffers.scale_of(thing.matrix_world) * (len(np.unique(radii.round(6))) > 2)
    return lambda: tree_of_cylinders(heads, tails, radii, parents)
