"""Blender's Alembic exporter, kept from what would make it abort Blender: some names, and a write that fails."""

import re
from collections.abc import Sequence
from pathlib import Path

import bpy
from bpy.types import Mesh, Object

from ...core.support import drafts
from ...core.support.errors import ArbormorphError
from ...core.support.labels import distinct
from ..support import buffers
from . import gltf_layers
from .baking import Baked

_RESERVED = re.compile(r"[;=/]")  # they separate Alembic's metadata, and its paths
# Upper bounds, in bytes.
_FILE = 65536
_OBJECT = 4096
_OBJECT_FRAME = 1024  # a transform, a box and the index of each array
_VECTOR = 12
_INDEX = 4
_ATTRIBUTE_VALUE = 20  # four floats and an index


def prepare(path: Path, baked: Baked) -> None:
    """Make the copies fit for the exporter, and raise unless the disk has room for `path`."""
    for mesh in baked.meshes:
        _colours_as_corner_bytes(mesh)
    for mesh in baked.meshes | {buffers.mesh_of(each) for each in baked.leaf_shapes if each.type == "MESH"}:
        _replace_reserved_characters(mesh)
    drafts.check_room(path.parent, size_bound(baked.objects, baked.frames))


def _colours_as_corner_bytes(mesh: Mesh) -> None:
    """The exporter takes no others."""
    for name in [each.name for each in mesh.color_attributes]:
        colours = gltf_layers.at_corners(mesh, name)
        mesh.color_attributes.remove(mesh.color_attributes[name])
        buffers.put(mesh.color_attributes.new(name, "BYTE_COLOR", "CORNER").data, "color", colours)


def _replace_reserved_characters(mesh: Mesh) -> None:
    names = [each.name for each in mesh.attributes]
    kept = [name for name in names if not _RESERVED.search(name)]
    unfit = [name for name in names if name not in kept]
    fit = distinct([*kept, *(_RESERVED.sub("_", name) for name in unfit)])[len(kept) :]
    for old, new in zip(unfit, fit, strict=True):
        (mesh.uv_layers.get(old) or mesh.attributes[old]).name = new


def size_bound(objects: Sequence[Object], frames: range) -> int:
    """The most bytes that the file takes, judged by the first, the middle and the last frame."""
    samples = []
    for frame in dict.fromkeys((frames[-1], frames[len(frames) // 2], frames[0])):
        bpy.context.scene.frame_set(frame)
        samples.append(_sizes_now(objects))
    whole = max(whole for whole, _ in samples)
    moving = samples[0][1] if len(set(samples)) == 1 else whole  # a changing topology is stored on every frame
    return _FILE + whole + moving * (len(frames) - 1)


def _sizes_now(objects: Sequence[Object]) -> tuple[int, int]:
    """All of one frame, and what may differ on the next. Equal arrays are stored once, so a shared mesh counts once."""
    exported = set(objects)
    seen = set()
    whole = 0
    moving = 0
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        if (instance.parent if instance.is_instance else instance.object).original not in exported:
            continue
        whole += _OBJECT
        moving += _OBJECT_FRAME
        mesh = instance.object.data
        if not isinstance(mesh, Mesh):
            continue
        if _RESERVED.search(getattr(mesh.uv_layers.active, "name", "")):
            raise ArbormorphError(
                f'Alembic takes no ; = or / in the UV map "{mesh.uv_layers.active.name}" from a modifier. Rename it.'
            )
        if mesh.as_pointer() not in seen:
            seen.add(mesh.as_pointer())
            normals = 0 if mesh.normals_domain == "POINT" else len(mesh.loops)  # smooth shading needs none
            velocities = len(mesh.vertices) if "velocity" in mesh.attributes else 0
            shape = _VECTOR * (len(mesh.vertices) + normals + velocities)
            values = len(mesh.loops) * (len(mesh.uv_layers) + len(mesh.color_attributes))
            moving += shape
            whole += 2 * shape + _INDEX * (len(mesh.loops) + 2 * len(mesh.polygons)) + _ATTRIBUTE_VALUE * values
    return whole, moving
