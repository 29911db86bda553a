"""A leaf's year, in nodes that both Geometry Nodes and shaders have."""

from bpy.types import Node

from ...core.seasons import calendar
from .node_trees import Graph, Input, Inputs

SEED = "season_seed"  # the attribute of `SeasonBinding.seeds`
SLIDER = "Season"  # with the next two, custom properties of a tree or a forest
COLOURS = "Spring Colour", "Autumn Colour"
SNOW = "Snow"


class Year:
    """Where each leaf is in its year."""

    def __init__(self, graph: Graph, season: Input, seeds: Input) -> None:
        self.graph = graph
        math = graph.math
        season = math("FRACT", season)
        self.time = math("ADD", season, math("LESS_THAN", season, calendar.THAW))
        self.turn, self.chance, self.kind = graph.node("ShaderNodeSeparateXYZ", {0: seeds}).outputs
        self.is_canopy = math("GREATER_THAN", self.kind, 1.5)
        self.is_leaf = math("COMPARE", self.kind, 1, 0.5)
        self.budded = self.through(calendar.BUDDING)
        bare = math("MAXIMUM", math("SUBTRACT", 1, self.budded), self.through(calendar.THINNING))
        self.thinned = math("MULTIPLY", bare, self.is_canopy)

    def through(self, event: tuple[float, float, float], easing: str = "SMOOTHSTEP") -> Node:
        """From 0 to 1 for each leaf."""
        first, spread, duration = event
        elapsed = self.graph.math("MULTIPLY_ADD", self.turn, -spread, self.time) if spread else self.time
        inputs: Inputs = {0: elapsed, 1: first, 2: first + duration}
        return self.graph.node("ShaderNodeMapRange", inputs, interpolation_type=easing)

    def tint(self, spring: Input, autumn: Input) -> Node:
        graph = self.graph
        turned = graph.mix(self.chance, autumn, graph.vector_math("MULTIPLY", autumn, calendar.YELLOWER))
        late = graph.mix(self.through(calendar.BROWNING), turned, calendar.BROWN)
        return graph.mix(graph.math("GREATER_THAN", self.time, 0.5), spring, late)

    def state(self, snow: Input, thinned: Input) -> Node:
        """As `tints.STATE` has it."""
        math = self.graph.math
        young = math("MULTIPLY_ADD", self.through(calendar.GREENING), -calendar.SPRING_TINT, calendar.SPRING_TINT)
        amount = math("MULTIPLY", math("ADD", young, self.through(calendar.TURNING)), math("MINIMUM", self.kind, 1))
        lying = math("MULTIPLY", math("SUBTRACT", self.through(calendar.SNOWING), self.through(calendar.MELTING)), snow)
        return self.graph.node("ShaderNodeCombineXYZ", {0: amount, 1: thinned, 2: lying})
