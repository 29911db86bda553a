"""The faces that a tree's objects draw, their instances included, copied out in world space."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import bpy
import numpy as np
from bpy.types import Depsgraph, Object
from bpy.types import Material as MaterialData

from ...core.support.arrays import Floats
from ...core.surfaces import visibility
from ...core.trees.mesh import INSTANCE, INSTANCE_POSITION, Layer, Material, Mesh, triangle_areas
from ...core.trees.roles import ROLE, ROLES
from ...core.trees.skin import FOLIAGE
from ..support import buffers, libraries, own_materials, own_meshes, records
from ..support.rollback import scratch
from .cutouts import opacity_of
from .drawn import hides_own_faces

_BENDS = {"LATTICE", "SIMPLE_DEFORM", "CURVE", "MESH_DEFORM", "CAST", "WARP"}
_COLLAPSED = 2e-4  # of the largest coordinate: the side of a face whose area is rounding alone
_FEW_CARDS = 1000  # faces: so few may be large and mostly empty. More show the crown's shape without their texture.


@dataclass
class _Drawn:
    """One mesh, and every place where an object draws it."""

    owner: Object
    mesh: Mesh
    materials: list[MaterialData | None]
    matrices: list[Floats]
    normals: Floats | None = None


def capture_surfaces(
    surfaces: Sequence[Object], instancers: Sequence[Object], portable: bool, with_weights: bool
) -> dict[Object, list[Mesh]]:
    """The meshes of each of the `surfaces`, and what each of the `instancers` instances."""
    graph = bpy.context.evaluated_depsgraph_get()
    hidden = [each for each in surfaces if not each.evaluated_get(graph).is_evaluated]
    drawn = _own_faces({each: each for each in surfaces if each not in hidden}, graph, with_weights)
    drawn += _instances(instancers, graph)
    if hidden:
        with scratch():
            probes = {each: probe_of(each) for each in hidden}
            drawn += _own_faces(probes, bpy.context.evaluated_depsgraph_get(), with_weights)
    materials = own_materials.described((material for each in drawn for material in each.materials), portable)
    for material in _on_few_cards(drawn):
        if materials[material].see_through:
            materials[material] = replace(materials[material], cutout=opacity_of(material))
    found: dict[Object, list[Mesh]] = {}
    first_numbers: dict[Object, int] = {}  # the meshes of one collection instance share their number
    next_number = 1
    for each in drawn:
        mesh = replace(each.mesh, materials=tuple(materials[material] for material in each.materials or [None]))
        mesh = own_meshes.placed(mesh, np.array(each.matrices), each.normals)
        if INSTANCE_POSITION in mesh.layers:
            first = first_numbers.setdefault(each.owner, next_number)
            next_number = max(next_number, first + len(each.matrices))
            numbers = first + np.arange(len(mesh.vertices), dtype=np.int32) // len(each.mesh.vertices)
            mesh = mesh.with_layers({INSTANCE: Layer("POINT", "INT", numbers)})
        found.setdefault(each.owner, []).append(mesh)
    _follow_bends(found)
    return found


def _on_few_cards(drawn: list[_Drawn]) -> list[MaterialData]:
    faces: Counter[MaterialData | None] = Counter()
    for each in drawn:
        for material, count in zip(each.materials, np.bincount(each.mesh.face_materials), strict=False):
            faces[material] += count * len(each.matrices)
    return [material for material, count in faces.items() if material and 0 < count <= _FEW_CARDS]


def probe_of(original: Object) -> Object:
    """A copy that is sure to be evaluated."""
    probe = original.copy()
    probe.hide_viewport = False
    libraries.own_scene().collection.objects.link(probe)
    return probe


def _read(owner: Object, evaluated: Object, data: bpy.types.Mesh, groups: Sequence[str] = ()) -> _Drawn:
    materials = own_materials.materials_on(evaluated)
    mesh = own_meshes.read_mesh(data, [Material()] * len(materials), groups)
    if FOLIAGE in mesh.layers and records.is_own_surface(owner) and ROLE not in mesh.layers:
        leafy = mesh.layers[FOLIAGE].values[mesh.first_vertices] > 0.5
        roles = np.where(leafy, ROLES.index("foliage"), ROLES.index("wood"))
        mesh = mesh.with_layers({ROLE: Layer("FACE", "INT", roles.astype(np.int32))})
    if owner.type == "MESH" and records.has(owner.data, records.JOINTS_KEY):
        mesh = _without_collapsed_faces(mesh)
        mesh = replace(mesh, layers={name: each for name, each in mesh.layers.items() if name not in visibility.LAYERS})
    return _Drawn(owner, mesh, materials, [])


def _without_collapsed_faces(mesh: Mesh) -> Mesh:
    """A morph has the faces of all its trees, and shrinks those that are not seen to lines and points."""
    areas = np.bincount(mesh.triangle_faces, triangle_areas(mesh.vertices, mesh.triangles), len(mesh))
    is_seen = areas > (_COLLAPSED * np.abs(mesh.vertices).max()) ** 2
    return mesh.take(is_seen)[0] if is_seen.any() else mesh


def _own_faces(probes: dict[Object, Object], graph: Depsgraph, with_weights: bool) -> list[_Drawn]:
    drawn = []
    for owner, probe in probes.items():
        evaluated = probe.evaluated_get(graph)
        data = buffers.mesh_of(evaluated) if owner.type == "MESH" else evaluated.to_mesh()
        if data and len(data.polygons) and not hides_own_faces(owner):
            drawn.append(_read(owner, evaluated, data, owner.vertex_groups.keys() if with_weights else ()))
            drawn[-1].matrices = [np.array(evaluated.matrix_world)]
            if len(drawn[-1].mesh) == len(data.polygons):
                drawn[-1].normals = own_meshes.normals_of(data, drawn[-1].mesh, np.array(drawn[-1].matrices))
        if owner.type != "MESH":
            evaluated.to_mesh_clear()
    return drawn


def _instances(instancers: Sequence[Object], graph: Depsgraph) -> list[_Drawn]:
    owners = {each for each in instancers if each.is_instancer or each.modifiers or each.particle_systems}
    found: dict[tuple[Object, int], _Drawn] = {}
    for instance in graph.object_instances if owners else ():
        if not instance.is_instance or instance.object.type != "MESH" or instance.parent.original not in owners:
            continue
        owner, data, matrix = instance.parent.original, buffers.mesh_of(instance.object), instance.matrix_world
        is_bevel = owner.type == "CURVE" and matrix == instance.parent.matrix_world
        if is_bevel or not len(data.polygons) or not matrix.to_3x3().determinant():
            continue
        key = owner, data.as_pointer()
        if key not in found:
            found[key] = _read(owner, instance.object, data)
            positions = Layer("POINT", "FLOAT_VECTOR", found[key].mesh.vertices.astype(np.float32))
            found[key].mesh = found[key].mesh.with_layers({INSTANCE_POSITION: positions})
            if data.has_custom_normals:
                found[key].normals = buffers.get(data.corner_normals, "vector", 3)
        found[key].matrices.append(np.array(matrix))
    return list(found.values())


def bends_of(shaped: Object) -> list[bpy.types.Modifier]:
    return [each for each in shaped.modifiers if each.type in _BENDS and each.show_viewport]


def _follow_bends(found: dict[Object, list[Mesh]]) -> None:
    """Blender leaves a child behind when a lattice or a bend moves its parent. Leaves are brought along."""
    children: dict[Object, list[Object]] = {}
    for each in found:
        if each.parent and bends_of(each.parent) and not bends_of(each) and not records.follows_parent(each):
            children.setdefault(each.parent, []).append(each)
    for parent, followers in children.items():
        from ...core.surfaces.bent_leaves import carried  # loads scipy

        with scratch():
            probes = probe_of(parent), probe_of(parent)
            for modifier in bends_of(probes[0]):
                modifier.show_viewport = False
            graph = bpy.context.evaluated_depsgraph_get()
            meshes = [probe.evaluated_get(graph).to_mesh() for probe in probes]
            before, after = (
                buffers.to_world(parent.matrix_world, buffers.positions_of(each)) if each else np.empty((0, 3))
                for each in meshes
            )
        if len(before) == len(after) > 0:
            for each in followers:
                found[each] = [carried(mesh, before, after) for mesh in found[each]]
