"""One mesh's materials and layers on the faces of another, and two trees' materials on the same faces."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..support.arrays import Floats, Ints, dot, pair_keys, ranks, renumbering
from ..trees.mesh import NORMALS, Layer, Material, MaterialBlend, Mesh
from ..trees.skin import FOLIAGE
from . import visibility
from .vertex_binding import ATTRIBUTES

_OF_THE_RESULT = {*ATTRIBUTES, FOLIAGE, NORMALS, "radius", "pivot", "pivot_end", "birth", *visibility.LAYERS}
_MOST_EXTRAPOLATION = 8.0  # in sizes of a triangle


def appearance_layers(mesh: Mesh) -> dict[str, Layer]:
    """Those that a material or a modifier may read: UV maps, colours, weights and other real numbers."""
    return {
        name: layer
        for name, layer in mesh.layers.items()
        if layer.values.dtype.kind == "f" and layer.domain != "EDGE" and name not in _OF_THE_RESULT
        and not name.startswith((".", "wind_", "season_"))
    }  # fmt: skip


def barycentric(mesh: Mesh, triangles: Ints, points: Floats) -> Floats:
    """(n, 3) coordinates of each point in the plane of its triangle, which it need not lie in."""
    used = np.flatnonzero(np.bincount(triangles))
    rows = renumbering(used, len(mesh.triangles)).take(triangles)
    a, b, c = (mesh.vertices.take(corners, axis=0) for corners in mesh.triangles.take(used, axis=0).T)
    normals = np.cross(b - a, c - a)
    normals /= np.maximum(dot(normals, normals), 1e-200)[:, None]
    spokes = points - a.take(rows, axis=0)
    weights = np.empty((3, len(points)))
    weights[1] = dot(spokes, np.cross(c - a, normals).take(rows, axis=0))
    weights[2] = dot(spokes, np.cross(normals, b - a).take(rows, axis=0))
    np.clip(weights[1:], -_MOST_EXTRAPOLATION, _MOST_EXTRAPOLATION, out=weights[1:])
    weights[0] = 1 - weights[1] - weights[2]
    return weights.T


def interpolated(values: Floats, weights: Floats) -> Floats:
    """From (n, 3, ...) values at the corners of triangles, and (n, 3) barycentric weights."""
    shape = (-1, *(1,) * (values.ndim - 2))
    return sum(weights[:, corner].reshape(shape) * values[:, corner] for corner in range(3))  # type: ignore[return-value]


def sampled_layers(mesh: Mesh, source: Mesh, triangles: Ints, weights: Floats) -> Mesh:
    """With the materials and the `appearance_layers` of the source.

    Each corner of the mesh has one of the source's `triangles`, and (corners, 3) barycentric `weights` in it.
    """
    rows = {"POINT": source.triangles, "CORNER": source.triangle_corners, "FACE": source.triangle_faces[:, None]}
    layers = {}
    for name, layer in appearance_layers(source).items():
        values = layer.values.take(rows[layer.domain].take(triangles, axis=0), axis=0)
        if layer.domain == "FACE":
            values = values[mesh.face_offsets[:-1], 0]
        else:
            own = weights
            if layer.kind != "FLOAT2":  # only UVs go on beyond their triangle
                own = weights.clip(0) / weights.clip(0).sum(axis=1, keepdims=True)
            values = interpolated(values, own)
        if layer.domain == "POINT":
            of_corners = values
            values = np.zeros((len(mesh.vertices), *values.shape[1:]))
            values[mesh.corners] = of_corners
        layers[name] = layer._replace(values=values.astype(np.float32))
    return replace(mesh, materials=source.materials, layers=layers, uv_map=source.uv_map, colours=source.colours)


def gathered(mesh: Mesh, source: Mesh, faces: Ints) -> Mesh:
    """The mesh's faces, each with the material and the `appearance_layers` of one of the source's `faces`."""
    of_corners = faces[mesh.corner_faces]
    corners = source.face_offsets[of_corners] + ranks(mesh.face_sizes) % source.face_sizes[of_corners]
    vertices = np.zeros(len(mesh.vertices), np.int64)
    vertices[mesh.corners] = source.corners[corners]
    taken = replace(source, layers=appearance_layers(source)).picked(
        vertices, faces, corners, mesh.corners, mesh.face_offsets
    )
    return replace(taken, vertices=mesh.vertices)


def free_suffix(meshes: Iterable[Mesh]) -> str:
    """One that no layer of these meshes ends in, as those of a tree that came from a morph do."""
    names = [name for mesh in meshes for name in mesh.layers]
    suffix = "_next"
    while any(name.endswith(suffix) for name in names):
        suffix += "+"
    return suffix


def blended(first: Mesh, second: Mesh, suffix: str, like: Mesh | None = None) -> Mesh:
    """For two meshes with the same faces: one whose materials mix theirs. The second's layers get the suffix.

    It has the vertices, the shading and the binding of the one that it is `like`, by default the first.
    """
    side = visibility.BOTH if like is None else visibility.FIRST if like is first else visibility.SECOND
    like = like or first
    later = appearance_layers(second)
    layers = {name: layer for name, layer in like.layers.items() if name not in appearance_layers(like)}
    layers |= {name: layer for name, layer in later.items() if layer.kind == "WEIGHT"}
    later = {name: layer for name, layer in later.items() if layer.kind != "WEIGHT"}
    layers |= appearance_layers(first) | {name + suffix: layer for name, layer in later.items()}
    layers[visibility.SIDES] = Layer("FACE", "INT8", np.full(len(like), side, np.int8))
    count = len(second.materials)
    pairs, slots = np.unique(pair_keys(first.face_materials, second.face_materials, count), return_inverse=True)
    materials = []
    for one, other in zip(*np.divmod(pairs, count), strict=True):
        blend = MaterialBlend(
            first.materials[one], second.materials[other], suffix, tuple(later), second.uv_map, second.colours
        )
        name = " to ".join(each.name or "None" for each in blend[:2])
        see_through = blend.first.see_through or blend.second.see_through
        materials.append(Material(name, see_through=see_through, blend=blend))
    return replace(
        like, face_materials=slots, materials=tuple(materials), layers=layers, uv_map=first.uv_map,
        colours=first.colours,
    )  # fmt: skip
