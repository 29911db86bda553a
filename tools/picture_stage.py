"""What the pictures share: a meadow in afternoon light, a camera, and files of a bounded size."""

import io
import tempfile
from collections.abc import Sequence
from pathlib import Path

import bpy
import numpy as np
from arbormorph.scene.output import studio
from arbormorph.scene.support import buffers, geometry, materials
from arbormorph.scene.support.node_trees import Graph
from bpy.types import Node, Object
from PIL import Image, ImageDraw, ImageFont

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "images"
GUIDE_BYTES = 120_000
INK = (45, 50, 45)


def set_stage(size: tuple[int, int], eye: tuple[float, ...], tilt: float, lens: float) -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    scene = bpy.context.scene
    studio.light(scene, samples=12)  # and no denoising, which smears leaves
    graph = Graph.shader(scene.world)
    height = graph.node("ShaderNodeSeparateXYZ", {0: graph.node("ShaderNodeTexCoord")}).outputs["Z"]
    sky = ramp(
        graph, graph.math("MULTIPLY", height, 3.5), {0: (1, 0.93, 0.8), 0.3: (0.66, 0.8, 0.95), 1: (0.3, 0.52, 0.92)}
    )
    # Leaves let no light through, so the sky lights them more than its look would.
    strength = graph.math("MULTIPLY_ADD", graph.node("ShaderNodeLightPath").outputs["Is Camera Ray"], -0.35, 1.35)
    background = next(node for node in graph.tree.nodes if node.type == "BACKGROUND")
    graph.feed(background, {"Color": sky, "Strength": strength})
    sun = bpy.data.objects["Sun"]
    sun.data.color, sun.data.energy, sun.data.angle, sun.rotation_euler = (1, 0.86, 0.66), 5.2, 0.03, (1.08, 0, -0.8)
    scene.camera = geometry.new_object("Camera", bpy.data.cameras.new("Camera"), eye)
    scene.camera.rotation_euler.x, scene.camera.data.lens, scene.camera.data.clip_end = np.radians(tilt), lens, 1e4
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.use_persistent_data = True
    scene.cycles.filter_width, scene.cycles.max_bounces = 1.4, 2
    scene.cycles.adaptive_threshold, scene.cycles.adaptive_min_samples, scene.cycles.use_light_tree = 0.05, 4, False
    scene.world.cycles.sampling_method = "NONE"  # an even sky needs no aiming


def ramp(graph: Graph, value: Node, stops: dict[float, materials.Colour]) -> Node:
    node = graph.node("ShaderNodeValToRGB", {0: value})
    elements = node.color_ramp.elements
    for index, (place, colour) in enumerate(stops.items()):
        element = elements[index] if index < 2 else elements.new(place)
        element.position, element.color = place, (*colour, 1)
    return node


def meadow(size: float = 5000, cuts: int = 1) -> Object:
    def grassy(graph: Graph, surface: Node) -> None:
        place = graph.node("ShaderNodeNewGeometry").outputs["Position"]
        patches = graph.node("ShaderNodeTexNoise", {"Vector": place, "Scale": 0.12, "Detail": 6.0, "Roughness": 0.8})
        grass = ramp(graph, patches, {0.35: (0.06, 0.11, 0.015), 0.65: (0.21, 0.21, 0.04)})
        graph.feed(surface, {"Base Color": grass, "Specular IOR Level": 0.0})

    bpy.ops.mesh.primitive_grid_add(size=size, x_subdivisions=cuts, y_subdivisions=cuts)
    geometry.paint(buffers.mesh_of(bpy.context.object), [materials.kept("Grass", (0.1, 0.15, 0.03), grassy)])
    bpy.context.object.data.shade_smooth()
    return bpy.context.object


def add_haze(distance: float) -> None:
    """Every material fades into the horizon's colour, by half at that distance."""
    for material in bpy.data.materials:
        graph = Graph.shader(material)
        far = graph.math("DIVIDE", graph.node("ShaderNodeCameraData").outputs["View Distance"], distance)
        fraction = graph.math("SUBTRACT", 1, graph.math("POWER", 0.5, graph.math("POWER", far, 1.7)))
        haze = graph.node("ShaderNodeEmission", {"Color": (0.92, 0.89, 0.82, 1)})
        for surface in [node for node in graph.tree.nodes if node.type == "BSDF_PRINCIPLED"]:  # a blend has two
            alpha = surface.inputs["Alpha"]
            weight = graph.math("MULTIPLY", fraction, alpha.links[0].from_socket) if alpha.is_linked else fraction
            readers = [link.to_socket for link in surface.outputs[0].links]
            hazy = graph.node("ShaderNodeMixShader", {0: weight, 1: surface, 2: haze})
            for socket in readers:
                graph.tree.links.new(hazy.outputs[0], socket)
        material.cycles.emission_sampling = "NONE"


def rendered() -> Image.Image:
    with tempfile.TemporaryDirectory() as folder:
        studio.render_still(bpy.context.scene, path := Path(folder) / "still.png")
        return Image.open(path).convert("RGB")


def captioned(picture: Image.Image, captions: Sequence[str]) -> Image.Image:
    """With a strip below, and the captions evenly along it."""
    sheet = Image.new("RGB", (picture.width, picture.height + 34), "white")
    sheet.paste(picture)
    for index, caption in enumerate(captions):
        middle = (picture.width * (index + 0.5) / len(captions), picture.height + 17)
        ImageDraw.Draw(sheet).text(middle, caption, INK, ImageFont.load_default(18), "mm")
    return sheet


def side_by_side(pictures: Sequence[Image.Image]) -> Image.Image:
    return Image.fromarray(np.hstack([np.asarray(each) for each in pictures]))


def save(picture: Image.Image, name: str, most_bytes: int = GUIDE_BYTES, **options: object) -> None:
    """At the best quality that fits."""
    path = FOLDER / name
    for quality in range(88, 30, -8):
        content = io.BytesIO()
        picture.save(content, Image.registered_extensions()[path.suffix], quality=quality, optimize=True, **options)
        if content.tell() < most_bytes:
            path.write_bytes(content.getvalue())
            return
    raise ValueError(f"{name} does not fit in {most_bytes} bytes. Make it smaller.")
