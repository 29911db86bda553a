"""Denoised pictures of a plot, each under its own sun."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Material, Node, Scene

from ...core.seasons import tints
from ...core.support import drafts
from ...core.support.arrays import Floats, Ints
from ...core.surfaces.scanning import View
from ...core.trees.mesh import Mesh
from ..build import tree_objects
from ..support import geometry, own_meshes, rollback, season_materials
from ..support.node_trees import Graph
from . import studio
from .ground_truth import look_through

_SAMPLES = 12
_SUN_ELEVATIONS = 0.25, 1.2  # radians
_SUN_ENERGIES = 0.5, 7.0  # from overcast to clear
_SKIES = (2.4, 2.4, 2.4), (0.6, 0.9, 1.5)  # the same
_SOIL, _GRASS = (0.09, 0.06, 0.035), (0.08, 0.13, 0.03)


def pictures_of(
    ground: Mesh, variants: Sequence[Mesh], choices: Ints, matrices: Floats, views: Sequence[View], size: int,
    random: np.random.Generator,
) -> list[bytes]:  # fmt: skip
    """A PNG for each view. Tree i is `variants[choices[i]]` at the (4, 4) `matrices[i]`."""
    pictures = []
    with rollback.scratch(), drafts.scratch() as folder:
        scene = studio.own_scene(size)
        scene.render.film_transparent = False
        scene.render.use_persistent_data = True
        scene.render.image_settings.color_mode = "RGB"
        scene.cycles.samples = _SAMPLES
        scene.cycles.use_denoising = True
        floor = own_meshes.write_mesh("Ground", ground)
        geometry.paint(floor, [_floor_material()])
        geometry.new_object("Ground", floor, collection=scene.collection)
        meshes = [_data_of(each) for each in variants]
        for choice, matrix in zip(choices, matrices, strict=True):
            geometry.new_object("Tree", meshes[choice], collection=scene.collection).matrix_world = matrix.T.tolist()
        for view in views:
            look_through(scene, view, float(np.ptp(ground.vertices)))
            scene.camera.data.clip_start = 1e-3
            _set_weather(scene, random)
            studio.render_still(scene, folder / "colour.png")
            pictures.append((folder / "colour.png").read_bytes())
    return pictures


def _data_of(variant: Mesh) -> bpy.types.Mesh:
    data = tree_objects.mesh_data("Tree", variant)
    for slot, material in enumerate(data.materials) if tints.STATE in variant.layers else ():
        data.materials[slot] = season_materials.seasonal(material)
    return data


def _floor_material() -> Material:
    material = bpy.data.materials.new("Ground")
    graph = Graph.shader(material)
    place = graph.node("ShaderNodeNewGeometry").outputs["Position"]

    def noise(scale: float) -> Node:
        return graph.node("ShaderNodeTexNoise", {"Vector": place, "Scale": scale, "Detail": 6.0, "Roughness": 0.75})

    patches = graph.node("ShaderNodeMapRange", {0: noise(0.25), 1: 0.42, 2: 0.58})
    colour = graph.vector_math("SCALE", graph.mix(patches, _SOIL, _GRASS), graph.math("MULTIPLY", noise(9.0), 2))
    surface = next(node for node in graph.tree.nodes if node.type == "BSDF_PRINCIPLED")
    graph.feed(surface, {"Base Color": colour, "Roughness": 1.0, "Specular IOR Level": 0.0})
    return material


def _set_weather(scene: Scene, random: np.random.Generator) -> None:
    clearness = random.random()
    sun = next(each for each in scene.objects if each.type == "LIGHT")
    elevation = random.uniform(*_SUN_ELEVATIONS)
    sun.rotation_euler = np.pi / 2 - elevation, 0, random.uniform(0, 2 * np.pi)
    sun.data.energy = float(np.interp(clearness, (0, 1), _SUN_ENERGIES))
    sun.data.color = 1.0, 0.8 + 0.15 * elevation, 0.6 + 0.3 * elevation
    sky = np.array(_SKIES[0]) * (1 - clearness) + np.array(_SKIES[1]) * clearness
    background = next(node for node in scene.world.node_tree.nodes if node.type == "BACKGROUND")
    background.inputs["Color"].default_value = (*sky, 1)
