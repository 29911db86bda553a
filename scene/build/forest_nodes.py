"""The Geometry Nodes that plant a forest. They contain no Python, so they stay editable without the add-on."""

from math import pi

from bpy.types import Node, NodeSocket, NodeTree

from ..support.node_trees import Graph, Input, Inputs

_SURPLUS = 8  # times as many places as trees are tried, so that the spacing can thin them out
_SPARE = 100  # and so many more, since a small number of places varies by chance
_SLOPE_SLACK = 1e-6  # keeps ground that is exactly at the slope limit
_BALLS = 6  # one above another, which together enclose a tree however it is turned
_SKY = 1e9  # how far up an obstacle is looked for
_SEED_STRIDE = 1009  # between random streams, so that neighbouring seeds have none in common
_ORDER, _STEP, _VARIANT, _TURN, _SIZE = range(1, 6)  # the streams
FACTOR = {"min_value": 0.0, "max_value": 1.0, "subtype": "FACTOR"}
DISTANCE = {"min_value": 0.0, "subtype": "DISTANCE"}
_ANGLE = {"min_value": 0.0, "max_value": pi, "subtype": "ANGLE"}

# Integer attributes on every vertex of a variant's mesh, which say what it is. Steps may differ in their variants.
KEY_ATTRIBUTES = "forest_level", "forest_step", "forest_variant"
# Keys are looked up by nearest neighbour, on axes so scaled that the level matters most, and the step next.
_KEY_SCALES = 1e8, 1e4, 1.0
_MOST_VARIANTS = 4000  # under half the distance between two steps


def _places(graph: Graph) -> tuple[Node, NodeSocket, NodeSocket, Node]:
    """Points on the terrain, the seed, the spread of sizes, and the number that was wanted."""
    terrain = graph.input("Terrain", "Object", "The ground to plant on")
    count = graph.input("Count", "Int", "How many trees; 0 uses the density", default_value=100, min_value=0)
    density = graph.input("Density", "Float", "Trees per square unit, if the count is 0", min_value=0.0)
    spacing = graph.input("Spacing", "Float", "The least distance between two trees", **DISTANCE)
    mask = graph.input("Mask", "String", "A vertex group that says where trees grow; empty for everywhere")
    slope = graph.input("Max Slope", "Float", "No trees grow on steeper ground", default_value=pi / 2, **_ANGLE)
    seed = graph.input("Seed", "Int", "Another number gives other places")
    size = graph.input("Size Spread", "Float", "How much sizes differ", min_value=0.0, max_value=0.9, subtype="FACTOR")

    ground = object_info(graph, terrain, "Geometry")
    painted = graph.attribute(mask)
    weight = graph.math("MAXIMUM", painted, graph.math("SUBTRACT", 1, painted.outputs["Exists"]))
    normal = graph.node("ShaderNodeSeparateXYZ", {0: graph.node("GeometryNodeInputNormal")})
    least_z = graph.math("SUBTRACT", graph.math("COSINE", slope), _SLOPE_SLACK)
    level = graph.math("GREATER_THAN", graph.math("ABSOLUTE", normal.outputs["Z"]), least_z)
    areas = graph.math("MULTIPLY", graph.node("GeometryNodeInputMeshFaceArea"), weight)
    area = _statistic(graph, "Sum", {0: ground, "Selection": level, "Attribute": areas}, "FACE")
    by_density = graph.math("ROUND", graph.math("MULTIPLY", density, area))
    wanted = graph.math("MULTIPLY_ADD", graph.math("LESS_THAN", count, 1), by_density, count)
    tries = graph.math("DIVIDE", graph.math("MULTIPLY_ADD", wanted, _SURPLUS, _SPARE), area)
    inputs: Inputs = {0: ground, "Selection": level, "Distance Min": spacing, "Seed": seed}
    points = graph.node("GeometryNodeDistributePointsOnFaces", inputs, distribute_method="POISSON")
    graph.feed(points, {"Density Max": tries, "Density Factor": weight})
    blocked = _blocked(graph, size)
    lost = _statistic(graph, "Mean", {0: points, "Attribute": blocked})
    fewer = graph.math("ROUND", graph.math("MULTIPLY", lost, graph.math("SUBTRACT", wanted, count)))
    wanted = graph.math("SUBTRACT", wanted, fewer)  # a density applies to the ground that is left, and a count stays
    points = graph.node("GeometryNodeDeleteGeometry", {0: points, "Selection": blocked})
    shuffled = graph.node("GeometryNodeSortElements", {0: points, "Sort Weight": _random(graph, seed, _ORDER)})
    surplus = graph.math("GREATER_THAN", graph.node("GeometryNodeInputIndex"), graph.math("SUBTRACT", wanted, 0.5))
    return graph.node("GeometryNodeDeleteGeometry", {0: shuffled, "Selection": surplus}), seed, size, wanted


def _blocked(graph: Graph, size: NodeSocket) -> Node:
    """As `blocked_by`, for the largest tree."""
    obstacle = graph.input("Obstacle", "Object", "No tree grows where it could touch this, nor under it")
    widest = graph.input("Tree Radius", "Float", "The room that a tree needs round its foot", subtype="DISTANCE")
    tallest = graph.input("Tree Height", "Float", "The room that a tree needs above its foot", subtype="DISTANCE")
    radius, height = (graph.math("MULTIPLY_ADD", length, size, length) for length in (widest, tallest))
    return blocked_by(graph, obstacle, radius, height)


def blocked_by(graph: Graph, obstacle: Input, radius: Input, height: Input) -> Node:
    """1 where an upright cylinder could touch the obstacle, or would stand under it or in it."""
    faces = graph.node("GeometryNodeRealizeInstances", {0: object_info(graph, obstacle, "Geometry")})
    foot = graph.node("GeometryNodeInputPosition")
    half_step = graph.math("DIVIDE", height, 2 * _BALLS)
    corner = graph.node("ShaderNodeCombineXYZ", {"X": radius, "Z": half_step})
    reach = graph.vector_math("LENGTH", corner).outputs["Value"]
    upwards: Inputs = {0: faces, "Ray Direction": (0, 0, 1), "Ray Length": _SKY}
    blocked = graph.node("GeometryNodeRaycast", upwards)
    for ball in range(_BALLS):
        rise = graph.node("ShaderNodeCombineXYZ", {"Z": graph.math("MULTIPLY", half_step, 2 * ball + 1)})
        near = graph.node("GeometryNodeProximity", {0: faces, "Sample Position": graph.vector_math("ADD", foot, rise)})
        touches = graph.math("LESS_THAN", near.outputs["Distance"], reach)
        blocked = graph.math("MAXIMUM", blocked, graph.math("MULTIPLY", touches, near.outputs["Is Valid"]))
    return blocked


def object_info(graph: Graph, source: Input, output: str) -> NodeSocket:
    return graph.node("GeometryNodeObjectInfo", {"Object": source}, transform_space="RELATIVE").outputs[output]


def _statistic(graph: Graph, output: str, inputs: Inputs, domain: str = "POINT") -> NodeSocket:
    return graph.node("GeometryNodeAttributeStatistic", inputs, domain=domain).outputs[output]


def _random(graph: Graph, seed: NodeSocket, stream: int, low: float = 0.0) -> Node:
    inputs: Inputs = {"Min": low, "Max": 1.0, "Seed": graph.math("ADD", seed, _SEED_STRIDE * stream)}
    return graph.node("FunctionNodeRandomValue", inputs, data_type="FLOAT")


def survey_group() -> NodeTree:
    """Gives a vertex for each place, with the attribute "wanted"."""
    graph = Graph.geometry("Arbormorph Survey")
    graph.input("Geometry", "Geometry")
    points, _, _, wanted = _places(graph)
    return graph.finish(graph.store(graph.node("GeometryNodePointsToVertices", {0: points}), "wanted", wanted))


def _key_position(graph: Graph, *key: Input) -> Node:
    return graph.vector_math("MULTIPLY", graph.node("ShaderNodeCombineXYZ", dict(enumerate(key))), _KEY_SCALES)


def level_of_detail(graph: Graph) -> Node:
    near = graph.input("Near", "Float", "Full detail up to this distance from the camera", **DISTANCE)
    far = graph.input("Far", "Float", "The least detail beyond this distance", **DISTANCE)
    camera = object_info(graph, graph.node("GeometryNodeInputActiveCamera"), "Location")
    distance = graph.vector_math("DISTANCE", graph.node("GeometryNodeInputPosition"), camera).outputs["Value"]
    return graph.math("ADD", graph.math("GREATER_THAN", distance, near), graph.math("GREATER_THAN", distance, far))


def variant_table(graph: Graph) -> tuple[Node, Node]:
    """The variants as instances; and for each that has a key, a vertex at its `_key_position`, with its index."""
    trees = graph.input("Trees", "Collection", "The variants that Scatter made")
    instances = graph.node("GeometryNodeCollectionInfo", {0: trees, "Separate Children": True, "Reset Children": True})
    index = graph.node("GeometryNodeInputIndex")
    key = [graph.attribute(name, "INT") for name in KEY_ATTRIBUTES]
    numbered = graph.store(instances, "instance", index, "INT", "INSTANCE")
    is_first = graph.math("LESS_THAN", index, key[0].outputs["Exists"])
    firsts = graph.node("GeometryNodeSeparateGeometry", {0: numbered, "Selection": is_first})
    rows = graph.node("GeometryNodeRealizeInstances", {0: firsts})
    return instances, graph.node("GeometryNodeSetPosition", {0: rows, "Position": _key_position(graph, *key)})


def look_up(graph: Graph, table: Node, attribute: str, *key: Input) -> Node:
    """An attribute of the table's row with this (level, step, variant), or of the nearest row if there is none."""
    row = graph.node("GeometryNodeSampleNearest", {0: table, "Sample Position": _key_position(graph, *key)})
    inputs: Inputs = {0: table, "Value": graph.attribute(attribute, "INT"), "Index": row}
    return graph.node("GeometryNodeSampleIndex", inputs, data_type="INT")


def forest_group() -> NodeTree:
    """Instances a variant on each place, chosen by camera distance, blend weight and chance."""
    graph = Graph.geometry("Arbormorph Forest")
    graph.input("Geometry", "Geometry")
    points, seed, size, _ = _places(graph)
    turn = graph.input("Turn", "Float", "How far trees turn at random", default_value=1.0, **FACTOR)
    blend = graph.input("Blend", "String", "A vertex group: 0 grows the first species, 1 the second")
    level = level_of_detail(graph)
    instances, table = variant_table(graph)
    variants = graph.input("Variants", "Int", "The most variants to use at each step", default_value=1, min_value=1)
    steps = graph.input("Steps", "Int", "The most blend steps to use", default_value=1, min_value=1)
    math = graph.math

    last_stored = _statistic(graph, "Max", {0: table, "Attribute": graph.attribute("forest_step")})
    last_used = math("MINIMUM", math("SUBTRACT", steps, 1), last_stored)
    step = math("FLOOR", math("MULTIPLY_ADD", graph.attribute(blend), last_used, _random(graph, seed, _STEP)))
    step = math("ROUND", math("MULTIPLY", math("MINIMUM", step, last_used), math("DIVIDE", last_stored, last_used)))

    stored = math("ADD", look_up(graph, table, "forest_variant", 0, step, _MOST_VARIANTS), 1)
    used = math("MINIMUM", variants, stored)
    variant = math("FLOORED_MODULO", math("FLOOR", math("MULTIPLY", _random(graph, seed, _VARIANT), used)), used)

    angle = math("MULTIPLY", _random(graph, seed, _TURN, -1.0), math("MULTIPLY", turn, pi))
    scale = math("MULTIPLY_ADD", _random(graph, seed, _SIZE, -1.0), size, 1)
    index = look_up(graph, table, "instance", level, step, variant)
    inputs: Inputs = {0: points, "Instance": instances, "Pick Instance": True, "Instance Index": index}
    inputs |= {"Rotation": graph.node("ShaderNodeCombineXYZ", {"Z": angle}), "Scale": scale}
    return graph.finish(graph.node("GeometryNodeInstanceOnPoints", inputs))
