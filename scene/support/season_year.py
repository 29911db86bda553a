"""A leaf's year, in nodes that both Geometry Nodes and shaders have."""

from bpy.types import Node

from .node_trees import Graph, Input, Inputs

SEED = "season_seed"  # the attribute of `SeasonBinding.seeds`
SLIDER = "Season"  # with the next two, custom properties of a tree or a forest
COLOURS = "Spring Colour", "Autumn Colour"
SNOW = "Snow"

# For each event: when the first leaf starts, how much later the last one does, and how long it takes. The year runs
# from the new year's thaw until the next, so the first weeks count as more than 1.
_THAW = 0.09
_BUDDING = 0.10, 0.11, 0.10
_GREENING = 0.26, 0.08, 0.10
_TURNING = 0.56, 0.13, 0.07
FALLING = 0.725, 0.2, 0.06
_BROWNING = 0.80, 0.2, 0.10
_THINNING = 0.75, 0.08, 0.14
ROTTING = 1.01, 0.03, 0.04
_SNOWING = 0.90, 0.0, 0.07
_MELTING = 1.03, 0.0, 0.05

_SPRING_TINT = 0.85
_YELLOWER = 1.25, 2.1, 1.2  # times the autumn colour: the other end of the range of a tree's leaves
_BROWN = 0.16, 0.07, 0.025


class Year:
    """Where each leaf is in its year."""

    def __init__(self, graph: Graph, season: Input, seeds: Input) -> None:
        self.graph = graph
        math = graph.math
        season = math("FRACT", season)
        self.time = math("ADD", season, math("LESS_THAN", season, _THAW))
        self.turn, self.chance, self.kind = graph.node("ShaderNodeSeparateXYZ", {0: seeds}).outputs
        self.is_canopy = math("GREATER_THAN", self.kind, 1.5)
        self.is_leaf = math("COMPARE", self.kind, 1, 0.5)
        self.budded = self.through(_BUDDING)
        bare = math("MAXIMUM", math("SUBTRACT", 1, self.budded), self.through(_THINNING))
        self.thinned = math("MULTIPLY", bare, self.is_canopy)

    def through(self, event: tuple[float, float, float], easing: str = "SMOOTHSTEP") -> Node:
        """From 0 to 1 for each leaf."""
        first, spread, duration = event
        elapsed = self.graph.math("MULTIPLY_ADD", self.turn, -spread, self.time) if spread else self.time
        inputs: Inputs = {0: elapsed, 1: first, 2: first + duration}
        return self.graph.node("ShaderNodeMapRange", inputs, interpolation_type=easing)

    def tint(self, spring: Input, autumn: Input) -> Node:
        graph = self.graph
        turned = graph.mix(self.chance, autumn, graph.vector_math("MULTIPLY", autumn, _YELLOWER))
        late = graph.mix(self.through(_BROWNING), turned, _BROWN)
        return graph.mix(graph.math("GREATER_THAN", self.time, 0.5), spring, late)

    def state(self, snow: Input, thinned: Input) -> Node:
        """As `tints.STATE` has it."""
        math = self.graph.math
        young = math("MULTIPLY_ADD", self.through(_GREENING), -_SPRING_TINT, _SPRING_TINT)
        amount = math("MULTIPLY", math("ADD", young, self.through(_TURNING)), math("MINIMUM", self.kind, 1))
        lying = math("MULTIPLY", math("SUBTRACT", self.through(_SNOWING), self.through(_MELTING)), snow)
        return self.graph.node("ShaderNodeCombineXYZ", {0: amount, 1: thinned, 2: lying})
