"""The Geometry Nodes of wind. They hold no Python and no simulation. `core/wind/motion.py` has the same sums.

The turns are composed by one running product along an Euler tour of the joints, and the vertices only look them up.
"""

from collections.abc import Callable
from math import pi, tau

import bpy
from bpy.types import Node, NodeSocket, NodeTree

from ...core.wind import motion
from ...core.wind.branches import SLOWEST_TRUNK, TALL, TALL_POWER, TALL_RATE
from ...core.wind.references import GROUP_SIZE, GROUPS
from ..support import libraries, records
from ..support.node_trees import Graph, Input, Inputs
from .stand_nodes import SIZES

SHARED_INPUTS = ("Strength", "Direction", "Gusts", "Gust Size", "Flutter", "Loop", "Frame Rate")
STALK = "season_stalk"  # an attribute that only a mesh with seasons has
WIND_OFFSET = "wind_offset"  # on such a mesh: how far the wind has moved each vertex, which a falling leaf undoes
_TREE_TILT, _TREE_RATE = 0.035, 0.4  # of a forest's tree as a whole: radians at strength 1, and swings a second
_OWN_SWAY = 0.35  # of that tilt is the tree's own swing, and the rest is the gust
_ROUNDING = 1e-4  # of its distance from the origin: a reference vertex that is nearer to its place has not moved
_MISFIT = 1e-3  # of an edge of its group: the most by which a matrix may miss the fifth reference vertex


def tree_group() -> NodeTree:
    return _group("Arbormorph Wind", _bent)


def forest_group() -> NodeTree:
    return _group("Arbormorph Forest Wind", _tilted)


def _group(name: str, blown: Callable[["_Air", Input], Node]) -> NodeTree:
    mark = {"version": records.WIND_VERSION, "kind": name}
    for group in filter(libraries.is_own, bpy.data.node_groups):
        if records.has(group, records.WIND_KEY) and dict(group[records.WIND_KEY]) == mark:
            return group
    graph = Graph.geometry(name)
    graph.tree[records.WIND_KEY] = mark
    geometry = graph.input("Geometry", "Geometry")
    return graph.finish(blown(_Air(graph), geometry))


class _Air:
    """The settings, and what follows from them on this frame."""

    def __init__(self, graph: Graph) -> None:
        self.graph, new, math = graph, graph.input, graph.math
        self.strength = new("Strength", "Float", "0 is still, 1 a breeze, 3 a gale", default_value=1.0, min_value=0.0)
        direction = new("Direction", "Float", "Where it blows to, from the world's +X towards +Y", subtype="ANGLE")
        self.gusts = new("Gusts", "Float", "How much it rises and falls", min_value=0.0, max_value=1.0)
        self.size = new("Gust Size", "Float", "From one gust to the next", min_value=0.0, subtype="DISTANCE")
        self.flutter = new("Flutter", "Float", "How much leaves tremble", default_value=1.0, min_value=0.0)
        self.loop = new("Loop", "Int", "After so many frames it repeats", default_value=96, min_value=2)
        self.frame_rate = new("Frame Rate", "Float", "Frames a second", default_value=24.0, min_value=1.0)

        self.seconds = math("DIVIDE", self.loop, self.frame_rate)
        self.most_cycles = math("FLOOR", math("DIVIDE", self.loop, motion.FEWEST_FRAMES))
        frame = graph.node("GeometryNodeInputSceneTime").outputs["Frame"]
        progress = math("DIVIDE", math("FLOORED_MODULO", math("SUBTRACT", frame, 1), self.loop), self.loop)
        even = math("MULTIPLY", progress, tau)
        self.clock = math("MULTIPLY_ADD", math("SINE", even), -motion.LULL, even)
        self.heading = graph.node("ShaderNodeCombineXYZ", {0: math("COSINE", direction), 1: math("SINE", direction)})
        self.owner = graph.node("GeometryNodeObjectInfo", {"Object": graph.node("GeometryNodeSelfObject")}).outputs
        inwards = graph.node("FunctionNodeInvertMatrix", {0: self.owner["Transform"]})
        turned = graph.node("FunctionNodeTransformDirection", {0: self.heading, 1: inwards})
        self.downwind = graph.vector_math("NORMALIZE", turned)

    def cycles(self, rate: Input) -> Node:
        math = self.graph.math
        whole = math("ROUND", math("MULTIPLY", rate, self.seconds))
        return math("MAXIMUM", math("MINIMUM", whole, self.most_cycles), 1)

    def lead_at(self, place: Input) -> Node:
        """Radians by which the gusts at a place in the world are ahead of those at its origin."""
        distance = self.graph.vector_math("DOT_PRODUCT", place, self.heading).outputs["Value"]
        return self.graph.math("MULTIPLY", self.graph.math("DIVIDE", distance, self.size), -tau)

    def force(self, lead: Input) -> Node:
        math, slowest = self.graph.math, self.cycles(motion.GUST_RATE)
        gust: Input = 0.0
        for more, waves, height in motion.GUSTS:
            angle = math("MULTIPLY_ADD", lead, waves, math("MULTIPLY", math("ADD", slowest, more), self.clock))
            gust = math("MULTIPLY_ADD", math("SINE", angle), height, gust)
        wanted = math("MULTIPLY", math("MULTIPLY_ADD", gust, self.gusts, 1), self.strength)
        return math("MULTIPLY", math("TANH", math("DIVIDE", wanted, motion.MOST_FORCE)), motion.MOST_FORCE)


def _at(graph: Graph, value: Input, index: Input, kind: str) -> Node:
    return graph.node("GeometryNodeFieldAtIndex", {"Value": value, "Index": index}, data_type=kind)


def _moved(graph: Graph, place: Input, matrix: Input) -> Node:
    return graph.node("FunctionNodeTransformPoint", {0: place, 1: matrix})


def _times(graph: Graph, outer: Input, inner: Input) -> Node:
    return graph.node("FunctionNodeMatrixMultiply", {0: outer, 1: inner})


def _rotation(graph: Graph, turn: Input) -> Node:
    return graph.node("FunctionNodeAxisAngleToRotation", {"Axis": turn, "Angle": _length(graph, turn)})


def _running(graph: Graph, value: Input, kind: str) -> tuple[NodeSocket, NodeSocket]:
    """The sum, or the product of matrices, up to each point: without its own, and with it."""
    outputs = graph.node("GeometryNodeAccumulateField", {"Value": value}, data_type=kind).outputs
    return outputs["Trailing"], outputs["Leading"]


def _if(graph: Graph, condition: Input, then: Input, otherwise: Input, kind: str = "GEOMETRY") -> Node:
    """Only the chosen side is worked out."""
    return graph.node("GeometryNodeSwitch", {"Switch": condition, "False": otherwise, "True": then}, input_type=kind)


class _Table:
    """The mesh of `wind_data.table_of`. `steps` is its block of vertices for the present pose."""

    def __init__(self, graph: Graph) -> None:
        joints = graph.input("Joints", "Object", "What the tree bends about")
        self.graph, self.pose = graph, graph.input("Pose", "Float", "Follows the Morph value", min_value=0.0)
        self.mesh = graph.node("GeometryNodeObjectInfo", {"Object": joints}).outputs["Geometry"]
        self.index = graph.node("GeometryNodeInputIndex")
        self.count = graph.sample(self.mesh, graph.attribute("count", "INT"), 0, "INT")
        rows = graph.node("GeometryNodeAttributeDomainSize", {0: self.mesh})
        self.is_morph = graph.math("GREATER_THAN", rows, self.count)
        is_first = graph.math("LESS_THAN", self.index, self.count)
        first = graph.node("GeometryNodeSeparateGeometry", {0: self.mesh, 1: is_first})
        offset = _rounding(graph, self.mesh, self.pose, self.count)
        moved = graph.node("GeometryNodeSetPosition", {0: first, "Position": self.posed("position"), "Offset": offset})
        self.steps = _if(graph, self.is_morph, moved, self.mesh)

    def posed(self, name: str) -> Node:
        return _posed(self.graph, self.mesh, self.graph.attribute(name, "FLOAT_VECTOR"), self.pose, self.count)


def _bind_matrix(graph: Graph, mesh: Input, pose: Input) -> tuple[Node, Node]:
    """Whether the mesh has been moved out of its joints' space, as by Apply Transform; and the matrix that did it."""
    math, vector = graph.math, graph.vector_math
    holder = graph.input("References", "Object", "Tells how the mesh has been moved within its object")
    stored = graph.node("GeometryNodeObjectInfo", {"Object": holder}).outputs["Geometry"]
    index = graph.node("GeometryNodeInputIndex")
    position = graph.node("GeometryNodeInputPosition")
    count = GROUPS * GROUP_SIZE
    then = vector("ADD", _posed(graph, stored, position, pose, count), _rounding(graph, stored, pose, count))
    now = graph.sample(mesh, position, graph.attribute("vertex", "INT"), "FLOAT_VECTOR")
    points = graph.node("GeometryNodeSeparateGeometry", {0: stored, 1: math("LESS_THAN", index, count)})
    excess = math("MULTIPLY_ADD", _length(graph, then), -_ROUNDING, _length(graph, vector("SUBTRACT", now, then)))
    furthest = graph.node("GeometryNodeAttributeStatistic", {0: points, "Attribute": excess}).outputs["Max"]

    rows = [math("ADD", math("SNAP", index, GROUP_SIZE), member) for member in range(GROUP_SIZE)]
    before, after = ([_at(graph, each, row, "FLOAT_VECTOR") for row in rows] for each in (then, now))
    inverse = graph.node("FunctionNodeInvertMatrix", {0: _columns(graph, before[:4])})
    matrix = _times(graph, _columns(graph, after[:4]), inverse)
    miss = _length(graph, vector("SUBTRACT", _moved(graph, before[4], matrix), after[4]))
    error = math("MULTIPLY_ADD", _length(graph, vector("SUBTRACT", after[0], after[1])), -_MISFIT, miss)
    fitted = graph.store(graph.store(points, "matrix", matrix, "FLOAT4X4"), "error", error)
    best = graph.node("GeometryNodeSortElements", {0: fitted, "Sort Weight": graph.attribute("error")})
    fits = math("LESS_THAN", graph.sample(best, graph.attribute("error"), 0), 0)
    is_moved = _if(graph, math("GREATER_THAN", furthest, 0), fits, False, "BOOLEAN")
    return is_moved, graph.sample(best, graph.attribute("matrix", "FLOAT4X4"), 0, "FLOAT4X4")


def _length(graph: Graph, vector: Input) -> NodeSocket:
    return graph.vector_math("LENGTH", vector).outputs["Value"]


def _columns(graph: Graph, points: list[Node]) -> Node:
    """The matrix of four points in homogeneous coordinates."""
    matrix = graph.node("FunctionNodeCombineMatrix")
    for column, point in enumerate(points):
        parts = [*graph.node("ShaderNodeSeparateXYZ", {0: point}).outputs, 1.0]
        graph.feed(matrix, {4 * column + row: part for row, part in enumerate(parts)})
    return matrix


def _posed(graph: Graph, table: Input, column: Input, pose: Input, count: Input) -> Node:
    """A column of vectors at the present pose, where the table has `count` rows for each pose."""
    index = graph.node("GeometryNodeInputIndex")
    rows = (graph.math("MULTIPLY_ADD", graph.math(way, pose), count, index) for way in ("FLOOR", "CEIL"))
    before, after = (graph.sample(table, column, row, "FLOAT_VECTOR") for row in rows)
    step = graph.vector_math("SUBTRACT", after, before)
    return graph.vector_math("MULTIPLY_ADD", step, graph.math("FRACT", pose), before)


def _rounding(graph: Graph, table: Input, pose: Input, count: Input) -> Node:
    """How far the shape keys' curve lies from their straight blend, as `core/support/splines.py` has it."""
    math = graph.math
    nearest = math("ROUND", pose)
    row = math("MULTIPLY_ADD", nearest, count, graph.node("GeometryNodeInputIndex"))
    bend, reaches = (
        graph.sample(table, graph.attribute(name, "FLOAT_VECTOR"), row, "FLOAT_VECTOR") for name in ("bend", "rounding")
    )
    before, after, _ = graph.node("ShaderNodeSeparateXYZ", {0: reaches}).outputs
    past = math("SUBTRACT", pose, nearest)
    away = math("MAXIMUM", math("DIVIDE", past, after), math("DIVIDE", math("MULTIPLY", past, -1), before))
    return graph.vector_math("SCALE", bend, math("POWER", math("MAXIMUM", math("SUBTRACT", 1, away), 0), 2))


def _turns(air: _Air, force: Input, lead: Input, lean: Input) -> Node:
    graph, math, vector = air.graph, air.graph.math, air.graph.vector_math
    phase = graph.attribute("phase")
    swing = math("MULTIPLY_ADD", air.cycles(graph.attribute("rate")), air.clock, math("ADD", phase, lead))
    across = vector("ADD", vector("CROSS_PRODUCT", (0, 0, 1), air.downwind), (0, 0, 1))
    sideways = vector("SCALE", vector("SCALE", across, motion.CROSS_SWING), math("COSINE", math("ADD", swing, phase)))
    push = vector("MULTIPLY_ADD", air.downwind, math("MULTIPLY_ADD", math("SINE", swing), motion.SWING, lean), sideways)
    torque = vector("CROSS_PRODUCT", graph.attribute("lever", "FLOAT_VECTOR"), push)
    return _rotation(graph, vector("SCALE", torque, force))


def _reseating(graph: Graph, table: _Table, matrix: Input) -> Node:
    """In a morph a branch slides along its parent, past joints. This moves it to where the wood under it has gone."""
    pivot, vector = graph.node("GeometryNodeInputPosition"), graph.vector_math
    host = graph.math("FLOOR", graph.node("ShaderNodeSeparateXYZ", {0: table.posed("host")}))
    entry = _at(graph, graph.attribute("entry", "INT"), host, "INT")
    seat = _moved(graph, pivot, _at(graph, matrix, entry, "FLOAT4X4"))
    own = vector("SCALE", vector("SUBTRACT", seat, _moved(graph, pivot, matrix)), graph.attribute("sign"))
    return graph.node("FunctionNodeCombineTransform", {0: _running(graph, own, "FLOAT_VECTOR")[1]})


def _fluttered(air: _Air, mesh: Input, force: Input, expected: Input) -> Node:
    graph, math, vector = air.graph, air.graph.math, air.graph.vector_math
    position = graph.node("GeometryNodeInputPosition")
    is_whole = math("COMPARE", graph.node("GeometryNodeAttributeDomainSize", {0: mesh}), expected, 0.5)
    amount = math("MULTIPLY", math("MULTIPLY", math("TANH", force), air.flutter), is_whole)
    beat = math("ADD", math("MULTIPLY", air.cycles(motion.FLUTTER_RATE), air.clock), graph.attribute("wind_phase"))
    spoke = vector("SUBTRACT", position, _at(graph, position, graph.attribute("wind_stalk", "INT"), "FLOAT_VECTOR"))
    sweep = vector("CROSS_PRODUCT", graph.attribute("wind_flutter", "FLOAT_VECTOR"), spoke)
    shaken = vector("ADD", vector("SCALE", sweep, math("MULTIPLY", math("SINE", beat), amount)), position)
    return _if(graph, math("GREATER_THAN", amount, 0), shaken, position, "VECTOR")


def _bent(air: _Air, mesh: Input) -> Node:
    graph, vector = air.graph, air.graph.vector_math
    lead = air.lead_at(air.owner["Location"])
    force, table, pivot = air.force(lead), _Table(graph), graph.node("GeometryNodeInputPosition")
    # A modifier knows its inputs by their order, so a new one comes last.
    lean = graph.input("Lean", "Float", "How far it bends downwind and stays", default_value=motion.LEAN)
    expected = graph.input("Vertices", "Int", "Leaves flutter only while the mesh has so many")
    is_moved, outwards = _bind_matrix(graph, mesh, table.pose)
    inwards = graph.node("FunctionNodeInvertMatrix", {0: outwards})
    downwind = vector("NORMALIZE", graph.node("FunctionNodeTransformDirection", {0: air.downwind, 1: inwards}))
    air.downwind = _if(graph, is_moved, downwind, air.downwind, "VECTOR")
    turn = _turns(air, force, lead, lean)
    offset = vector("SUBTRACT", pivot, graph.node("FunctionNodeRotateVector", {0: pivot, 1: turn}))
    own = graph.node("FunctionNodeCombineTransform", {0: offset, 1: turn})
    steps = graph.store(table.steps, "own", own, "FLOAT4X4")
    before, after = _running(graph, graph.attribute("own", "FLOAT4X4"), "TRANSFORM")
    steps = _if(graph, table.is_morph, graph.store(steps, "shift", _reseating(graph, table, after), "FLOAT4X4"), steps)

    place = _fluttered(air, mesh, force, expected)
    place = _if(graph, is_moved, _moved(graph, place, inwards), place, "VECTOR")
    joint = graph.attribute("wind_joint", "INT")
    shift = graph.attribute("shift", "FLOAT4X4")
    matrices = (_if(graph, table.is_morph, _times(graph, shift, each), each, "MATRIX") for each in (before, after))
    unturned, turned = (_moved(graph, place, graph.sample(steps, each, joint, "FLOAT4X4")) for each in matrices)
    eased = vector("MULTIPLY_ADD", vector("SUBTRACT", turned, unturned), graph.attribute("wind_share"), unturned)
    eased = _if(graph, is_moved, _moved(graph, eased, outwards), eased, "VECTOR")
    bent = graph.node("GeometryNodeSetPosition", {0: mesh, "Position": eased})
    measured = graph.store(mesh, WIND_OFFSET, vector("SUBTRACT", eased, pivot), "FLOAT_VECTOR")
    measured = graph.node(
        "GeometryNodeSetPosition", {0: measured, "Offset": graph.attribute(WIND_OFFSET, "FLOAT_VECTOR")}
    )
    has_seasons = graph.sample(mesh, graph.attribute(STALK, "INT").outputs["Exists"], 0, "BOOLEAN")
    bent = _if(graph, has_seasons, measured, bent)
    blows = graph.math("GREATER_THAN", graph.math("MULTIPLY", air.strength, table.count), 0)
    return _if(graph, blows, bent, mesh)


def _tilted(air: _Air, trees: Input) -> Node:
    """Each instance leans about its foot as the gusts pass it. Its limbs swing in the variant, which all progress."""
    graph, math = air.graph, air.graph.math
    foot = graph.node("GeometryNodeInputPosition")
    force = air.force(air.lead_at(_moved(graph, foot, air.owner["Transform"])))
    phase = graph.node("FunctionNodeRandomValue", {"Min": -pi, "Max": pi}, data_type="FLOAT")
    height = graph.node("ShaderNodeSeparateXYZ", {0: graph.attribute(SIZES, "FLOAT_VECTOR")}).outputs["Z"]
    rate = math("MULTIPLY", math("POWER", math("DIVIDE", TALL, math("MAXIMUM", height, 1)), TALL_POWER), TALL_RATE)
    rate = graph.node("ShaderNodeClamp", {0: rate, 1: SLOWEST_TRUNK, 2: _TREE_RATE})
    swing = math("SINE", math("MULTIPLY_ADD", air.cycles(rate), air.clock, phase))
    angle = math("MULTIPLY", math("MULTIPLY_ADD", swing, _OWN_SWAY * _TREE_TILT, _TREE_TILT), force)
    turn = graph.vector_math("SCALE", graph.vector_math("CROSS_PRODUCT", (0, 0, 1), air.downwind), angle)
    inputs: Inputs = {0: trees, "Rotation": _rotation(graph, turn), "Pivot Point": foot, "Local Space": False}
    return graph.node("GeometryNodeRotateInstances", inputs | {"Selection": math("GREATER_THAN", air.strength, 0)})
