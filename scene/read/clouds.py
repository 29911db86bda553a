"""Scans in a scene: point clouds, and meshes of bare vertices."""

import bpy
import numpy as np
from bpy.types import Object

from ...core.reconstruction.cloud_scan import Scan, label_fields
from ..support import buffers
from .centre_lines import has_nodes

_FEWEST_DRAWN = 1000
_SCALARS: dict[str, type] = {"FLOAT": np.float32, "INT": np.int32, "INT8": np.int32}


def is_cloud(member: Object) -> bool:
    if member.type != "MESH":
        return member.type == "POINTCLOUD"
    return bool(len(member.data.vertices) and not len(member.data.edges) and not member.is_instancer) and not _grows(
        member
    )


def _grows(member: Object) -> bool:
    """Whether nodes make something else of its few vertices. On a scan they only draw the points."""
    return has_nodes(member) and len(member.data.vertices) < _FEWEST_DRAWN


def scan_of(members: list[Object]) -> Scan:
    """In the world, with the tree ids and classes among its attributes."""
    graph, found = bpy.context.evaluated_depsgraph_get(), []
    for member in members:
        data = member.data if has_nodes(member) else member.evaluated_get(graph).data
        position = data.attributes.get("position")
        local = buffers.get(position.data, "vector", 3) if position else np.empty((0, 3))
        scalars = [each.name for each in data.attributes if each.domain == "POINT" and each.data_type in _SCALARS]
        labels = {}
        for label, name in label_fields(scalars).items():
            attribute = data.attributes[name]
            labels[label] = buffers.get(attribute.data, "value", kind=_SCALARS[attribute.data_type]).astype(float)
        found.append(Scan(buffers.to_world(member.matrix_world, local), labels))
    return Scan.joined(found)
