"""What a dataset needs from Blender: glb meshes, and renders with depth and branch ids."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import bpy
import numpy as np
from bpy.types import Material, Node, NodeSocket, Scene

from ...core.meshing.tree_mesh import TreeMesh, has_own_surface
from ...core.support import drafts
from ...core.support.arrays import Array
from ...core.surfaces.scanning import View
from ...core.trees.skin import FOLIAGE
from ..build import leaves, tree_objects
from ..support import geometry, own_materials, rollback
from ..support.node_trees import Graph
from . import exporting, studio

BACKGROUND, LEAF = -1, -2


def glb_of(tree_mesh: TreeMesh) -> bytes:
    with rollback.scratch(), drafts.scratch() as folder:
        exporting.export(tree_objects.add_tree("Tree", tree_mesh), folder / "tree.glb")
        return (folder / "tree.glb").read_bytes()


class Render(NamedTuple):
    colour: bytes  # a PNG
    depth: Array  # along the camera's axis, and 0 for the background
    mask: Array  # the branch id of the wood
    branches: Array  # the same, and for a tree's own foliage that of the branch which carries it


def renders_of(tree_mesh: TreeMesh, views: Sequence[View], size: int) -> list[Render]:
    results = []
    with rollback.scratch(), drafts.scratch() as folder:
        scene = studio.own_scene(size)
        tree = tree_objects.add_tree("Tree", tree_mesh, collection=scene.collection)
        picture, labels = (folder / name for name in ("colour.png", "labels.exr"))
        # One material can label all that is opaque, but an asset's cards must keep their outlines.
        meshes = [tree.data, *(leaves.leaf_of(each).data for each in leaves.leaves_of(tree))]
        meshes = meshes if has_own_surface(tree_mesh.mesh) else []
        slots = [(mesh, slot, each, _labeller(each)) for mesh in meshes for slot, each in enumerate(mesh.materials)]
        override = None if slots else _labeller(None)
        for view in views:
            look_through(scene, view, tree_mesh.skeletons[0].extent)
            _expose(scene, None, samples=16, filter_width=1.5, file_format="PNG", depth="8")
            studio.render_still(scene, picture)
            # One ray through each pixel's centre, so that no two ids are mixed.
            _expose(scene, override, samples=1, filter_width=0.01, file_format="OPEN_EXR", depth="32")
            try:
                for mesh, slot, _, labeller in slots:
                    mesh.materials[slot] = labeller
                studio.render_still(scene, labels)
            finally:
                for mesh, slot, material, _ in slots:
                    mesh.materials[slot] = material
            ids, depth, level, alpha = studio.pixels_of(labels)[::-1].transpose(2, 0, 1)
            # Each is (size, size). Levels are whole: positive on wood, negative on own foliage, 0 on added leaves.
            is_empty, is_added_leaf, is_foliage = alpha < 0.5, np.abs(level) < 0.5, level < 0.5
            branches = np.select([is_empty, is_added_leaf], [BACKGROUND, LEAF], np.rint(ids))
            mask = np.where(is_foliage & ~is_empty, LEAF, branches)
            results.append(
                Render(picture.read_bytes(), depth.astype(np.float32), mask.astype(np.int32), branches.astype(np.int32))
            )
    return results


def _labeller(material: Material | None) -> Material:
    """Emits the branch, the depth and the level, which is negative on foliage. It has the holes that `material` has."""
    has_holes = material is not None and own_materials.is_see_through(material)
    labeller = material.copy() if has_holes else bpy.data.materials.new("Labels")
    graph = Graph.shader(labeller)
    nodes = list(graph.tree.nodes)
    # The third output is the number; its name differs between versions of Blender.
    ids, level, foliage = (
        graph.node("ShaderNodeAttribute", attribute_name=name).outputs[2] for name in ("branch_id", "level", FOLIAGE)
    )
    signed = graph.math("MULTIPLY", level, graph.math("MULTIPLY_ADD", foliage, -2, 1))
    depth = graph.node("ShaderNodeCameraData").outputs["View Z Depth"]
    shader = graph.node("ShaderNodeEmission", {0: graph.node("ShaderNodeCombineXYZ", {0: ids, 1: depth, 2: signed})})
    if has_holes and (opacity := _opacity(graph, nodes)) is not None:
        clear = graph.node("ShaderNodeBsdfTransparent")
        shader = graph.node("ShaderNodeMixShader", {0: graph.math("GREATER_THAN", opacity, 0.5), 1: clear, 2: shader})
    for output in (node for node in nodes if node.type == "OUTPUT_MATERIAL"):
        graph.feed(output, {0: shader})
    labeller.cycles.emission_sampling = "NONE"
    return labeller


def _opacity(graph: Graph, nodes: list[Node]) -> Node | NodeSocket | None:
    """What feeds a material's Alpha, or mixes a transparent shader in."""
    for node in nodes:
        if node.type == "BSDF_PRINCIPLED" and node.inputs["Alpha"].is_linked:
            return node.inputs["Alpha"].links[0].from_socket
        if node.type == "MIX_SHADER" and node.inputs[0].is_linked:
            factor = node.inputs[0].links[0].from_socket
            for side in (1, 2):
                if any(link.from_node.type == "BSDF_TRANSPARENT" for link in node.inputs[side].links):
                    return factor if side == 1 else graph.math("SUBTRACT", 1, factor)
    return None


def look_through(scene: Scene, view: View, extent: float) -> None:
    camera = scene.camera = geometry.new_object("Camera", bpy.data.cameras.new("Camera"), collection=scene.collection)
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = view.axes.T * (1, -1, -1), view.eye
    camera.matrix_world = matrix.T.tolist()
    camera.data.lens = view.zoom * camera.data.sensor_width
    camera.data.clip_start, camera.data.clip_end = extent / 100, extent * 20


def _expose(
    scene: Scene,
    override: Material | None,
    samples: int,
    filter_width: float,
    file_format: Literal["PNG", "OPEN_EXR"],
    depth: Literal["8", "32"],
) -> None:
    scene.view_layers[0].material_override = override
    scene.cycles.samples, scene.cycles.filter_width = samples, filter_width
    settings = scene.render.image_settings
    settings.file_format, settings.color_mode, settings.color_depth = file_format, "RGBA", depth
