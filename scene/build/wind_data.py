"""What wind keeps in a .blend, and what it reads from a mesh that Arbormorph made."""

from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ...core.support.archive import pack, unpacking
from ...core.support.arrays import Floats, Ints
from ...core.support.splines import bends_of
from ...core.trees import hierarchy
from ...core.wind.joints import Joints, joints_of
from ...core.wind.references import reference_vertices
from ..support import bindings, buffers, geometry, records

if TYPE_CHECKING:
    from ...core.wind.joint_binding import BoundShapes, JointBinding

_PLACE = ("branch_id", "along", "level", "root_distance")  # the attributes that tell where on the tree a vertex lies
_WIND_ATTRIBUTES = ("wind_joint", "wind_share", "wind_stalk", "wind_flutter", "wind_phase")  # as in `JointBinding`


def keep(mesh: Mesh, joints: Joints) -> None:
    arrays = {entry.name: getattr(joints, entry.name) for entry in fields(joints)}
    arrays |= {name: arrays[name].astype(np.float32) for name in ("pivots", "ends", "seats")}
    mesh[records.JOINTS_KEY] = {"version": records.JOINTS_VERSION, "joints": pack(arrays)}


def can_bend(source: object) -> bool:
    """Whether it is a mesh that knows its skeleton."""
    if not isinstance(source, Object) or source.type != "MESH" or not len(source.data.vertices):
        return False
    has_skeleton = records.has(source.data, records.JOINTS_KEY) or records.has(source.data, records.KEY)
    return has_skeleton and all(name in source.data.attributes for name in _PLACE)


def joints_in(mesh: Mesh) -> Joints:
    """In the mesh's present space."""
    if record := records.stored(mesh, records.JOINTS_KEY):
        with unpacking(record.get("joints", b""), "record of a tree's joints") as arrays:
            joints = Joints(**{entry.name: arrays[entry.name] for entry in fields(Joints)})
    else:
        tree = records.recall(mesh).tree
        from_root = np.eye(4)
        from_root[:3, 3] = tree.points[0]
        joints = joints_of([tree]).transformed(from_root)
    return joints.transformed(bindings.bind_transform(mesh)[0])


def shapes_of(mesh: Mesh, poses: int) -> list[Floats]:
    """The vertices in each pose. An own surface has one more shape key, at the front."""
    shapes = buffers.poses_of(mesh)[-poses:] if poses > 1 else []
    return shapes if len(shapes) == poses else [buffers.positions_of(mesh)] * poses


def bound_shapes(mesh: Mesh, poses: int) -> "BoundShapes":
    from ...core.wind.joint_binding import BoundShapes  # loads scipy

    return BoundShapes(shapes_of(mesh, poses), bindings.edges_of(mesh), bindings.binding_in(mesh))


def _euler_tour(joints: Joints) -> tuple[Ints, Ints]:
    return hierarchy.euler_tour(np.append(-1, joints.parents[1:]))


def write_binding(mesh: Mesh, binding: "JointBinding", joints: Joints) -> None:
    """A joint is named by its Euler tour index."""
    entries, _ = _euler_tour(joints)
    for name, values in zip(_WIND_ATTRIBUTES, binding._replace(joint=entries[binding.joint]), strict=True):
        buffers.set_attribute(mesh, name, values)


def table_of(name: str, joints: Joints, roundings: Floats) -> Object:
    """An object in no scene, which the nodes read: in each pose, a vertex for each step of an Euler tour of the joints.

    The tour makes a joint's turn as it enters the joint, and undoes it as it leaves.
    """
    entries, exits = _euler_tour(joints)
    count = 2 * len(joints)
    met = np.empty(count, np.int64)
    met[entries] = met[exits] = np.arange(len(joints))
    signs = np.ones(count)
    signs[exits] = -1
    mesh = geometry.new_mesh(name, joints.pivots[:, met].reshape(-1, 3))
    _store_roundings(mesh, joints.pivots[:, met], joints.times, roundings)
    columns = {
        "lever": joints.levers[met] * (signs * joints.gives[met])[:, None], "phase": 2 * np.pi * joints.phases[met],
        "rate": joints.rates[met], "sign": signs, "count": np.full(count, count),
        "entry": np.resize(entries, count),  # by joint, not by step
    }  # fmt: skip
    for key, values in columns.items():
        buffers.set_attribute(mesh, key, np.concatenate([values] * len(joints.times)))
    hosts = np.concatenate([joints.hosts(seats)[met] for seats in joints.seats])
    buffers.set_attribute(mesh, "host", np.outer(hosts, (1, 0, 0)))
    mesh[records.WIND_KEY] = records.WIND_VERSION
    return bpy.data.objects.new(name, mesh)


def references_of(name: str, shapes: Sequence[Floats], times: Floats, roundings: Floats) -> Object:
    """An object in no scene, which the nodes read: a mesh's reference vertices in each pose, in the joints' space."""
    chosen = reference_vertices(shapes)
    positions = np.array([shape[chosen] for shape in shapes])
    mesh = geometry.new_mesh(name, positions.reshape(-1, 3))
    _store_roundings(mesh, positions, times, roundings)
    buffers.set_attribute(mesh, "vertex", np.tile(chosen, len(shapes)))
    mesh[records.WIND_KEY] = records.WIND_VERSION
    return bpy.data.objects.new(name, mesh)


def _store_roundings(mesh: Mesh, positions: Floats, times: Floats, roundings: Floats) -> None:
    """So that the nodes curve (poses, n, 3) positions from pose to pose as the shape keys do."""
    if roundings.any():
        gaps = np.diff(times, prepend=-1, append=2)
        reaches = np.column_stack([roundings / gaps[:-1], roundings / gaps[1:], 0 * roundings])  # in poses
        buffers.set_attribute(mesh, "rounding", np.repeat(reaches, positions.shape[1], axis=0))
        buffers.set_attribute(mesh, "bend", bends_of(times, roundings, positions).reshape(-1, 3))
