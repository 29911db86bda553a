"""Where the species' leaves have holes. Blender reads that once, and the workers get it as a file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..api.blender import require_blender
from ..core.species.model import ShapeModel, materials_of
from ..core.support.arrays import Bools, indices
from ..core.trees.mesh import Material
from .encoding import as_npy

FILE = "cutouts.npy"
PURPOSE = "a scan or a picture of leaves that have holes in their textures"
_SIDE = 512


def holed_materials(models: Sequence[ShapeModel]) -> list[Material]:
    return list(dict.fromkeys(each for model in models for each in materials_of(model) if each.see_through))


def content_of(materials: Sequence[Material]) -> bytes:
    """(materials, side, side), true where each is solid."""
    require_blender(PURPOSE)
    from ..scene.read.cutouts import cutouts_of
    from ..scene.support import rollback

    with rollback.scratch():
        found = cutouts_of(materials, _SIDE)
    pictures = []
    for opacity in (found.get(each, np.ones((1, 1))) for each in materials):
        rows, columns = (indices(_SIDE) * side // _SIDE for side in opacity.shape)
        pictures.append(opacity[rows][:, columns] >= 0.5)
    return as_npy(np.array(pictures))


def read(folder: Path, models: Sequence[ShapeModel]) -> dict[Material, Bools]:
    path = folder / FILE
    return dict(zip(holed_materials(models), np.load(path), strict=True)) if path.exists() else {}
