"""What the scripts of `runtime` read: a .glb with each tree's levels, and a manifest of how to draw them."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..formats.plain import png
from ..support.arrays import Array, Floats, Ints, indices, offsets_of
from . import impostors
from .gltf import Y_UP, Gltf, Json

VERSION = 1
_SWITCHES = 2.5, 2.0  # the first, in tree heights, and the factor from each to the next
_IMPOSTOR_FROM = 10.0  # heights, for a single tree
_NEAR_TREES = 110  # of a forest: about so many round the camera are drawn in full detail
_MESH_TREES = 520  # and so many as meshes at all
_CELLS = 6  # along each side of a forest


@dataclass
class TreeModel:
    """A tree's meshes, by their objects' names. It is a forest's variant unless it has a `position`.

    Attributes:
        levels: For each level of detail, the finest first, its parts.
        height: Of its top above its origin, in metres.
        trunk: Its foot (x, y, z) in Blender's axes, the trunk's radius, and the height up to which that stands.
        has_impostor: Whether one is to follow its levels.
        weights: For a morph: (steps, shape keys), at even steps of its progress.
        position: (3,) in Blender's axes.
    """

    levels: list[list[str]]
    height: float
    trunk: list[float]
    has_impostor: bool = True
    weights: Floats | None = None
    position: Floats | None = None


def finished(
    path: Path,
    models: Sequence[TreeModel],
    forest: tuple[Ints, Floats],
    blends: dict[str, str],
    decode: Callable[[bytes], Floats],
) -> Json:
    """Add the impostors to the file, name its parts by numbers, and give the manifest.

    `forest` has each tree's model and its (4, 4) matrix in Blender's axes. `blends` maps the name of a material to
    that of the one it blends into. `decode` is as for `impostors.models_in`.
    """
    file = Gltf(path)
    far = [each for each in models if each.has_impostor]
    spheres = np.zeros((len(models), 5))
    manifest: Json = {"version": VERSION, "frames": impostors.FRAMES, "columns": 1}
    if far:
        found = impostors.models_in(file, [each.levels[0][0] for each in far], decode)
        atlas = impostors.bake(found, [each.position is None for each in far])
        spheres[[each.has_impostor for each in models]] = np.column_stack([atlas.spheres, indices(len(far))])
        manifest["columns"] = atlas.columns
        _add_impostor(file, atlas, _mean_finish(file, np.concatenate([each.surface.materials for each in found])))
    nodes = {node["name"]: node for node in file.document["nodes"]}
    names = {each: f"tree{index}" for index, each in enumerate(nodes) if each not in ("impostor", "materials")}
    for old, new in names.items():
        nodes[old]["name"] = new
    numbers = {each.get("name"): f"material{index}" for index, each in enumerate(file.document.get("materials", ()))}
    for index, material in enumerate(file.document.get("materials", ())):
        material["name"] = f"material{index}"
    manifest["blends"] = {numbers[first]: numbers[second] for first, second in blends.items() if first in numbers}
    manifest["models"] = [_described(model, names, sphere) for model, sphere in zip(models, spheres, strict=True)]
    if len(forest[0]):
        manifest["forest"] = _forest(*forest, spheres, np.array([each.height for each in models]))
    file.save()
    return manifest


def _y_up(point: Sequence[float] | Floats) -> list[float]:
    found: list[float] = (Y_UP[:3, :3] @ np.array(point)).round(6).tolist()
    return found


def _described(model: TreeModel, names: dict[str, str], sphere: Floats) -> Json:
    switches = model.height * _SWITCHES[0] * _SWITCHES[1] ** indices(len(model.levels) - 1 + model.has_impostor)
    if model.has_impostor:
        switches[-1] = max(switches[-1], _IMPOSTOR_FROM * model.height)
    found: Json = {
        "levels": [[names[part] for part in level] for level in model.levels],
        "height": model.height,
        "switches": switches.tolist(),
        "foot": _y_up(model.trunk[:3]),
        "trunk": model.trunk[3:],
    }
    if model.has_impostor:
        found |= {"centre": sphere[:3].tolist(), "radius": sphere[3], "tile": sphere[4]}
    if model.weights is not None:
        found["weights"] = model.weights.round(5).tolist()
    if model.position is not None:
        found["position"] = _y_up(model.position)
    return found


def _forest(choices: Ints, matrices: Floats, spheres: Floats, heights: Floats) -> Json:
    """Each tree is 16 numbers: three rows of its matrix; its tile, its sphere's height and radius, and its model."""
    matrices = Y_UP @ matrices @ Y_UP.T
    places = matrices[:, 0:3:2, 3]
    height = float(np.quantile(heights[choices] * np.abs(matrices[:, 1, 1]), 0.9))
    spans = np.maximum(np.ptp(places, axis=0), height)
    squares = np.minimum((places - places.min(axis=0)) / spans * _CELLS, _CELLS - 1).astype(np.int64) @ (_CELLS, 1)
    counts = np.bincount(squares)
    density = (counts**2).sum() / counts.sum() / (spans.prod() / _CELLS**2)  # as the trees themselves find it
    switches = [
        min(most * height, float(np.sqrt(trees / np.pi / density)) if len(choices) > trees else np.inf)
        for most, trees in ((_SWITCHES[0], _NEAR_TREES), (_SWITCHES[0] * _SWITCHES[1] ** 1.5, _MESH_TREES))
    ]
    rows = np.column_stack([matrices[:, :3].reshape(-1, 12), spheres[choices][:, [4, 1, 3]], choices])
    rows = rows[np.argsort(squares, kind="stable")]
    offsets = offsets_of(counts[counts > 0])
    reach = 2 * float((spheres[choices, 3] * np.abs(matrices[:, 1, 1])).max())
    feet = rows[:, 3:12:4]
    boxes = np.hstack(
        [np.minimum.reduceat(feet, offsets[:-1]) - reach, np.maximum.reduceat(feet, offsets[:-1]) + reach]
    )
    return {
        "switches": [max(switches[0], height), max(switches[1], 2 * height)],
        "offsets": offsets.tolist(),
        "boxes": boxes.tolist(),
        "trees": base64.b64encode(rows.astype("<f4").tobytes()).decode(),
    }


def _mean_finish(file: Gltf, slots: Ints) -> Json:
    """Over triangles with these materials. One that has a map for them is taken as rough, and no metal."""
    surfaces: list[Json] = [each.get("pbrMetallicRoughness", {}) for each in file.document.get("materials", ())] + [{}]
    finish = {}
    for key, mapped in (("roughnessFactor", 1), ("metallicFactor", 0)):
        values = [mapped if "metallicRoughnessTexture" in each else each.get(key, 1) for each in surfaces]
        finish[key] = float(np.mean(np.array(values)[slots]))
    return finish


def _add_impostor(file: Gltf, atlas: impostors.Atlas, finish: Json) -> None:
    """A square. Its material carries the two pictures, so that an importer gives them mipmaps."""

    def texture(name: str, pixels: Array) -> Json:
        image = {"name": name, "mimeType": "image/png", "bufferView": file.add_view(png(pixels, level=1))}
        return {"index": file.add("textures", {"source": file.add("images", image)})}

    colours = texture("impostor_colours", atlas.colours)
    normals = texture("impostor_normals", atlas.normals)
    material = {
        "pbrMetallicRoughness": {"baseColorTexture": colours, **finish}, "alphaMode": "MASK",
        "emissiveTexture": normals, "emissiveFactor": [1, 1, 1],
    }  # fmt: skip
    corners = np.array([(-1.0, -1, 0), (1, -1, 0), (1, 1, 0), (-1, -1, 0), (1, 1, 0), (-1, 1, 0)])
    values = {"POSITION": corners, "NORMAL": 0 * corners + (0, 0, 1), "TEXCOORD_0": corners[:, :2]}
    attributes = {key: file.add_values(each) for key, each in values.items()}
    mesh = file.add("meshes", {"primitives": [{"attributes": attributes, "material": file.add("materials", material)}]})
    file.document["scenes"][0]["nodes"].append(file.add("nodes", {"name": "impostor", "mesh": mesh}))
