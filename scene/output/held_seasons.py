"""A tree's present season as plain geometry and plain materials, for export."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import bpy
import numpy as np
from bpy.types import Image, Material, Mesh, Object

from ...core.seasons import tints
from ...core.support.arrays import Floats
from ..build import season_nodes, seasons
from ..support import buffers, compat, geometry, libraries, records, season_materials
from ..support.calm import season_modifier
from ..support.material_files import texture_before
from ..support.season_year import COLOURS, SLIDER, SNOW

_ROUNDING = 6  # steps of a tint's square root: leaves that agree so far share a material
_AMOUNTS = 2  # steps of how far a leaf has turned
_GAMMA = 2.2
_HELD_STILL = ("branch_id", "along", "root_distance", "wind_joint", "wind_share", "wind_flutter")  # on fallen leaves


@contextmanager
def held(trees: Iterable[Object]) -> Iterator[None]:
    """Inside, those that have seasons wear a mesh with the present one applied, and its tints as attributes."""
    swapped = []
    try:
        parts = [part for tree in trees for part in seasons.parts_of(tree)]
        for part in [each for each in parts if season_modifier(each) and libraries.is_own(each)]:
            modifier = season_modifier(part)
            if modifier.show_viewport:
                applied = _applied(part)
                swapped.append((part, part.data, modifier))
                part.data = applied
                modifier.show_viewport = False
        yield
    finally:
        for part, data, modifier in swapped:
            part.data = data
            modifier.show_viewport = True


def _applied(part: Object) -> Mesh:
    probe = part.copy()
    probe.hide_viewport = False
    libraries.own_scene().collection.objects.link(probe)
    for modifier in probe.modifiers:
        modifier.show_viewport = modifier == season_modifier(probe)
    probe.show_only_shape_key = True
    mesh = buffers.mesh_of(part).copy()
    keys = mesh.shape_keys.key_blocks if mesh.shape_keys else ()
    for probe.active_shape_key_index in reversed(range(len(keys) or 1)):
        shown = buffers.mesh_of(probe.evaluated_get(bpy.context.evaluated_depsgraph_get()))
        if keys:
            buffers.put(keys[probe.active_shape_key_index].points, "co", buffers.positions_of(shown))
    buffers.set_attribute(mesh, "position", buffers.positions_of(shown))
    for name in (tints.TINT, tints.STATE):
        buffers.set_attribute(mesh, name, buffers.get(shown.attributes[name].data, "vector", 3))
    is_hanging = buffers.get(shown.attributes[season_nodes.FALLEN].data, "value") == 0
    for attribute in [mesh.attributes[name] for name in _HELD_STILL if name in mesh.attributes]:
        key, width = ("vector", 3) if attribute.data_type == "FLOAT_VECTOR" else ("value", 1)
        values = buffers.get(attribute.data, key, width, np.int32 if attribute.data_type == "INT" else np.float32)
        buffers.put(attribute.data, key, (values.T * is_hanging).T)
    bpy.data.objects.remove(probe)
    mesh.update()
    return mesh


def strip(copy: Object) -> None:
    """Take the modifier, which `held` has applied, from a copy."""
    for name in (records.SEASON_KEY, SLIDER, SNOW, *COLOURS) if seasons.has_season(copy) else ():
        copy.pop(name, None)
    if modifier := season_modifier(copy):
        path = modifier.path_from_id()
        for curve in [each for each in getattr(copy.animation_data, "drivers", ()) if each.data_path.startswith(path)]:
            copy.animation_data.drivers.remove(curve)
        copy.modifiers.remove(modifier)


def wear_originals(mesh: Mesh) -> None:
    for slot, material in enumerate(mesh.materials):
        mesh.materials[slot] = season_materials.original_of(material)


def apply_tints(mesh: Mesh, made: dict[tuple, Material]) -> None:
    """Give each face a material in its tint. `made` has those of the meshes before."""
    if tints.STATE in mesh.attributes and len(mesh.polygons):
        firsts = buffers.get(mesh.loops, "vertex_index", kind=np.int32)[
            buffers.get(mesh.polygons, "loop_start", kind=np.int32)
        ]
        colours, states = (
            buffers.get(mesh.attributes[name].data, "vector", 3)[firsts] for name in (tints.TINT, tints.STATE)
        )
        amounts = np.rint(states[:, 0] * _AMOUNTS) / _AMOUNTS
        upward = buffers.get(mesh.polygons, "normal", 3)[:, 2]
        is_snowy = states[:, 2] * np.interp(upward, tints.SNOW_SLOPES, (0, 1)) > 0.5
        looks = np.column_stack([np.rint(np.sqrt(colours) * _ROUNDING) * (amounts > 0)[:, None], amounts])
        looks[is_snowy] = -1
        slots = buffers.get(mesh.polygons, "material_index", kind=np.int32).clip(max=max(len(mesh.materials) - 1, 0))
        rows, indices = np.unique(np.column_stack([slots, looks]), axis=0, return_inverse=True)
        worn = []
        for number, (slot, *look) in enumerate(rows.tolist()):
            material = mesh.materials[int(slot)] if len(mesh.materials) else None
            key = (material, *look)
            if look[-1] and material and key not in made:
                made[key] = _tinted(material, colours[indices.ravel() == number].mean(axis=0), look[-1])
            worn.append(made.get(key, material))
        geometry.paint(mesh, worn, indices.ravel())
    for name in [each.name for each in mesh.attributes if each.name.startswith("season_")]:
        mesh.attributes.remove(mesh.attributes[name])


def _tinted(material: Material, tint: Floats, amount: float) -> Material:
    """A copy with a new picture or base colour. An `amount` of -1 is snow."""

    def changed(colours: Floats) -> Floats:
        return 0 * colours + tints.SNOW if amount < 0 else tints.tinted(colours, tint, amount)

    copy = material.copy()
    copy.name = f"{material.name} {'Snow' if amount < 0 else 'Tinted'}"
    copy.diffuse_color[:3] = changed(np.array(material.diffuse_color[:3]))
    for surface in [node for node in compat.shader_tree(copy).nodes if node.type == "BSDF_PRINCIPLED"]:
        socket = surface.inputs["Base Color"]
        texture = texture_before(socket)
        if texture:
            texture.image = _recoloured(texture.image, changed)
        else:
            for link in socket.links:
                copy.node_tree.links.remove(link)
            socket.default_value[:3] = changed(np.array(socket.default_value[:3]))
    return copy


def _recoloured(image: Image, changed: Callable[[Floats], Floats]) -> Image:
    pixels = np.empty((image.size[0] * image.size[1], 4), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    gamma = 1 if image.is_float or image.colorspace_settings.is_data else _GAMMA
    pixels[:, :3] = changed(pixels[:, :3] ** gamma).clip(0, 1) ** (1 / _GAMMA)
    copy = bpy.data.images.new(f"{image.name} Tinted", *image.size, alpha=True)
    copy.pixels.foreach_set(pixels.ravel())
    copy.pack()
    return copy
