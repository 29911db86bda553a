"""Blender's collections to numpy arrays and back."""

import re
from typing import cast

import numpy as np
from bpy.types import Mesh, Object, ShapeKey, bpy_prop_collection
from mathutils import Matrix

from ...core.support.arrays import Array, Floats

_WIDER: dict[type, type] = {np.float32: float, np.int32: np.int64}


def get(items: "bpy_prop_collection", name: str, width: int = 1, kind: type = np.float32) -> Array:
    """A property of all items, (n,) or (n, width), in 64 bits."""
    values: Array = np.empty(len(items) * width, kind)
    items.foreach_get(name, _as_declared(items, name, values))
    values = values.astype(_WIDER.get(kind, kind))
    return values.reshape(-1, width) if width > 1 else values


def flat(values: Array) -> Array:
    """In the type that Blender copies without conversion."""
    return np.ascontiguousarray(values, {"f": np.float32, "b": bool}.get(values.dtype.kind, np.int32)).ravel()


def put(items: "bpy_prop_collection", name: str, values: Array) -> None:
    items.foreach_set(name, _as_declared(items, name, flat(values)))


def _as_declared(items: "bpy_prop_collection", name: str, values: Array) -> Array:
    """A view with the property's own sign. Blender would copy any other one by one, 200 times as slowly."""
    is_unsigned = values.dtype == np.int32 and len(items) and items[0].bl_rna.properties[name].subtype == "UNSIGNED"
    return values.view(np.uint32) if is_unsigned else values


def mesh_of(wearer: Object) -> Mesh:
    """The data of an object that is known to be a mesh."""
    return cast(Mesh, wearer.data)


def positions_of(mesh: Mesh) -> Floats:
    return get(mesh.attributes["position"].data, "vector", 3) if len(mesh.vertices) else np.empty((0, 3))


def shapes_of(mesh: Mesh) -> list[Floats]:
    """The vertices of each shape key, or of the mesh if it has none."""
    keys = mesh.shape_keys.key_blocks if mesh.shape_keys else ()
    return [get(key.points, "co", 3) for key in keys] or [positions_of(mesh)]


def is_pose(key: ShapeKey) -> bool:
    """Whether it is one of a morph's own keys after the basis, and none that an artist has added."""
    return bool(re.fullmatch(r"Step \d+", key.name))


def poses_of(mesh: Mesh) -> list[Floats]:
    """As `shapes_of`, without an artist's keys."""
    keys = mesh.shape_keys.key_blocks if mesh.shape_keys else ()
    return [get(key.points, "co", 3) for key in keys if key == keys[0] or is_pose(key)] or [positions_of(mesh)]


def set_attribute(mesh: Mesh, name: str, values: Array, domain: str = "POINT") -> None:
    kind = "FLOAT_VECTOR" if values.ndim == 2 else "FLOAT" if values.dtype.kind == "f" else "INT"
    attribute = mesh.attributes.get(name) or mesh.attributes.new(name, kind, domain)  # type: ignore[arg-type]
    put(attribute.data, "vector" if values.ndim == 2 else "value", values)


def to_world(matrix: Matrix | Floats, points: Floats) -> Floats:
    affine = np.array(matrix)
    return points @ affine[:3, :3].T + affine[:3, 3]


def scale_of(matrix: Matrix | Floats) -> float:
    """The factor by which a transform scales radii: the middle one of its three stretches."""
    _, middle, _ = np.linalg.svd(np.array(matrix)[:3, :3], compute_uv=False)
    return float(middle)


def box_of(member: Object) -> Floats:
    """(2, 3): the lowest and the highest corner of an object's bounds in the world."""
    corners = to_world(member.matrix_world, np.array(member.bound_box))
    return np.array([corners.min(axis=0), corners.max(axis=0)])
