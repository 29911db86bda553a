"""Copies for export, without the nodes that hide a morph's faces and without materials that mix two others."""

from dataclasses import replace

import bpy
import numpy as np
from bpy.types import Material, Mesh, Object

from ...core.engines.layered_morph import heights_on, layered, passed
from ...core.support.arrays import Floats
from ...core.surfaces import visibility
from ...core.trees.mesh import Material as MaterialName
from ...core.trees.mesh import Mesh as MeshArrays
from ..build import animation, surface_nodes
from ..support import buffers, compat, geometry, own_meshes, records
from ..support.blended_materials import parts_of
from ..support.calm import wind_modifier
from ..support.material_files import nodes_in
from ..support.node_trees import Graph

END_KEY = "Own Surface"  # and a number: the shape key that shows one of the morph's trees exactly
_SHADES = 16  # in which a still tree's plain colours are blended


def layer_morph(copy: Object, original: Object, values: Floats, progress: Floats) -> Floats:
    """Give the copy of a morph the mesh of `layered`.

    `values` is (frames, keys but the basis), and so is the result, for the new keys. `progress` has each frame's Morph
    value.
    """
    surface_nodes.remove(copy)
    old = buffers.mesh_of(copy)
    times = surface_nodes.key_times_of(original)
    keys = list(old.shape_keys.key_blocks)
    poses = [index for index, key in enumerate(keys) if index and buffers.is_pose(key)]
    if len(poses) != len(times) or visibility.SHOWN_FROM not in old.attributes:
        return values
    mesh = _arrays_of(old, copy.vertex_groups.keys())
    shapes = buffers.shapes_of(old)
    is_plain = np.array([_is_blend(each) and len(set(parts_of(each))) == 1 for each in old.materials] or [False])
    found = layered(
        replace(mesh, vertices=shapes[0]),
        [shapes[each] for each in poses],
        times,
        surface_nodes.suffix_of(original),
        is_plain,
    )
    basis = found.mesh.vertices
    new = [basis + (shape - shapes[0])[found.sources] for shape in shapes]
    for index, shape in zip(poses, found.shapes, strict=True):
        new[index] = shape
    copy.data = own_meshes.write_mesh(old.name, found.mesh)
    for material in old.materials:
        copy.data.materials.append(material)
    for name in old.keys():  # noqa: SIM118
        copy.data[name] = old[name]
    own_meshes.add_vertex_groups(copy, found.mesh)
    animation.add_shape_keys(copy, ((each, None) for each in (*new, *(basis + each for each in found.ends.values()))))
    blocks = copy.data.shape_keys.key_blocks
    names = [*(key.name for key in keys), *(f"{END_KEY} {number + 1}" for number in range(len(found.ends)))]
    for index, key in enumerate(blocks):
        key.name = str(index)  # or a name would clash with one that is still to be replaced
    for key, name in zip(blocks, names, strict=True):
        key.name = name
    for key, source in zip(blocks, keys, strict=False):
        key.vertex_group = source.vertex_group
        key.relative_key = blocks[source.relative_key.name]
    if (blowing := wind_modifier(copy)) and compat.get_input(blowing, "Vertices"):
        compat.set_input(blowing, "Vertices", len(basis))
    at_trees = np.abs(progress.clip(0, 1)[:, None] - times[list(found.ends)]) < visibility.END_WIDTH
    return np.hstack([values, at_trees])


def _arrays_of(data: Mesh, groups: list[str]) -> MeshArrays:
    return own_meshes.read_mesh(data, [MaterialName(str(slot)) for slot in range(len(data.materials))], groups)


def _is_blend(material: Material | None) -> bool:
    return bool(material and records.stored(material, records.BLEND_KEY))


def unblend(data: Mesh) -> None:
    """Each face of a blended material gets one of its two, with that one's layers. Plain colours are mixed instead."""
    while record := next((each[records.BLEND_KEY] for each in data.materials if _is_blend(each)), None):
        _unblend(data, record["suffix"])


def _unblend(data: Mesh, suffix: str) -> None:
    """The materials whose second one reads the layers with this suffix."""
    mesh = _arrays_of(data, [])
    name = visibility.blend_layer(suffix)
    blends = mesh.layers[name].values if name in mesh.layers else np.zeros(len(mesh.vertices))
    is_second = np.minimum.reduceat(passed(blends, heights_on(mesh))[mesh.corners], mesh.face_offsets[:-1]) > 0
    layers = {key: layer._replace(values=layer.values.copy()) for key, layer in mesh.layers.items()}
    changed = set()
    worn: list[Material | None] = []
    slots = np.zeros(len(mesh), np.int64)

    def wear(faces: np.ndarray, material: Material | None) -> None:
        if faces.any():
            worn.extend([material] * (material not in worn))
            slots[faces] = worn.index(material)

    for slot, material in enumerate(data.materials):
        faces = mesh.face_materials == slot
        if not (_is_blend(material) and material[records.BLEND_KEY]["suffix"] == suffix):
            wear(faces, material)
            continue
        first, second = parts_of(material)
        shades = np.rint(blends[mesh.first_vertices] * _SHADES)
        is_mixed = faces & (shades > 0) & (shades < _SHADES) & all(map(_plain_colour, (first, second)))
        for shade in np.unique(shades[is_mixed]):
            wear(is_mixed & (shades == shade), _mixed(material.name, first, second, shade / _SHADES))
        wear(faces & ~is_mixed & ~is_second, first)
        later = faces & ~is_mixed & is_second
        wear(later, second)
        record = material[records.BLEND_KEY]
        defaults = ((record["uv_map"], mesh.uv_map), (record["colours"], mesh.colours))
        rows = {"FACE": later, "CORNER": later[mesh.corner_faces], "POINT": mesh.corners[later[mesh.corner_faces]]}
        for source, target in (*((each, each) for each in record["layers"]), *defaults):
            if source + suffix in mesh.layers and target:
                own = mesh.layers[source + suffix]
                layer = layers.setdefault(target, own._replace(values=own.values.copy()))
                if layer.domain == "CORNER" and own.domain == "POINT":
                    own = own._replace(domain="CORNER", values=own.values[mesh.corners])
                if layer.values.shape == own.values.shape:
                    layer.values[rows[layer.domain]] = own.values[rows[layer.domain]]
                    changed.add(target)
    for key in [each.name for each in data.attributes if each.name.endswith(suffix)]:
        data.attributes.remove(data.attributes[key])
    own_meshes.write_layers(data, replace(mesh, layers={key: layers[key] for key in layers if key in changed}))
    geometry.paint(data, worn, slots)


def _plain_colour(material: Material | None) -> tuple[float, ...] | None:
    """Its base colour, if it is one Principled BSDF without any input."""
    nodes = [each for each in nodes_in(material.node_tree if material else None) if each.type != "OUTPUT_MATERIAL"]
    return tuple(nodes[0].inputs[0].default_value) if len(nodes) == 1 and nodes[0].type == "BSDF_PRINCIPLED" else None


def _mixed(name: str, first: Material, second: Material, blend: float) -> Material:
    material = bpy.data.materials.new(f"{name} {blend:.0%}")
    ends = [next(node for node in each.node_tree.nodes if node.type == "BSDF_PRINCIPLED") for each in (first, second)]
    surface = next(node for node in Graph.shader(material).tree.nodes if node.type == "BSDF_PRINCIPLED")
    for socket, start, end in zip(surface.inputs, ends[0].inputs, ends[1].inputs, strict=True):
        if socket.type in {"VALUE", "RGBA"}:
            socket.default_value = (1 - blend) * np.array(start.default_value) + blend * np.array(end.default_value)
    material.diffuse_color = surface.inputs[0].default_value
    return material
