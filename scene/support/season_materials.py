"""Copies of materials that take a season's tint, holes and snow from attributes. Without those they look as before."""

import bpy
from bpy.types import Material, Node, NodeSocket, NodeTree

from ...core.seasons import tints
from ...core.seasons.calendar import FALLING
from . import libraries, material_files, records
from .compat import shader_tree
from .node_trees import Graph, Input
from .season_year import COLOURS, SEED, SLIDER, SNOW, Year

_COLOURED = {
    "BSDF_PRINCIPLED", "BSDF_DIFFUSE", "BSDF_TRANSLUCENT", "BSDF_TOON", "BSDF_SHEEN",
    "SUBSURFACE_SCATTERING", "EMISSION",
}  # fmt: skip
# Attributes of a stand's instances:
TREE_TINT = "tree_tint"  # added to the factor 1 on its colours
TREE_SEASON = "tree_season"  # what is added to its season; how far the wave has come; and the wave's season
_HOLES = 28.0  # across a canopy
_GREY = (0.8, 0.8, 0.8, 1.0)  # what Blender draws without a material


def original_of(material: Material | None) -> Material | None:
    """The artist's own, if this is a copy for seasons."""
    record = material and records.stored(material, records.SEASON_KEY)
    return record.get("original") if record else material


def seasonal(material: Material | None, thins: str = "", in_stand: bool = False) -> Material:
    """The copy that the file has of the original as it is now, or a new one.

    What `thins` away by its material is a "canopy", or a stand's "leaves". In a stand each tree has its own tint and
    season.
    """
    material = original_of(material)
    digest = f"{material and material_files.fingerprint_of(material, {})} {thins} {in_stand}"
    for each in filter(libraries.is_own, bpy.data.materials):
        record = records.stored(each, records.SEASON_KEY)
        if record and record["digest"] == digest and record.get("original") == material:
            return each
    has_nodes = material and material.node_tree and (bpy.app.version >= (5, 0) or material.use_nodes)
    copy = material.copy() if material else bpy.data.materials.new("None")
    copy.name = f"{material.name if material else 'None'} {'Forest' if in_stand else 'Seasons'}"
    graph = Graph(shader_tree(copy))
    if not has_nodes:
        surface = next(node for node in graph.tree.nodes if node.type == "BSDF_PRINCIPLED")
        graph.feed(surface, {0: material.diffuse_color[:] if material else _GREY})
    _add_tint(graph.tree, in_stand)
    if thins:
        _add_holes(graph, in_stand, thins == "canopy")
    copy.pop(records.BLEND_KEY, None)
    copy[records.SEASON_KEY] = {"version": records.SEASON_VERSION, "digest": digest} | (
        {"original": material} if material else {}
    )
    return copy


def _attribute(graph: Graph, name: str, kind: str = "INSTANCER") -> NodeSocket:
    return graph.node("ShaderNodeAttribute", attribute_name=name, attribute_type=kind).outputs["Vector"]


def _reader(graph: Graph, in_stand: bool) -> Node:
    """A node that gives `tints.TINT`, `tints.STATE`, and a factor on the colour."""
    name = "Arbormorph Stand Season" if in_stand else "Arbormorph Tree Season"
    mark = {"version": records.SEASON_VERSION, "kind": name}
    groups = (each for each in bpy.data.node_groups if each.type == "SHADER" and libraries.is_own(each))
    group = next((each for each in groups if dict(each.get(records.SEASON_KEY, {})) == mark), None)
    if group is None:
        group = bpy.data.node_groups.new(name, "ShaderNodeTree")
        group[records.SEASON_KEY] = mark
        for output in ("Tint", "State", "Factor"):
            group.interface.new_socket(output, in_out="OUTPUT", socket_type="NodeSocketVector")
        inner = Graph(group)
        inner.node("NodeGroupOutput", dict(enumerate(_of_stand(inner) if in_stand else _of_tree(inner))))
        inner.arrange()
    return graph.node("ShaderNodeGroup", node_tree=group)


def _of_tree(graph: Graph) -> list[Input]:
    """From the mesh, or from the instance where leaves are instances."""
    found = (
        graph.vector_math("ADD", _attribute(graph, name, "GEOMETRY"), _attribute(graph, name))
        for name in (tints.TINT, tints.STATE)
    )
    return [*found, (1, 1, 1)]


def _of_stand(graph: Graph) -> list[Input]:
    """Instances share their mesh, so each one's own season is worked out here. A tree that was made real has none."""
    math = graph.math
    own = _attribute(graph, TREE_SEASON)
    shift, progress, later = graph.node("ShaderNodeSeparateXYZ", {0: own}).outputs
    season, snow = (graph.node("ShaderNodeSeparateXYZ", {0: _attribute(graph, name)}) for name in (SLIDER, SNOW))
    season = math("MULTIPLY_ADD", math("SUBTRACT", later, season), progress, math("ADD", season, shift))
    year = Year(graph, season, _attribute(graph, SEED, "GEOMETRY"))
    is_off = math("GREATER_THAN", math("SUBTRACT", year.through(FALLING), year.budded), -0.5)
    is_off = math("MULTIPLY", math("MULTIPLY", is_off, year.is_leaf), math("GREATER_THAN", progress, 0))
    tint = year.tint(*(_attribute(graph, name) for name in COLOURS))
    state = year.state(snow, math("ADD", year.thinned, is_off))
    is_instance = math("GREATER_THAN", graph.vector_math("LENGTH", own).outputs["Value"], 0)
    return [
        graph.mix(is_instance, _attribute(graph, tints.TINT, "GEOMETRY"), tint),
        graph.mix(is_instance, _attribute(graph, tints.STATE, "GEOMETRY"), state),
        graph.vector_math("ADD", _attribute(graph, TREE_TINT), (1, 1, 1)),
    ]


def _add_tint(tree: NodeTree, in_stand: bool) -> None:
    """Before the colour of each shader. A group that holds any is copied."""
    graph = Graph(tree)
    for node in list(tree.nodes):
        if node.type == "GROUP" and any(each.type in _COLOURED for each in material_files.nodes_in(node.node_tree)):
            node.node_tree = node.node_tree.copy()
            _add_tint(node.node_tree, in_stand)
        elif node.type in _COLOURED:
            socket = node.inputs[0]
            colour = socket.links[0].from_socket if socket.is_linked else socket.default_value[:3]
            graph.feed(node, {0: _in_season(graph, colour, _reader(graph, in_stand))})
    graph.arrange()


def _in_season(graph: Graph, colour: NodeSocket | tuple[float, ...], reader: Node) -> Node:
    math = graph.math
    amount, _, snow = graph.node("ShaderNodeSeparateXYZ", {0: reader.outputs["State"]}).outputs
    luminance = graph.vector_math("DOT_PRODUCT", colour, tints.LUMINANCE).outputs["Value"]
    shade = math("SQRT", math("DIVIDE", luminance, tints.USUAL_LUMINANCE))
    shade = graph.node("ShaderNodeClamp", dict(enumerate((shade, *tints.SHADES))))
    turned = graph.mix(amount, colour, graph.vector_math("SCALE", reader.outputs["Tint"], shade))
    turned = graph.vector_math("MULTIPLY", turned, reader.outputs["Factor"])
    upward = graph.node("ShaderNodeSeparateXYZ", {0: graph.node("ShaderNodeNewGeometry").outputs["Normal"]})
    lying = graph.node("ShaderNodeMapRange", {0: upward.outputs["Z"], 1: tints.SNOW_SLOPES[0], 2: tints.SNOW_SLOPES[1]})
    return graph.mix(math("MULTIPLY", lying, snow), turned, tints.SNOW)


def _add_holes(graph: Graph, in_stand: bool, by_cells: bool) -> None:
    """A solid canopy thins away cell by cell."""
    for output in [node for node in graph.tree.nodes if node.type == "OUTPUT_MATERIAL" and node.inputs[0].is_linked]:
        holes: Input = graph.node("ShaderNodeSeparateXYZ", {0: _reader(graph, in_stand).outputs["State"]}).outputs[1]
        if by_cells:
            place = graph.node("ShaderNodeTexCoord").outputs["Generated"]
            cells = graph.node("ShaderNodeTexVoronoi", {"Vector": place, "Scale": _HOLES}).outputs["Color"]
            holes = graph.math("LESS_THAN", graph.node("ShaderNodeSeparateXYZ", {0: cells}), holes)
        inputs = holes, output.inputs[0].links[0].from_socket, graph.node("ShaderNodeBsdfTransparent")
        graph.feed(output, {0: graph.node("ShaderNodeMixShader", dict(enumerate(inputs)))})
    graph.arrange()
