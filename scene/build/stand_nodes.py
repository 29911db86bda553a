"""The Geometry Nodes of a stand: a variant on each vertex of the forest's own mesh."""

from bpy.types import Node, NodeTree

from ..support.node_trees import Graph, Input, Inputs
from ..support.season_materials import TREE_SEASON, TREE_TINT
from . import forest_nodes
from .forest_nodes import DISTANCE, FACTOR

# The attributes of each tree. Its lengths are those at its own scale.
VARIANT = "tree_variant"
LAST_STEP = "tree_last_step"
TURN = "tree_turn"
SCALE = "tree_scale"
SIZES = "tree_sizes"  # the radii of its foot and of its crown, and its height
CHANCES = "tree_chances"  # from -1 to 1: for its brightness, its hue, and its season

_BRIGHTNESS = 0.5  # at a Tint of 1
_HUE = 0.4
_WAVE_SCATTER = 0.2  # of the wave's width, by which trees are early or late


def stand_group() -> NodeTree:
    """The nodes that seat a stand's points on the terrain, and instance a variant on each."""
    graph = Graph.geometry("Arbormorph Stand")
    math = graph.math
    points: Input = graph.input("Geometry", "Geometry")
    terrain = graph.input("Terrain", "Object", "The ground, which the trees follow")
    amount = graph.input("Amount", "Float", "The fraction of the trees that stands", default_value=1.0, **FACTOR)
    size = graph.input("Size", "Float", "Scales every tree", default_value=1.0, min_value=0.0)
    sizes = graph.vector_math("SCALE", graph.attribute(SIZES, "FLOAT_VECTOR"), size)
    foot, crown, height = graph.node("ShaderNodeSeparateXYZ", {0: sizes}).outputs
    obstacle = graph.input("Obstacle", "Object", "No tree stands where it could touch this, nor under it")
    is_thinned = math("GREATER_THAN", graph.node("FunctionNodeRandomValue", data_type="FLOAT"), amount)
    points = graph.node("GeometryNodeDeleteGeometry", {0: points, "Selection": is_thinned})
    points = _seated(graph, points, terrain, foot)
    blocked = forest_nodes.blocked_by(graph, obstacle, crown, height)
    points = graph.node("GeometryNodeDeleteGeometry", {0: points, "Selection": blocked})

    brightness, hue, lateness = graph.node(
        "ShaderNodeSeparateXYZ", {0: graph.attribute(CHANCES, "FLOAT_VECTOR")}
    ).outputs
    tint = graph.input("Tint", "Float", "How much the trees differ in colour", default_value=0.35, **FACTOR)
    shift = graph.vector_math("SCALE", (_HUE, 0, -_HUE), hue)
    colour = graph.vector_math(
        "SCALE", graph.vector_math("ADD", shift, math("MULTIPLY", brightness, _BRIGHTNESS)), tint
    )
    points = graph.store(points, TREE_TINT, colour, "FLOAT_VECTOR")
    spread = graph.input(
        "Season Spread", "Float", "How early or late a tree's colours are", default_value=0.04, **FACTOR
    )
    progress = _wave(graph, lateness)
    later = graph.input("Wave Season", "Float", "The season that the wave brings", default_value=0.72, **FACTOR)
    own_season = graph.node("ShaderNodeCombineXYZ", {0: math("MULTIPLY", lateness, spread), 1: progress, 2: later})
    points = graph.store(points, TREE_SEASON, own_season, "FLOAT_VECTOR")

    level = forest_nodes.level_of_detail(graph)
    instances, table = forest_nodes.variant_table(graph)
    step = math("ROUND", math("MULTIPLY", progress, graph.attribute(LAST_STEP)))
    index = forest_nodes.look_up(graph, table, "instance", level, step, graph.attribute(VARIANT))
    inputs: Inputs = {0: points, "Instance": instances, "Pick Instance": True, "Instance Index": index}
    inputs["Rotation"] = graph.node("ShaderNodeCombineXYZ", {"Z": graph.attribute(TURN)})
    inputs["Scale"] = math("MULTIPLY", graph.attribute(SCALE), size)
    return graph.finish(graph.node("GeometryNodeInstanceOnPoints", inputs))


def _seated(graph: Graph, points: Input, terrain: Input, foot: Input) -> Node:
    """On the ground that is nearest below or above, and so deep in a slope that the foot's lower side touches it."""
    math = graph.math
    ground = forest_nodes.object_info(graph, terrain, "Geometry")
    position = graph.node("GeometryNodeInputPosition")
    above = graph.vector_math("MULTIPLY_ADD", (0, 0, 1), foot, position)
    down, up = (
        graph.node(
            "GeometryNodeRaycast", {0: ground, "Source Position": above, "Ray Direction": way, "Ray Length": 1e9}
        )
        for way in ((0, 0, -1), (0, 0, 1))
    )
    found = down.outputs["Is Hit"]
    place = graph.mix(
        found, graph.mix(up.outputs["Is Hit"], position, up.outputs["Hit Position"]), down.outputs["Hit Position"]
    )
    normal = graph.mix(found, up.outputs["Hit Normal"], down.outputs["Hit Normal"])
    sideways = graph.vector_math("LENGTH", graph.vector_math("MULTIPLY", normal, (1, 1, 0))).outputs["Value"]
    slope = math("TANGENT", math("MINIMUM", math("ARCSINE", sideways), 1.2))
    seat = graph.vector_math("MULTIPLY_ADD", (0, 0, -1), math("MULTIPLY", slope, foot), place)
    return graph.node("GeometryNodeSetPosition", {0: points, "Position": seat})


def _wave(graph: Graph, lateness: Input) -> Node:
    """From 0 where the wave has not come to 1 where it has passed."""
    math = graph.math
    source = graph.input("Wave", "Object", "Near it a planted morph has run, and the season is the Wave Season")
    radius = graph.input("Wave Radius", "Float", "How far it reaches, times its object's scale", **DISTANCE)
    width = graph.input("Wave Width", "Float", "The depth of its front", **DISTANCE)
    is_inverted = graph.input("Invert Wave", "Bool", "The change is outside its reach")
    seen = graph.node("GeometryNodeObjectInfo", {"Object": source}, transform_space="RELATIVE").outputs
    way = graph.vector_math("SUBTRACT", graph.node("GeometryNodeInputPosition"), seen["Location"])
    distance: Input = graph.vector_math("LENGTH", way).outputs["Value"]
    distance = math("MULTIPLY_ADD", math("MULTIPLY_ADD", lateness, _WAVE_SCATTER, _WAVE_SCATTER), width, distance)
    reach = math("MULTIPLY", radius, graph.node("ShaderNodeSeparateXYZ", {0: seen["Scale"]}))
    inputs: Inputs = {0: math("SUBTRACT", reach, distance), 2: math("MAXIMUM", width, 1e-6)}
    return math("ABSOLUTE", math("SUBTRACT", is_inverted, graph.node("ShaderNodeMapRange", inputs)))
