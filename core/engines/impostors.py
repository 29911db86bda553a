"""Hemi-octahedral impostors: pictures of a tree from all round and above, in glTF's axes. `runtime` draws them."""

from collections.abc import Callable, Sequence
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..kernels.raster import Surface, gather_samples, rasterise
from ..support import tasks
from ..support.arrays import Array, Floats, indices, norm, unit
from .gltf import Gltf, Json

FRAMES = 8  # along each side of a tree's tile. It is even, so that no frame looks straight down.
_LARGEST_FRAME = 128  # pixels
_LARGEST_ATLAS = 4096
_MARGIN = 1.04
_TEXELS = 256  # along the side of a material's texture
_GAMMA = 2.2
_BLEED = 8  # an empty texel takes the colour of the nearest block of so many


class Model(NamedTuple):
    points: Floats
    surface: Surface


class Atlas(NamedTuple):
    """A tile for each model, row by row.

    Attributes:
        colours: (side, side, 4) bytes, sRGB and coverage.
        normals: (side, side, 3) bytes: the normal to the right and up in its frame; and 0, or else for a leaf that
            turns, its turn from 64 to 255.
        columns: Tiles in a row.
        spheres: (models, 4), the centre and the radius of what each one's frames show.
    """

    colours: Array
    normals: Array
    columns: int
    spheres: Floats


def models_in(file: Gltf, names: Sequence[str], decode: Callable[[bytes], Floats]) -> list[Model]:
    """The named nodes. `decode` gives an image file's (rows from the top, columns, 4) values as they are stored."""
    materials: list[Json] = [*file.document.get("materials", ()), {}]
    textures = np.array([_texture_of(file, each, decode) for each in materials], np.float32)
    models = []
    for name in names:
        parts = []
        first = 0
        for primitive in file.document["meshes"][file.node_named(name)["mesh"]]["primitives"]:
            found = {key: file.values(index) for key, index in primitive["attributes"].items()}
            material = primitive.get("material", len(materials) - 1)
            triangles = file.values(primitive["indices"]).astype(np.int64).reshape(-1, 3)
            points = found["POSITION"]
            seeds = found["TEXCOORD_4"][:, :1]
            turns = np.where(seeds >= 2, 0.25 + 0.75 * (seeds % 2), 0)
            values = np.hstack([found.get("COLOR_0", np.ones_like(points))[:, :3], found["NORMAL"], turns])
            uvs = _transformed(found["TEXCOORD_0"], materials[material])
            parts.append((points, triangles + first, np.full(len(triangles), material, np.int64), uvs, values))
            first += len(points)
        points, triangles, slots, uvs, values = map(np.concatenate, zip(*parts, strict=True))
        models.append(
            Model(points, Surface(triangles, slots, uvs.astype(np.float32), values.astype(np.float32), textures))
        )
    return models


def _texture_of(file: Gltf, material: Json, decode: Callable[[bytes], Floats]) -> Floats:
    """Linear, with an alpha of 0 or 1."""
    surface = material.get("pbrMetallicRoughness", {})
    texels = np.ones((_TEXELS, _TEXELS, 4))
    if "baseColorTexture" in surface:
        image = file.document["images"][file.document["textures"][surface["baseColorTexture"]["index"]]["source"]]
        pixels = decode(file.view(image["bufferView"]))
        rows, columns = ((indices(_TEXELS) * 2 + 1) * side // (2 * _TEXELS) for side in pixels.shape[:2])
        texels = pixels[rows][:, columns] ** (_GAMMA, _GAMMA, _GAMMA, 1)
    texels = texels * surface.get("baseColorFactor", 1)
    texels[..., 3] = texels[..., 3] >= material.get("alphaCutoff", 0.5) if "alphaMode" in material else 1
    return texels


def _transformed(uvs: Floats, material: Json) -> Floats:
    texture = material.get("pbrMetallicRoughness", {}).get("baseColorTexture", {})
    change = texture.get("extensions", {}).get("KHR_texture_transform", {})
    cos, sin = np.cos(change.get("rotation", 0)), np.sin(change.get("rotation", 0))
    return (uvs * change.get("scale", 1)) @ np.array([[cos, -sin], [sin, cos]]) + change.get("offset", 0)


def frame_axes() -> Floats:
    """(rows, columns, 3, 3): right, up, and towards the viewer."""
    row, column = np.mgrid[:FRAMES, :FRAMES] * 2 / (FRAMES - 1) - 1
    x, z = (column + row) / 2, (column - row) / 2
    back = unit(np.stack([x, 1 - np.abs(x) - np.abs(z), z], axis=-1))
    right = unit(np.cross((0, 1, 0), back))
    return np.stack([right, np.cross(back, right), back], axis=-2)


def bake(models: Sequence[Model], centred: Sequence[bool]) -> Atlas:
    """The sphere of a model that is `centred` lies on its vertical axis."""
    columns = ceil(sqrt(len(models)))
    size = max(min(_LARGEST_FRAME, _LARGEST_ATLAS // (columns * FRAMES)) // _BLEED * _BLEED, _BLEED)
    spheres = np.array([_sphere(model.points, each) for model, each in zip(models, centred, strict=True)])
    tiles = tasks.in_parallel(lambda index: _tile(models[index], spheres[index], size), range(len(models)))
    tiles += [np.zeros_like(tiles[0])] * (columns**2 - len(tiles))
    whole = np.vstack([np.hstack(tiles[first : first + columns]) for first in range(0, len(tiles), columns)])
    return Atlas(whole[..., :4], whole[..., 4:], columns, spheres)


def _sphere(points: Floats, is_centred: bool) -> Floats:
    centre = (points.min(axis=0) + points.max(axis=0)) / 2 * ((0, 1, 0) if is_centred else 1)
    return np.append(centre, _MARGIN * norm(points - centre).max())


def _tile(model: Model, sphere: Floats, size: int) -> Array:
    """(side, side, 7) bytes."""
    sums = np.zeros((FRAMES, FRAMES, size, size, 8), np.float32)
    picture = np.empty((2 * size, 2 * size, 7), np.float32)
    spokes = (model.points - sphere[:3]) * size / sphere[3]
    for axes, frame in zip(frame_axes().reshape(-1, 3, 3), sums.reshape(-1, size, size, 8), strict=True):
        depths = np.full((2 * size, 2 * size), np.inf, np.float32)
        points = np.einsum("nd,kd->nk", spokes, axes * [[1], [-1], [-1]]) + (size - 0.5)
        rasterise(np.ascontiguousarray(points), model.surface, depths, picture)
        gather_samples(depths, picture, np.ascontiguousarray(axes), frame)
    sums = sums.swapaxes(1, 2).reshape(FRAMES * size, FRAMES * size, 8)
    is_covered = sums[..., 7] > 0

    # An empty texel takes the mean of the nearest ones, or filtering would give the tree a dark rim.
    blocks = sums.reshape(len(sums) // _BLEED, _BLEED, -1, _BLEED, 8).sum(axis=1).sum(axis=2)
    nearest = distance_transform_edt(blocks[..., 7] == 0, return_distances=False, return_indices=True)
    tile = _encoded(blocks[*nearest]).repeat(_BLEED, axis=0).repeat(_BLEED, axis=1)
    tile[..., 3] = 0
    tile[is_covered] = _encoded(sums[is_covered])
    return tile


def _encoded(sums: Floats) -> Array:
    counts = np.maximum(sums[..., 7:], 1)
    colours = (sums[..., :3] / counts).clip(0, 1) ** (1 / _GAMMA)
    values = np.concatenate([colours, counts / 4, unit(sums[..., 3:6])[..., :2] / 2 + 0.5, sums[..., 6:7] / counts], -1)
    return np.rint(255 * values.clip(0, 1)).astype(np.uint8)
