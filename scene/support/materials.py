"""The materials that Arbormorph gives to what has none."""

import colorsys
from collections.abc import Callable

import bpy
from bpy.types import Material, Node

from ...core.support.arrays import Bools, Ints
from . import libraries
from .node_trees import Graph, Inputs

Colour = tuple[float, float, float]
GREY = 0  # in the palette
HUES = 12
_HUE_STRIDE = 5  # shares no factor with HUES, so each hue comes once, far from the one before
_PALETTE = "Arbormorph Colour"
_DAPPLES = 2.0  # to a metre: wide enough that a leaf in wind keeps its tint


def kept(name: str, colour: Colour, decorate: Callable[[Graph, Node], None] | None = None) -> Material:
    """The material of that name; a user's changes to it are kept."""
    material: Material | None = libraries.local(name, bpy.data.materials)
    if material is None:
        material = bpy.data.materials.new(name)
        # The viewport's light is dim, so there the colour is lifted.
        material.diffuse_color, material.roughness = (*(part**0.6 for part in colour), 1), 0.8
        graph = Graph.shader(material)
        surface = next(node for node in graph.tree.nodes if node.type == "BSDF_PRINCIPLED")
        graph.feed(surface, {"Base Color": (*colour, 1), "Roughness": 0.8, "Specular IOR Level": 0.2})
        if decorate:
            decorate(graph, surface)
            graph.arrange()
    return material


def bark(name: str = "") -> Material:
    """The material of that name if there is one, or else the default bark."""

    def furrows(graph: Graph, surface: Node) -> None:
        stretched = graph.vector_math("MULTIPLY", graph.node("ShaderNodeTexCoord").outputs["UV"], (26, 5, 1))
        noise = graph.node("ShaderNodeTexNoise", {"Vector": stretched, "Scale": 1.0, "Detail": 4.0})
        graph.feed(surface, {"Normal": graph.node("ShaderNodeBump", {"Height": noise, "Distance": 0.04})})

    return libraries.named(name, bpy.data.materials) or kept("Arbormorph Bark", (0.13, 0.085, 0.055), furrows)


def foliage(name: str = "Arbormorph Leaf", colour: Colour = (0.1, 0.24, 0.025)) -> Material:
    def dappled(graph: Graph, surface: Node) -> None:
        # By place, and not by object, so that a leaf has one tint as an instance and on every level of detail.
        place = graph.node("ShaderNodeNewGeometry").outputs["Position"]
        noise = graph.node("ShaderNodeTexNoise", {"Vector": place, "Scale": _DAPPLES, "Detail": 1.0})
        random = graph.node("ShaderNodeMapRange", {0: noise, "From Min": 0.3, "From Max": 0.7})
        hue = graph.math("MULTIPLY_ADD", random, -0.05, 0.52)
        inputs: Inputs = {"Hue": hue, "Value": graph.math("ADD", random, 0.6), "Color": (*colour, 1)}
        graph.feed(surface, {"Base Color": graph.node("ShaderNodeHueSaturation", inputs), "Roughness": 0.5})

    return kept(name, colour, dappled)


def is_palette(material: Material) -> bool:
    return material.name.startswith(_PALETTE)


def hue_of(numbers: Ints, is_light: Bools | bool = False) -> Ints:
    """Into the palette: a hue for each number."""
    return 1 + 2 * (numbers % HUES) + is_light


def palette() -> list[Material]:
    """Grey, then a deep and a light shade of each hue."""
    colours = [
        colorsys.hsv_to_rgb(hue * _HUE_STRIDE % HUES / HUES, saturation, value)
        for hue in range(HUES)
        for saturation, value in ((1.0, 0.6), (0.75, 0.9))
    ]
    return [kept(f"{_PALETTE} {k}", colour) for k, colour in enumerate([(0.25, 0.25, 0.25), *colours])]
