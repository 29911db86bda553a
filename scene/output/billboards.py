"""A tree's last level of detail: two crossed cards that show pictures of it."""

from math import pi

import bpy
import numpy as np
from bpy.types import Image, Material, Object

from ...core.kernels.anchors import LEAF
from ...core.support import drafts
from ...core.support.arrays import Floats, indices, norm
from ...core.trees.skin import FOLIAGE
from ..support import buffers, geometry, own_meshes, rollback
from ..support.node_trees import Graph
from . import studio

_SIDE = 512  # pixels of each card's picture
_SAMPLES, _BOUNCES = 8, 2
_MARGIN = 1.02  # keeps the two pictures apart when the texture is filtered
_APART = 20  # sizes between the two copies, so that neither shades the other
_OF_THE_TRUNK = ("branch_id", "level", "pivot", "birth", "radius")


def is_billboard(level: Object) -> bool:
    return (
        level.type == "MESH"
        and (len(level.data.vertices), len(level.data.polygons)) == (8, 2)
        and level.parent is not None
    )


def add_billboard(name: str, finest: Object) -> Object:
    """Beside the tree's other levels. The cards cross on the vertical through its root."""
    vertices = buffers.positions_of(buffers.mesh_of(finest))
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    middle, side = (low + high) / 2, _MARGIN * float((high - low).max())
    cards = np.zeros((2, 4, 3))
    for axis in range(2):
        cards[axis, :, axis] = np.array([low, high, high, low])[:, axis]
        cards[axis, :, 2] = low[2], low[2], high[2], high[2]
    across = np.stack([(cards[axis, :, axis] - middle[axis]) / side + 0.5 + axis for axis in range(2)]) / 2
    uvs = np.column_stack([across.ravel(), (cards[..., 2].ravel() - middle[2]) / side + 0.5])
    mesh = geometry.new_mesh(name, cards.reshape(-1, 3), [indices(8).reshape(2, 4)], uvs)
    geometry.paint(mesh, [_material(name, _image(name, _baked(finest, middle, side)))])

    layers, foot = own_meshes.read_mesh(buffers.mesh_of(finest), ()).layers, np.full(8, norm(vertices).argmin())
    heights = cards[..., 2].ravel() - low[2]
    attributes = {key: layers[key].values[foot] for key in _OF_THE_TRUNK if key in layers}
    attributes |= {"along": (heights > 0).astype(float), "root_distance": heights, FOLIAGE: np.ones(8)}
    attributes |= {"leaf_id": indices(8) // 4, "leaf_along": attributes["along"], "part_kind": np.full(8, LEAF)}
    for key, values in attributes.items():
        buffers.set_attribute(mesh, key, values)
    billboard = geometry.new_object(name, mesh, collection=finest.users_collection[0])
    billboard.parent = finest.parent
    return billboard


def _baked(finest: Object, middle: Floats, side: float) -> Floats:
    """The tree from the front and from the right, under an even sky: its colours, and the shade inside its crown."""
    with rollback.scratch(), drafts.scratch() as folder:
        scene = studio.own_scene(_SIDE)
        scene.cycles.samples, scene.render.resolution_x = _SAMPLES, 2 * _SIDE
        scene.cycles.max_bounces = _BOUNCES
        bpy.data.batch_remove([each for each in scene.objects if each.type == "LIGHT"])
        for index, across in enumerate(middle[:2]):
            place = (index - 0.5) * side - across, index * _APART * side, -middle[2]
            geometry.new_object("Copy", finest.data, place, scene.collection).rotation_euler.z = -index * pi / 2
        reach = 2 * (side + float(norm(middle)))
        camera = geometry.new_object("Camera", bpy.data.cameras.new("Camera"), (0, -reach, 0), scene.collection)
        camera.rotation_euler.x, scene.camera = pi / 2, camera
        camera.data.type, camera.data.ortho_scale = "ORTHO", 2 * side
        camera.data.clip_start, camera.data.clip_end = side / 10, 2 * reach + _APART * side
        studio.render_still(scene, folder / "billboard.png")
        return studio.pixels_of(folder / "billboard.png")


def _image(name: str, pixels: Floats) -> Image:
    """Clear pixels take the nearest colour, or an engine's smaller copies of the texture would have dark rims."""
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(pixels[..., 3] < 0.5, return_distances=False, return_indices=True)
    pixels[..., :3] = pixels[*nearest, :3]
    image = bpy.data.images.new(name, pixels.shape[1], pixels.shape[0], alpha=True)
    image.pixels.foreach_set(pixels.ravel())
    image.pack()
    return image


def _material(name: str, image: Image) -> Material:
    material = bpy.data.materials.new(name)
    graph = Graph.shader(material)
    texture = graph.node("ShaderNodeTexImage", image=image, extension="EXTEND")
    cut = graph.math("ROUND", texture.outputs["Alpha"])  # which glTF's exporter reads as a mask
    surface = next(node for node in graph.tree.nodes if node.type == "BSDF_PRINCIPLED")
    graph.feed(surface, {"Base Color": texture, "Alpha": cut, "Roughness": 1.0, "Specular IOR Level": 0.0})
    graph.arrange()
    return material
