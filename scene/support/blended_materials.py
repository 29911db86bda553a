"""A material that mixes two others, whatever nodes they have. It holds copies of those, so the two stay untouched."""

import hashlib
from collections.abc import Mapping
from typing import Any

import bpy
import numpy as np
from bpy.types import Material, Node, NodeSocket, NodeTree

from ...core.surfaces.visibility import blend_layer
from ...core.trees.mesh import MaterialBlend
from . import libraries, material_files, records
from .node_copies import copy_nodes
from .node_trees import Graph

_LAYER_NAMES = {
    "UVMAP": "uv_map",
    "NORMAL_MAP": "uv_map",
    "TANGENT": "uv_map",
    "VERTEX_COLOR": "layer_name",
    "ATTRIBUTE": "attribute_name",
}
_GREY = (0.8, 0.8, 0.8, 1.0)  # what Blender draws without a material


def blended(name: str, first: Material | None, second: Material | None, blend: MaterialBlend) -> Material:
    """The one that the file has for these two as they are now, or a new one."""
    states = [each and material_files.fingerprint_of(each, {}) for each in (first, second)]
    digest = hashlib.sha256(repr((states, blend[2:])).encode()).hexdigest()
    for material in filter(libraries.is_own, bpy.data.materials):
        record = records.stored(material, records.BLEND_KEY)
        if record and record["digest"] == digest and parts_of(material) == (first, second):
            return material
    material = bpy.data.materials.new(name)
    graph = Graph.shader(material)
    graph.tree.nodes.clear()
    outputs = [_outputs_of(each, graph) for each in (first, second)]
    _rename_layers(graph.tree, outputs[1][0], blend)
    factor = graph.node("ShaderNodeAttribute", attribute_name=blend_layer(blend.suffix)).outputs[2]
    engines = {engine: [each[engine] for _, each in outputs] for engine in ("CYCLES", "EEVEE")}
    for engine, sides in ({"ALL": engines["CYCLES"]} if engines["CYCLES"] == engines["EEVEE"] else engines).items():
        _mix(graph, factor, sides, graph.node("ShaderNodeOutputMaterial", target=engine))
    graph.arrange()
    _take_settings(material, first, second)
    material[records.BLEND_KEY] = {
        "version": records.BLEND_VERSION, "digest": digest, "suffix": blend.suffix, "uv_map": blend.uv_map,
        "colours": blend.colours, "layers": dict.fromkeys(blend.layers, 1),
        "parts": {key: each for key, each in (("first", first), ("second", second)) if each},
    }  # fmt: skip
    return material


def parts_of(material: Material) -> tuple[Material | None, Material | None]:
    """The two that a blended material was made of."""
    parts = material[records.BLEND_KEY]["parts"]
    return parts.get("first"), parts.get("second")


def viewport_colours(first: Material | None, second: Material | None) -> np.ndarray:
    """(2, 4)"""
    return np.array([each.diffuse_color[:] if each else _GREY for each in (first, second)])


def _take_settings(material: Material, first: Material | None, second: Material | None) -> None:
    material.diffuse_color = viewport_colours(first, second).mean(axis=0)
    parts = [each for each in (first, second) if each]
    for name in ("roughness", "metallic", "specular_intensity") if parts else ():
        setattr(material, name, np.mean([getattr(each, name) for each in parts]))
    material.use_backface_culling = len(parts) == 2 and all(each.use_backface_culling for each in parts)
    for each in parts:
        if each.displacement_method != "BUMP":
            material.displacement_method = each.displacement_method


def _outputs_of(source: Material | None, graph: Graph) -> tuple[list[Node], dict[str, dict[str, NodeSocket]]]:
    """Copy its nodes. Returns them, and for each render engine what feeds its Surface, Volume and Displacement."""
    if not (source and source.node_tree and (bpy.app.version >= (5, 0) or source.use_nodes)):
        plain = graph.node("ShaderNodeBsdfPrincipled", {"Base Color": source.diffuse_color[:] if source else _GREY})
        return [plain], {engine: {"Surface": plain.outputs[0]} for engine in ("CYCLES", "EEVEE")}
    tree = source.node_tree
    copies = copy_nodes([each for each in tree.nodes if each.type not in {"OUTPUT_MATERIAL", "FRAME"}], graph.tree)
    feeds: dict[str, dict[str, NodeSocket]] = {}
    for engine in ("CYCLES", "EEVEE"):
        output = tree.get_output_node(engine)
        links = [link for link in tree.links if link.to_node == output and not link.is_muted]
        feeds[engine] = {
            link.to_socket.name: copies[link.from_node].outputs[list(link.from_node.outputs).index(link.from_socket)]
            for link in links
        }
    return list(copies.values()), feeds


def _mix(graph: Graph, factor: NodeSocket, sides: list[dict[str, NodeSocket]], output: Node) -> None:
    for name, kind, settings, first in (
        ("Surface", "ShaderNodeMixShader", {}, 1),
        ("Volume", "ShaderNodeMixShader", {}, 1),
        ("Displacement", "ShaderNodeMix", {"data_type": "VECTOR"}, 1),
    ):
        inputs: dict[Any, Any] = {place: side[name] for place, side in enumerate(sides, first) if name in side}
        if inputs:
            graph.feed(output, {name: graph.node(kind, {0: factor} | inputs, **settings)})


def _rename_layers(tree: NodeTree, nodes: list[Node], blend: MaterialBlend) -> None:
    """Point the second material's nodes at its own UV maps, colours and attributes. Groups that read any are copied."""
    graph = Graph(tree)
    names = {name: name + blend.suffix for name in blend.layers}
    for node in nodes:
        if node.type == "GROUP" and any(map(_reads_layers, material_files.nodes_in(node.node_tree))):
            node.node_tree = node.node_tree.copy()
            _rename_layers(node.node_tree, list(node.node_tree.nodes), blend)
        elif node.type in _LAYER_NAMES:
            _rename(node, names, {"uv_map": blend.uv_map, "layer_name": blend.colours})
        elif blend.uv_map and _reads_layers(node):
            uvs = graph.node("ShaderNodeUVMap", uv_map=names[blend.uv_map]).outputs[0]
            readers = (
                [node.inputs[0]] if node.type == "TEX_IMAGE" else [each.to_socket for each in node.outputs["UV"].links]
            )
            for socket in readers:
                tree.links.new(uvs, socket)


def _rename(node: Node, names: Mapping[str, str], defaults: Mapping[str, str]) -> None:
    key = _LAYER_NAMES[node.type]
    name = getattr(node, key) or defaults.get(key, "")
    if name in names and getattr(node, "attribute_type", "GEOMETRY") == "GEOMETRY":
        setattr(node, key, names[name])


def _reads_layers(node: Node) -> bool:
    if node.type == "TEX_IMAGE":
        return not node.inputs[0].is_linked
    return node.outputs["UV"].is_linked if node.type == "TEX_COORD" else node.type in _LAYER_NAMES
