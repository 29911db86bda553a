"""A whole rest shape for the copies of a morph, which play as before."""

import re

import numpy as np
from bpy.types import Object

from ...core.engines.rest_shape import Keyed, whole_blend
from ...core.support.arrays import Floats, Ints
from ..build import animation
from ..support import buffers, own_meshes, records
from .unblending import END_KEY

_POSE = re.compile(r"Step \d+")  # as `animation.add_shape_keys` names them


def artist_keys(part: Object) -> list[int]:
    """The indices of the shape keys that are no poses of the morph."""
    keys = part.data.shape_keys.key_blocks if part.data.shape_keys else ()
    return [index for index, key in enumerate(keys) if index and not _POSE.fullmatch(key.name)]


def artist_offsets(part: Object, modified: list[Floats] | None = None) -> dict[str, Floats]:
    """By name, how far each of the artist's keys moves the vertices at a value of 1.

    `modified` has the vertices of each key after the modifiers, where a key's vertex group is already applied.
    """
    offsets = {}
    indices = artist_keys(part)
    mesh = buffers.mesh_of(part)
    shapes = modified or (buffers.shapes_of(mesh) if indices else [])
    for index in indices:
        keys = mesh.shape_keys.key_blocks
        key = keys[index]
        offsets[key.name] = shapes[index] - shapes[keys.find(key.relative_key.name)]
        if not modified and key.vertex_group in part.vertex_groups:
            layers = own_meshes.read_mesh(mesh, (), part.vertex_groups.keys()).layers
            offsets[key.name] *= layers[key.vertex_group].values[:, None]
    return offsets


def _triangles_of(part: Object) -> Ints:
    return buffers.get(part.data.loop_triangles, "vertices", 3, np.int32)


def make_whole(values: dict[Object, Floats], as_one_tree: bool) -> dict[Object, Floats]:
    """`values` has each part's (frames, keys but the basis), and so has the result. All parts end with the same keys.

    An own surface brings a whole basis, at no time, with each tree in its own place: it stays unless they are wanted
    `as_one_tree`. Otherwise the basis is the first pose, which becomes a key. The artist's keys come last.
    """
    offsets = {part: artist_offsets(part) for part in values}
    columns = {part: [index - 1 for index in artist_keys(part)] for part in values}
    artist_values = {part: own[:, columns[part]] for part, own in values.items()}
    values = {part: np.delete(own, columns[part], axis=1) for part, own in values.items()}
    for part, own in offsets.items():
        for name in own:
            part.shape_key_remove(part.data.shape_keys.key_blocks[name])
    parts = {part: Keyed(buffers.shapes_of(buffers.mesh_of(part)), _triangles_of(part)) for part in values}
    counts = {len(each.shapes) for each in parts.values()}
    if (as_one_tree and parts) or len(counts) > 1 or any(_lacks_area(part, each) for part, each in parts.items()):
        weights = {part: np.column_stack([1 - own.sum(axis=1), own]) for part, own in values.items()}
        unused = {part: int(records.is_own_surface(part)) for part in parts}  # its basis is never shown
        blend = whole_blend(list(parts.values()), min(len(each.shapes) - unused[part] for part, each in parts.items()))
        for part, each in parts.items():
            _set_shapes(
                part,
                [
                    each.mean(blend) + each.opened_by(_own_surfaces(offsets[part]), unused[part]),
                    *each.shapes[unused[part] :],
                ],
            )
        values = {part: own[:, unused[part] :] for part, own in weights.items()}
    for part in parts:
        _add_offsets(part, offsets[part])
        _drop_flat_triangles(part)
    return {part: np.hstack([own, artist_values[part]]) for part, own in values.items()}


def _lacks_area(part: Object, keyed: Keyed) -> bool:
    """Whether its basis has a collapsed triangle. In an own surface's basis, a small tree is small by right."""
    return bool((keyed.collapsed(keyed.shapes[0]) & ((keyed.sizes[0] == 0) | (not records.is_own_surface(part)))).any())


def _own_surfaces(offsets: dict[str, Floats]) -> list[Floats]:
    return [each for name, each in offsets.items() if name.startswith(END_KEY)]


def _add_offsets(part: Object, offsets: dict[str, Floats]) -> None:
    """As keys that are relative to the basis, without a vertex group, since the formats know no other."""
    basis = buffers.get(part.data.shape_keys.key_blocks[0].points, "co", 3)
    for name, offset in offsets.items():
        buffers.put(part.shape_key_add(name=name, from_mix=False).points, "co", basis + offset)


def _set_shapes(part: Object, shapes: list[Floats]) -> None:
    part.shape_key_clear()
    buffers.set_attribute(buffers.mesh_of(part), "position", shapes[0])
    part.data.update()
    animation.add_shape_keys(part, ((each, None) for each in shapes))


def _drop_flat_triangles(part: Object) -> None:
    """Those that have no area in any key, as many assets have some."""
    import bmesh

    mesh, triangles = buffers.mesh_of(part), _triangles_of(part)
    flat = Keyed(buffers.shapes_of(mesh), triangles).useless()
    if not flat.any() or flat.all():
        return
    polygons = buffers.get(mesh.loop_triangles, "polygon_index", kind=np.int32)
    edited = bmesh.new()
    edited.from_mesh(mesh)
    edited.verts.ensure_lookup_table()
    edited.faces.ensure_lookup_table()
    doomed = {frozenset(each) for each in triangles[flat].tolist()}
    touched = [edited.faces[index] for index in np.unique(polygons[flat]).tolist()]
    cut = bmesh.ops.triangulate(edited, faces=touched, quad_method="FIXED", ngon_method="EAR_CLIP")["faces"]
    faces = {face for face in (*touched, *cut) if face.is_valid}
    gone = [face for face in faces if frozenset(vertex.index for vertex in face.verts) in doomed]
    bmesh.ops.delete(edited, geom=gone, context="FACES")
    edited.to_mesh(mesh)
    edited.free()
