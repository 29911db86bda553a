"""Where see-through materials have their holes."""

from collections.abc import Iterable

import numpy as np
from bpy.types import Image
from bpy.types import Material as MaterialData

from ...core.support.arrays import Floats, indices
from ...core.trees.mesh import Material
from ..support import own_materials

_SIDE = 128  # texels; a leaf is only a few pixels wide where its outline is judged


def cutouts_of(materials: Iterable[Material], side: int = _SIDE) -> dict[Material, Floats]:
    """The opacity of each that takes it from an image, in rows from the bottom. Any other counts as solid."""
    holed = [each for each in dict.fromkeys(materials) if each.see_through]
    found = zip(holed, own_materials.in_scene(holed), strict=True)
    return {each: opacity for each, data in found if data and (opacity := opacity_of(data, side)) is not None}


def opacity_of(material: MaterialData, side: int = _SIDE) -> Floats | None:
    nodes = list(own_materials.nodes_in(material.node_tree))
    waiting = [node.inputs["Alpha"] for node in nodes if node.type == "BSDF_PRINCIPLED"]
    waiting += [node.inputs[0] for node in nodes if node.type == "MIX_SHADER"]
    for socket in waiting:
        for link in socket.links:
            if link.from_node.type == "TEX_IMAGE":
                return _channel(link.from_node.image, 3 if link.from_socket.name == "Alpha" else 0, side)
            waiting += [each for each in link.from_node.inputs if each not in waiting]
    images = [node.image for node in nodes if node.type == "TEX_IMAGE" and node.outputs["Alpha"].is_linked]
    return _channel(images[0], 3, side) if images else None  # it reaches the shader through a group


def _channel(image: Image | None, channel: int, texels: int) -> Floats | None:
    if image is None or not all(image.size) or channel >= image.channels:
        return None
    width, height = image.size
    pixels = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    values = np.nan_to_num(pixels[..., channel])
    for axis, side in enumerate((height, width)):
        starts = np.unique(indices(texels) * side // texels)
        values = np.add.reduceat(values, starts, axis) / np.expand_dims(np.diff(starts, append=side), 1 - axis)
    return values
