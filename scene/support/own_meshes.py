"""A Blender mesh with all that it carries, to arrays and back."""

from collections.abc import Sequence
from dataclasses import replace

import bpy
import numpy as np
from bpy.types import Mesh as MeshData
from bpy.types import Object, VertexGroup

from ...core.support import limits
from ...core.support.arrays import Array, Floats, Ints, unit
from ...core.trees.mesh import NORMALS, Layer, Material, Mesh, join_meshes
from . import buffers

# For each kind of attribute: the property that holds it, its width, and its type.
_KINDS: dict[str, tuple[str, int, type]] = {
    "FLOAT": ("value", 1, np.float32), "INT": ("value", 1, np.int32), "INT8": ("value", 1, np.int8),
    "BOOLEAN": ("value", 1, bool), "FLOAT2": ("vector", 2, np.float32), "FLOAT_VECTOR": ("vector", 3, np.float32),
    "FLOAT_COLOR": ("color", 4, np.float32), "BYTE_COLOR": ("color", 4, np.float32),
    "INT16_2D": ("value", 2, np.int16), "INT32_2D": ("value", 2, np.int32), "QUATERNION": ("value", 4, np.float32),
}  # fmt: skip
_OFF_UNLESS_SET = ("sharp_face", "sharp_edge", "uv_seam")
_EVEN = 1e-3  # how far a transform may be from turning and scaling evenly before normals are worked out anew


def read_mesh(data: MeshData, materials: Sequence[Material], groups: Sequence[str] = ()) -> Mesh:
    """In its own space. `groups` names the vertex groups."""
    limits.check_size(len(data.vertices), limits.MESH_VERTICES, "vertices")
    layers = {}
    for attribute in data.attributes:
        if attribute.name.startswith(".") or attribute.name == "position" or not can_read(attribute):
            continue
        values = _values(attribute)
        if attribute.name in _OFF_UNLESS_SET and not values.any():
            continue
        if attribute.domain == "EDGE":
            values = values[_corner_edges(data)]
        layers[attribute.name] = Layer(attribute.domain, attribute.data_type, values)
    slots = layers.pop("material_index").values if "material_index" in layers else np.zeros(len(data.polygons))
    materials = tuple(materials) or (Material(),)
    return Mesh(
        buffers.positions_of(data),
        _values(data.attributes[".corner_vert"]).astype(np.int64),
        np.append(buffers.get(data.polygons, "loop_start", kind=np.int32), len(data.loops)),
        slots.astype(np.int64).clip(0, len(materials) - 1),
        materials,
        layers | _weights(data, groups),
        next((layer.name for layer in data.uv_layers if layer.active_render), ""),
        data.attributes.default_color_name if data.attributes.default_color_name in layers else "",
    )


def can_read(attribute: bpy.types.Attribute) -> bool:
    return attribute.data_type in _KINDS


def _values(attribute: bpy.types.Attribute) -> Array:
    name, width, kind = _KINDS[attribute.data_type]
    values: Array = np.empty((len(attribute.data), width), kind)
    attribute.data.foreach_get(name, values.ravel())
    return values if width > 1 else values[:, 0]


def _corner_edges(data: MeshData) -> Ints:
    return _values(data.attributes[".corner_edge"])


def _weights(data: MeshData, groups: Sequence[str]) -> dict[str, Layer]:
    """Blender has no faster way to these than vertex by vertex."""
    weights = np.zeros((len(groups), len(data.vertices)), np.float32)
    for vertex in data.vertices if groups else ():
        for member in vertex.groups:
            if member.group < len(groups):
                weights[member.group, vertex.index] = member.weight
    return {name: Layer("POINT", "WEIGHT", values) for name, values in zip(groups, weights, strict=True)}


def normals_of(data: MeshData, mesh: Mesh, matrices: Floats) -> Floats | None:
    """Each corner's normal, unless the mesh in the world would have the same ones by itself.

    Stretching changes the normals that Blender works out, and mirroring changes the meaning of custom ones.
    """
    if not np.isfinite(matrices).all():
        return None
    linear = matrices[:, :3, :3]
    most, _, least = np.linalg.svd(linear, compute_uv=False).T  # each matrix's stretches
    even = (least > (1 - _EVEN) * most).all()
    if NORMALS in mesh.layers:
        kept = even and (np.linalg.det(linear) > 0).all() and mesh.layers[NORMALS].kind == "INT16_2D"
    else:
        kept = even or data.normals_domain == "FACE"
    return None if kept else buffers.get(data.corner_normals, "vector", 3)


def placed(mesh: Mesh, matrices: Floats, normals: Floats | None) -> Mesh:
    """A copy in the world for each of the (n, 4, 4) matrices, with its faces looking the way that they are drawn."""
    limits.check_size(len(mesh.vertices) * len(matrices), limits.MESH_VERTICES, "vertices")
    mirrored, parts = np.linalg.det(matrices[:, :3, :3]) < 0, []
    for flip in np.unique(mirrored):
        own = matrices[mirrored == flip]
        vertices = mesh.vertices @ own[:, :3, :3].swapaxes(1, 2)
        vertices += own[:, None, :3, 3]
        part = mesh.repeated(vertices.reshape(-1, 3))
        if normals is not None:
            turned = unit(normals @ np.linalg.pinv(own[:, :3, :3])).reshape(-1, 3)
            part = part.with_layers({NORMALS: Layer("CORNER", "FLOAT_VECTOR", turned)})
        parts.append(part.inside_out() if flip else part)
    whole = join_meshes(parts)
    return whole if normals is None or not np.isfinite(whole.vertices).all() else _with_encoded_normals(whole)


def _with_encoded_normals(mesh: Mesh) -> Mesh:
    sharp = {name: layer for name, layer in mesh.layers.items() if name in _OFF_UNLESS_SET}
    data = write_mesh("normals", replace(mesh, vertices=mesh.vertices - mesh.vertices[0], layers=sharp))
    try:
        data.normals_split_custom_set(mesh.layers[NORMALS].values)
        return mesh.with_layers(read_mesh(data, ()).layers)
    finally:
        bpy.data.meshes.remove(data)


def write_mesh(name: str, mesh: Mesh) -> MeshData:
    """Without its materials and its vertex groups."""
    data = bpy.data.meshes.new(name)
    data.vertices.add(len(mesh.vertices))
    if len(mesh.vertices):
        buffers.set_attribute(data, "position", mesh.vertices)
    if len(mesh):
        data.loops.add(len(mesh.corners))
        data.polygons.add(len(mesh))
        buffers.set_attribute(data, ".corner_vert", mesh.corners, "CORNER")
        buffers.put(data.polygons, "loop_start", mesh.face_offsets[:-1])
        if mesh.edges:
            data.edges.add(len(mesh.edges[0]))
            buffers.put(data.attributes[".edge_verts"].data, "value", mesh.edges[0])
            buffers.set_attribute(data, ".corner_edge", mesh.edges[1], "CORNER")
        data.update(calc_edges=not mesh.edges)
    if mesh.face_materials.any():
        buffers.set_attribute(data, "material_index", mesh.face_materials, "FACE")
    write_layers(data, mesh)
    return data


def write_layers(data: MeshData, mesh: Mesh) -> None:
    """In place of any of the same names."""
    for key, (domain, kind, values) in mesh.layers.items():
        if kind not in _KINDS or key.startswith("."):
            continue
        if domain == "EDGE":
            of_corners, values = values, np.zeros((len(data.edges), *values.shape[1:]), values.dtype)
            values[_corner_edges(data)] = of_corners
        if key in data.attributes:
            data.attributes.remove(data.attributes[key])
        attribute = data.attributes.new(key, kind, domain)  # type: ignore[arg-type]
        holder, _, dtype = _KINDS[kind]
        attribute.data.foreach_set(holder, np.ascontiguousarray(values, dtype).ravel())
    if mesh.uv_map in data.uv_layers:
        data.uv_layers.active = data.uv_layers[mesh.uv_map]
        data.uv_layers.active.active_render = True
    if mesh.colours:
        data.attributes.default_color_name = data.attributes.active_color_name = mesh.colours


def add_vertex_groups(holder: Object, mesh: Mesh) -> None:
    for name, layer in mesh.layers.items():
        if layer.kind == "WEIGHT":
            if name in holder.vertex_groups:
                holder.vertex_groups.remove(holder.vertex_groups[name])
            assign_weights([holder.vertex_groups.new(name=name)], np.zeros(len(layer.values), np.int64), layer.values)


def assign_weights(groups: Sequence[VertexGroup], owners: Ints, weights: Floats) -> None:
    """Put each vertex in one of the groups. Blender takes one weight a call, so those of equal weight go together."""
    order = np.flatnonzero(weights)
    order = order[np.lexsort((weights[order], owners[order]))]
    starts = np.flatnonzero(np.diff(weights[order]).astype(bool) | np.diff(owners[order]).astype(bool)) + 1
    for run in np.split(order, starts) if len(order) else ():
        groups[owners[run[0]]].add(run.tolist(), float(weights[run[0]]), "REPLACE")


def weights_in(holder: Object, group: str) -> Floats:
    """Each vertex's weight in one of the object's vertex groups."""
    return _weights(buffers.mesh_of(holder), holder.vertex_groups.keys())[group].values
