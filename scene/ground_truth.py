"""What a dataset needs from Blender: glb meshes, and renders with depth and branch ids."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Array
from ..core.flipbook import Flipbook
from ..core.scanning import View
from . import exporting, figures, geometry, studio, undo
from .graphs import Graph

BACKGROUND, LEAF = -1, -2


def glb_of(book: Flipbook) -> bytes:
    with undo.scratch(), tempfile.TemporaryDirectory() as folder:
        exporting.export(figures.add_figure("Tree", book), Path(folder) / "tree.glb")
        return (Path(folder) / "tree.glb").read_bytes()


def renders_of(book: Flipbook, views: Sequence[View], size: int) -> list[tuple[bytes, Array, Array]]:
    """For each view: a PNG, the depth along the camera's axis (0 for the background), and the branch ids."""
    results = []
    with undo.scratch(), tempfile.TemporaryDirectory() as folder:
        scene = studio.own_scene(size)
        figures.add_figure("Tree", book, collection=scene.collection)
        labeller, (picture, labels) = _labeller(), (Path(folder) / name for name in ("colour.png", "labels.exr"))
        for view in views:
            _look_through(scene, view, book.poses[0].extent)
            _expose(scene, None, samples=16, filter_width=1.5, file_format="PNG", depth="8")
            studio.render_still(scene, picture)
            # One ray through each pixel's centre, so that no two ids are mixed.
            _expose(scene, labeller, samples=1, filter_width=0.01, file_format="OPEN_EXR", depth="32")
            studio.render_still(scene, labels)
            ids, depth, level, alpha = studio.pixels_of(labels)[::-1].transpose(2, 0, 1)
            mask = np.where(alpha < 0.5, BACKGROUND, np.where(level < 0.5, LEAF, np.rint(ids)))
            results.append((picture.read_bytes(), depth.astype(np.float32), mask.astype(np.int32)))
    return results


def _labeller() -> Any:
    material = bpy.data.materials.new("Labels")
    graph = Graph.shader(material)
    ids, level = (graph.node("ShaderNodeAttribute", attribute_name=name).outputs[2] for name in ("branch_id", "level"))
    values = graph.node(
        "ShaderNodeCombineXYZ", {0: ids, 1: graph.node("ShaderNodeCameraData").outputs["View Z Depth"], 2: level}
    )
    output = next(node for node in graph.tree.nodes if node.type == "OUTPUT_MATERIAL")
    graph.feed(output, {0: graph.node("ShaderNodeEmission", {0: values})})
    material.cycles.emission_sampling = "NONE"
    return material


def _look_through(scene: Any, view: View, extent: float) -> None:
    camera = scene.camera = geometry.new_object("Camera", bpy.data.cameras.new("Camera"), collection=scene.collection)
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = view.axes.T * (1, -1, -1), view.eye
    camera.matrix_world = matrix.T.tolist()
    camera.data.lens = view.zoom * camera.data.sensor_width
    camera.data.clip_start, camera.data.clip_end = extent / 100, extent * 20


def _expose(scene: Any, override: Any, samples: int, filter_width: float, file_format: str, depth: str) -> None:
    scene.view_layers[0].material_override = override
    scene.cycles.samples, scene.cycles.filter_width = samples, filter_width
    settings = scene.render.image_settings
    settings.file_format, settings.color_mode, settings.color_depth = file_format, "RGBA", depth
