"""The binding that is stored with a mesh: attributes on its vertices, and a few reference vertices.

The skeleton and the joints are stored in the space that the mesh was made in. Apply Transform and Set Origin move the
vertices out of that space, and the reference vertices tell how.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from bpy.types import Mesh

from ...core.support.archive import pack, unpacking
from ...core.support.arrays import Array, Floats, Ints, norm, owners_of
from ...core.support.splines import key_weights
from ...core.surfaces.vertex_binding import ATTRIBUTES, Binding, binding_of, with_unbound_foliage
from ...core.trees.lines import Lines
from ...core.trees.skin import FOLIAGE
from ...core.trees.tree import Tree
from . import buffers, records

_REFERENCES = 256
_FEWEST_INLIERS = 8
_TOLERANCE = 2e-5  # of the largest coordinate, for the rounding of a few transforms in 32 bits


def attributes_in(mesh: Mesh, names: Collection[str]) -> dict[str, Array]:
    """Those of the named numbers that its vertices have."""
    kinds = {"INT": np.int32, "FLOAT": np.float32}
    on_points = (each for each in mesh.attributes if each.domain == "POINT")
    found = [each for each in on_points if each.name in names and each.data_type in kinds]
    return {each.name: buffers.get(each.data, "value", kind=kinds[each.data_type]) for each in found}


def edges_of(mesh: Mesh) -> Ints:
    return buffers.get(mesh.attributes[".edge_verts"].data, "value", 2, np.int32)


def binding_in(mesh: Mesh) -> Binding:
    """Of a mesh that Arbormorph made. What has been joined to it since counts as foliage."""
    attributes = attributes_in(mesh, (*ATTRIBUTES, "level", FOLIAGE))
    binding = binding_of(attributes, len(mesh.vertices))
    unbound = attributes["level"] == 0
    if FOLIAGE in attributes and "leaf_id" not in attributes:  # stored before leaves had ids
        unbound |= attributes[FOLIAGE] > 0.5
    return (
        with_unbound_foliage(binding, unbound, buffers.positions_of(mesh), edges_of(mesh)) if unbound.any() else binding
    )


def remember(mesh: Mesh, vertices: Floats, shape_key: int = -1, **more: object) -> None:
    """`vertices` are those of that shape key, or of the mesh itself for -1. `more` is stored with the references."""
    indices = np.unique(np.linspace(0, len(vertices) - 1, _REFERENCES).astype(np.int64))
    mesh[records.BINDING_KEY] = {
        "version": records.BINDING_VERSION, "shape_key": shape_key, "count": len(vertices), "indices": indices.tolist(),
        "positions": vertices[indices].ravel().tolist(), "centroid": vertices.mean(axis=0, dtype=float).tolist(),
    } | more  # fmt: skip


def packed_poses(poses: Sequence[Tree], times: Floats) -> bytes:
    """A morph's skeletons, for `pose_of`."""
    first = poses[0]
    points = np.array([(pose.points - first.points[0]).astype(np.float32) for pose in poses])
    radii = np.array([pose.radii for pose in poses], np.float32)
    return pack({"times": times, "points": points, "radii": radii, "offsets": first.offsets, "parents": first.parents})


def poses_in(mesh: Mesh, matrix: Floats) -> dict[str, Array] | None:
    """The arrays of `packed_poses`, moved with the mesh and then by the matrix, if they are stored."""
    content = (records.stored(mesh, records.BINDING_KEY) or {}).get("poses")
    if not content:
        return None
    matrix = matrix @ bind_transform(mesh)[0]
    with unpacking(content, "record of a morph's skeletons") as arrays:
        moved = {
            "points": buffers.to_world(matrix, arrays["points"]),
            "radii": arrays["radii"] * buffers.scale_of(matrix),
        }
        return moved | {name: arrays[name] for name in ("times", "offsets", "parents")}


def roundings_in(mesh: Mesh, times: Floats) -> Floats:
    """As `TreeMesh.roundings` has them for a morph's keys; all 0 where those blend in straight lines."""
    stored = np.array((records.stored(mesh, records.BINDING_KEY) or {}).get("roundings", ()), float)
    return stored if len(stored) == len(times) else np.zeros(len(times))


def pose_of(mesh: Mesh, progress: float, matrix: Floats) -> Tree | None:
    """A morph's skeleton at that Morph value, moved with the mesh and then by the matrix, if its poses are stored."""
    poses = poses_in(mesh, matrix)
    if poses is None:
        return None
    times, offsets = poses["times"], poses["offsets"]
    weights = key_weights(times, roundings_in(mesh, times), progress)
    points, radii = np.tensordot(weights, poses["points"], 1), weights @ poses["radii"]
    return Tree.from_lines(Lines(points, radii, offsets, attributes={"id": owners_of(offsets)}), poses["parents"])


def bind_transform(mesh: Mesh, vertices: Floats | None = None) -> tuple[Floats, bool]:
    """The (4, 4) matrix from the space that it was made in to its own, and whether that is all that has changed.

    `vertices` stand in for the mesh's. Edits are outliers of the fit; if they spoil it, the matrix is the identity.
    """
    matrix = np.eye(4)
    stored = records.stored(mesh, records.BINDING_KEY)
    if stored is None:
        return matrix, False
    if vertices is None:
        keys = mesh.shape_keys.key_blocks if mesh.shape_keys else ()
        is_keyed = 0 <= stored["shape_key"] < len(keys)
        vertices = buffers.get(keys[stored["shape_key"]].points, "co", 3) if is_keyed else buffers.positions_of(mesh)
    indices = np.array(stored["indices"])
    before = np.reshape(stored["positions"], (-1, 3))[indices < len(vertices)]
    after = vertices[indices[: len(before)]]
    tolerance = _TOLERANCE * np.abs(after).max(initial=0)
    while len(before) >= min(_FEWEST_INLIERS, len(indices)):
        known = np.column_stack([before, np.ones(len(before))])
        change = np.linalg.lstsq(known, after - before, rcond=1e-6)[0]  # the least change, where the points are flat
        errors = norm(before + known @ change - after)
        if errors.max() <= tolerance:
            matrix[:3] += change.T
            drift = norm(buffers.to_world(matrix, np.array(stored["centroid"])) - vertices.mean(axis=0))
            return matrix, len(before) == len(indices) and len(vertices) == stored["count"] and drift < tolerance / 10
        inliers = np.argsort(errors)[: len(before) * 2 // 3]
        before = before[inliers]
        after = after[inliers]
    return matrix, False


def skeleton_of(mesh: Mesh, matrix: Floats, vertices: Floats | None = None) -> Tree | None:
    """The tree that it was made from, moved with it and then by the (4, 4) matrix.

    If its present `vertices` are given, a mesh that has been reshaped has none.
    """
    record = records.recall(mesh)
    if record is None:
        return None
    if vertices is None or records.fingerprint(vertices) != record.vertices:
        transform, is_exact = bind_transform(mesh, vertices)
        if vertices is not None and not is_exact:
            return None
        matrix = matrix @ transform
    tree = record.tree
    return replace(tree, points=buffers.to_world(matrix, tree.points), radii=tree.radii * buffers.scale_of(matrix))
