"""The Geometry Nodes of seasons. They hold no Python and no simulation, so any frame can be rendered on its own."""

from math import pi

import bpy
from bpy.types import Node, NodeTree

from ...core.seasons import tints
from ...core.seasons.calendar import CANOPY_SHRINK, FALLING, ROTTING
from ..support import libraries, records
from ..support.node_trees import Graph, Input
from ..support.season_year import SEED, Year
from .wind_nodes import STALK, WIND_OFFSET

TILT = "season_tilt"
BINDING = STALK, SEED, TILT  # the attributes of `SeasonBinding`
FALLEN = "season_fallen"  # how far each leaf has fallen

# In heights from which a leaf falls:
_DRIFT = 0.3  # downwind, at a strength of 1
_SCATTER = 0.15
_SWAY = 0.04
_LITTER = 0.004  # the depth of the layer on the ground
_SWINGS = 2.5  # on the way down
_FLATNESS = 0.9


def group() -> NodeTree:
    for each in filter(libraries.is_own, bpy.data.node_groups):
        if each.type == "GEOMETRY" and each.get(records.SEASON_KEY) == records.SEASON_VERSION:
            return each
    graph = Graph.geometry("Arbormorph Season")
    graph.tree[records.SEASON_KEY] = records.SEASON_VERSION
    mesh: Input = graph.input("Geometry", "Geometry")
    season = graph.input("Season", "Float", "0 and 1 are winter, and 0.5 the tree as given")
    is_deciduous = graph.math("SUBTRACT", 1, graph.input("Evergreen", "Bool", "Its leaves stay as they are"))
    seeds = graph.attribute(SEED, "FLOAT_VECTOR")
    kept = graph.node("ShaderNodeCombineXYZ", {0: 1, 1: 1, 2: is_deciduous})
    mesh = graph.store(mesh, SEED, graph.vector_math("MULTIPLY", seeds, kept), "FLOAT_VECTOR")
    year = Year(graph, season, seeds)
    spring = graph.input("Spring Colour", "Color", "The colour of young leaves")
    autumn = graph.input("Autumn Colour", "Color", "The colour that leaves turn")
    snow = graph.input("Snow", "Float", "How much lies in winter on what faces up", min_value=0.0, max_value=1.0)
    mesh = graph.store(mesh, tints.TINT, year.tint(spring, autumn), "FLOAT_VECTOR")
    mesh = graph.store(mesh, tints.STATE, year.state(snow, year.thinned), "FLOAT_VECTOR")
    return graph.finish(_moved(year, mesh))


def _moved(year: Year, mesh: Input) -> Node:
    """The mesh with each leaf scaled and turned about its stalk, and on its way to the ground."""
    graph = year.graph
    math = graph.math
    vector = graph.vector_math
    ground = graph.input("Ground", "Float", "The height in the object at which leaves come to lie", subtype="DISTANCE")
    strength = graph.input("Wind Strength", "Float", "How far leaves drift", min_value=0.0)
    direction = graph.input("Wind Direction", "Float", "Where they drift to, in the world", subtype="ANGLE")
    mesh = graph.store(mesh, FALLEN, math("MULTIPLY", year.through(FALLING, "LINEAR"), year.is_leaf))
    fallen = graph.attribute(FALLEN)

    # The wind lets go of a leaf as it falls.
    position = graph.node("GeometryNodeInputPosition")
    calm = vector("MULTIPLY_ADD", graph.attribute(WIND_OFFSET, "FLOAT_VECTOR"), math("MULTIPLY", fallen, -1), position)
    stalk = graph.node(
        "GeometryNodeFieldAtIndex", {"Value": calm, "Index": graph.attribute(STALK, "INT")}, data_type="FLOAT_VECTOR"
    )
    of_leaf = math("SUBTRACT", year.budded, year.through(ROTTING))
    of_canopy = math(
        "MULTIPLY", math("MULTIPLY_ADD", year.thinned, -CANOPY_SHRINK, 1), math("LESS_THAN", year.thinned, 1)
    )
    scale = graph.node("ShaderNodeMix", {0: year.is_canopy, 1: of_leaf, 2: of_canopy})
    spoke = vector("SCALE", vector("SUBTRACT", calm, stalk), scale)
    tilt = graph.attribute(TILT, "FLOAT_VECTOR")
    angle = math("MULTIPLY", vector("LENGTH", tilt).outputs["Value"], fallen)
    spoke = graph.node("ShaderNodeVectorRotate", {0: spoke, "Axis": tilt, "Angle": angle})
    swing = math("MULTIPLY_ADD", fallen, 2 * pi * _SWINGS, math("MULTIPLY", year.chance, 40))
    spin = math("MULTIPLY", fallen, math("MULTIPLY_ADD", year.chance, 4 * pi, -2 * pi))
    spoke = graph.node("ShaderNodeVectorRotate", {0: spoke, "Angle": spin}, rotation_type="Z_AXIS")
    flattening = graph.node(
        "ShaderNodeCombineXYZ", {0: 1, 1: 1, 2: math("MULTIPLY_ADD", math("POWER", fallen, 6), -_FLATNESS, 1)}
    )

    owner = graph.node("GeometryNodeObjectInfo", {"Object": graph.node("GeometryNodeSelfObject")}).outputs["Transform"]
    heading = graph.node("ShaderNodeCombineXYZ", {0: math("COSINE", direction), 1: math("SINE", direction)})
    downwind = graph.node(
        "FunctionNodeTransformDirection", {0: heading, 1: graph.node("FunctionNodeInvertMatrix", {0: owner})}
    )
    drift = vector(
        "SCALE", vector("NORMALIZE", vector("MULTIPLY", downwind, (1, 1, 0))), math("MULTIPLY", strength, _DRIFT)
    )
    circle = graph.node("ShaderNodeCombineXYZ", {0: math("COSINE", swing), 1: math("SINE", swing)})
    reach = math("MULTIPLY_ADD", year.turn, _SCATTER - _SWAY, _SWAY)
    sinking = graph.node("ShaderNodeCombineXYZ", {2: math("MULTIPLY_ADD", year.chance, _LITTER, 3 * _LITTER - 1)})
    way = vector(
        "ADD", vector("MULTIPLY_ADD", circle, reach, sinking), vector("SCALE", drift, math("ADD", year.chance, 0.5))
    )
    height = math("SUBTRACT", graph.node("ShaderNodeSeparateXYZ", {0: stalk}).outputs["Z"], ground)
    place = vector(
        "MULTIPLY_ADD", way, math("MULTIPLY", height, fallen), vector("MULTIPLY_ADD", spoke, flattening, stalk)
    )
    is_changed = math("MULTIPLY", year.kind, math("SUBTRACT", 1, math("COMPARE", year.time, 0.52, 0.2)))
    return graph.node("GeometryNodeSetPosition", {0: mesh, "Selection": is_changed, "Position": place})
