"""What an artist has added to a mesh of ours, carried over when the mesh is made again."""

import json
from dataclasses import dataclass, replace

import bpy
import numpy as np
from bpy.types import Object, ShapeKey

from ...core.support.arrays import Floats, Ints
from ...core.surfaces.vertex_binding import ATTRIBUTES
from ...core.trees.mesh import COLOURS, Layer, Mesh
from ..support import buffers, compat, geometry, libraries, own_meshes, records

_BACKUP_OF = "arbormorph_backup_of"
_PAINTED = ("FLOAT2", "WEIGHT", *COLOURS)  # the kinds of generated layer whose edits are noticed
_ALWAYS_OURS = {*ATTRIBUTES, "level", "radius", "pivot", "pivot_end", "birth", "foliage"}
_KEY_SETTINGS = ("slider_min", "slider_max", "value", "mute", "vertex_group", "lock_shape")


def checksums(mesh: Mesh) -> str:
    """As JSON: for the name of each layer, what tells whether it has been edited."""
    return json.dumps({name: _checksum(layer) for name, layer in mesh.layers.items()})


def _checksum(layer: Layer) -> str:
    if layer.kind not in _PAINTED:
        return ""
    return str(np.ascontiguousarray(layer.values, np.float32).view(np.uint32).sum(dtype=np.uint64))


@dataclass(frozen=True)
class Additions:
    """`mesh` has only the artist's layers. `others` names what cannot be carried."""

    mesh: Mesh | None
    poses: list[Floats]
    shape_keys: list[ShapeKey]
    others: list[str]

    @property
    def carried(self) -> list[str]:
        return [*(self.mesh.layers if self.mesh else ()), *(key.name for key in self.shape_keys)]


def additions_to(holder: Object, new: Mesh) -> Additions | None:
    """None if there are none. On a mesh that has no list of its own layers, those count which the `new` one has."""
    data = holder.data
    keys = [key for key in (data.shape_keys.key_blocks[1:] if data.shape_keys else ()) if not buffers.is_pose(key)]
    if holder.type != "MESH" or not len(data.polygons):
        return Additions(None, [], [], [key.name for key in keys]) if keys else None
    old = own_meshes.read_mesh(buffers.mesh_of(holder), (), holder.vertex_groups.keys())
    stored = (records.stored(data, records.BINDING_KEY) or {}).get("layers")
    generated = dict.fromkeys(new.layers) if stored is None else json.loads(stored)
    layers = {
        name: layer
        for name, layer in old.layers.items()
        if name not in _ALWAYS_OURS and not name.startswith(("wind_", "season_"))
        if name not in generated or generated[name] not in (None, _checksum(layer))
    }
    others = [each.name for each in data.attributes if not own_meshes.can_read(each) and not each.name.startswith(".")]
    if not (layers or keys or others):
        return None
    return Additions(replace(old, layers=layers), _ends_of(holder), keys, others)


def _ends_of(holder: Object) -> list[Floats]:
    shapes = buffers.poses_of(buffers.mesh_of(holder))
    return [shapes[records.is_own_surface(holder) and len(shapes) > 1], shapes[-1]]


def carry_over(additions: Additions, holder: Object, new: Mesh) -> bool:
    """Onto the holder's new mesh, while the old one still exists. Returns whether all was carried exactly."""
    from ...core.surfaces.data_transfer import nearest_elements, same_topology  # loads scipy

    if additions.mesh is None or not len(new):
        return False
    old = additions.mesh
    rows = nearest_elements(old, additions.poses, new, _ends_of(holder))
    layers = {name: layer._replace(values=layer.values[rows[layer.domain]]) for name, layer in old.layers.items()}
    carried = replace(new, layers=layers, uv_map=old.uv_map, colours=old.colours if old.colours in layers else "")
    own_meshes.write_layers(buffers.mesh_of(holder), carried)
    own_meshes.add_vertex_groups(holder, carried)
    if additions.shape_keys:
        _carry_shape_keys(additions.shape_keys, holder, rows["POINT"])
    return same_topology(old, new) and not additions.others


def _carry_shape_keys(keys: list[ShapeKey], holder: Object, vertices: Ints) -> None:
    """As offsets from the new basis, with their keyframes and drivers."""
    basis = holder.data.shape_keys.reference_key if holder.data.shape_keys else holder.shape_key_add(name="Basis")
    rest = buffers.get(basis.points, "co", 3)
    for key in keys:
        offsets = buffers.get(key.points, "co", 3) - buffers.get(key.relative_key.points, "co", 3)
        carried = holder.shape_key_add(name=key.name, from_mix=False)
        buffers.put(carried.points, "co", rest + offsets[vertices])
        for setting in _KEY_SETTINGS:
            setattr(carried, setting, getattr(key, setting))
    old, new = keys[0].id_data, holder.data.shape_keys
    compat.share_action(old, new)
    paths = tuple(key.path_from_id() for key in keys)
    for driver in old.animation_data.drivers if old.animation_data else ():
        if driver.data_path.startswith(paths):
            new.animation_data_create().drivers.from_existing(src_driver=driver)


def back_up(holder: Object, data: bpy.types.ID, additions: Additions, again: bool) -> list[str]:
    """Keep the holder's old data on a hidden object, and say why. It gets a second only if asked `again`."""
    if not again and any(each.get(_BACKUP_OF) == holder for each in bpy.data.objects):
        return []
    backup = geometry.new_object(f"{holder.name} Before Update", data, collection=libraries.home_beside(holder))
    backup.matrix_world = holder.matrix_world
    backup.hide_viewport = backup.hide_render = True
    backup[_BACKUP_OF] = holder
    notes = [f"Not carried over: {', '.join(additions.others)}."] if additions.others else []
    if additions.carried:
        notes.append(f"Where the faces have changed, these took the nearest values: {', '.join(additions.carried)}.")
    return [" ".join([*notes, f'The old mesh is kept on the hidden object "{backup.name}".'])]
