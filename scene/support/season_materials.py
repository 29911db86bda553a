"""Copies of materials that take a season's tint, holes and snow from attributes. Without those they look as before."""

import bpy
from bpy.types import Material, Node, NodeSocket, NodeTree

from ...core.seasons import tints
from . import libraries, material_files, records
from .compat import shader_tree
from .node_trees import Graph

_COLOURED = {
    "BSDF_PRINCIPLED", "BSDF_DIFFUSE", "BSDF_TRANSLUCENT", "BSDF_TOON", "BSDF_SHEEN",
    "SUBSURFACE_SCATTERING", "EMISSION",
}  # fmt: skip
_HOLES = 28.0  # across a canopy
_GREY = (0.8, 0.8, 0.8, 1.0)  # what Blender draws without a material


def original_of(material: Material | None) -> Material | None:
    """The artist's own, if this is a copy for seasons."""
    record = material and records.stored(material, records.SEASON_KEY)
    return record.get("original") if record else material


def seasonal(material: Material | None, thins: bool) -> Material:
    """The copy that the file has of it as it is now, or a new one. That of a solid canopy `thins` away."""
    if material and records.has(material, records.SEASON_KEY):
        return material
    digest = f"{material and material_files.fingerprint_of(material, {})} {thins}"
    for each in filter(libraries.is_own, bpy.data.materials):
        record = records.stored(each, records.SEASON_KEY)
        if record and record["digest"] == digest and record.get("original") == material:
            return each
    has_nodes = material and material.node_tree and (bpy.app.version >= (5, 0) or material.use_nodes)
    copy = material.copy() if material else bpy.data.materials.new("None")
    copy.name = f"{material.name if material else 'None'} Seasons"
    graph = Graph(shader_tree(copy))
    if not has_nodes:
        surface = next(node for node in graph.tree.nodes if node.type == "BSDF_PRINCIPLED")
        graph.feed(surface, {0: material.diffuse_color[:] if material else _GREY})
    _add_tint(graph.tree)
    if thins:
        _add_holes(graph)
    copy.pop(records.BLEND_KEY, None)
    copy[records.SEASON_KEY] = {"version": records.SEASON_VERSION, "digest": digest} | (
        {"original": material} if material else {}
    )
    return copy


def _read(graph: Graph, name: str) -> Node:
    """An attribute of the mesh, or of the instance where leaves are instances."""
    kinds = ("GEOMETRY", "INSTANCER")
    parts = (
        graph.node("ShaderNodeAttribute", attribute_name=name, attribute_type=each).outputs["Vector"] for each in kinds
    )
    return graph.vector_math("ADD", *parts)


def _add_tint(tree: NodeTree) -> None:
    """Before the colour of each shader. A group that holds any is copied."""
    graph = Graph(tree)
    for node in list(tree.nodes):
        if node.type == "GROUP" and any(each.type in _COLOURED for each in material_files.nodes_in(node.node_tree)):
            node.node_tree = node.node_tree.copy()
            _add_tint(node.node_tree)
        elif node.type in _COLOURED:
            socket = node.inputs[0]
            colour = socket.links[0].from_socket if socket.is_linked else socket.default_value[:3]
            graph.feed(node, {0: _in_season(graph, colour)})
    graph.arrange()


def _in_season(graph: Graph, colour: NodeSocket | tuple[float, ...]) -> Node:
    math = graph.math
    amount, _, snow = graph.node("ShaderNodeSeparateXYZ", {0: _read(graph, tints.STATE)}).outputs
    luminance = graph.vector_math("DOT_PRODUCT", colour, tints.LUMINANCE).outputs["Value"]
    shade = math("SQRT", math("DIVIDE", luminance, tints.USUAL_LUMINANCE))
    tint = graph.vector_math(
        "SCALE", _read(graph, tints.TINT), graph.node("ShaderNodeClamp", dict(enumerate((shade, *tints.SHADES))))
    )
    turned = graph.node("ShaderNodeMix", {0: amount, 1: colour, 2: tint}, data_type="VECTOR")
    upward = graph.node("ShaderNodeSeparateXYZ", {0: graph.node("ShaderNodeNewGeometry").outputs["Normal"]}).outputs[
        "Z"
    ]
    lying = graph.node("ShaderNodeMapRange", {0: upward, 1: tints.SNOW_SLOPES[0], 2: tints.SNOW_SLOPES[1]})
    return graph.node("ShaderNodeMix", {0: math("MULTIPLY", lying, snow), 1: turned, 2: tints.SNOW}, data_type="VECTOR")


def _add_holes(graph: Graph) -> None:
    """A solid canopy thins away cell by cell."""
    for output in [node for node in graph.tree.nodes if node.type == "OUTPUT_MATERIAL" and node.inputs[0].is_linked]:
        thinning = graph.node("ShaderNodeSeparateXYZ", {0: _read(graph, tints.STATE)}).outputs[1]
        place = graph.node("ShaderNodeTexCoord").outputs["Generated"]
        cells = graph.node("ShaderNodeTexVoronoi", {"Vector": place, "Scale": _HOLES}).outputs["Color"]
        is_hole = graph.math("LESS_THAN", graph.node("ShaderNodeSeparateXYZ", {0: cells}), thinning)
        inputs = is_hole, output.inputs[0].links[0].from_socket, graph.node("ShaderNodeBsdfTransparent")
        graph.feed(output, {0: graph.node("ShaderNodeMixShader", dict(enumerate(inputs)))})
    graph.arrange()
