"""A species' sliders: Bake Sliders, and the keys that follow a drag."""

import numpy as np

from ..meshing.meshes import animated_mesh, keyed_at
from ..meshing.tree_mesh import TreeMesh
from ..species.model import ShapeModel
from ..species.slider_path import SliderPath
from ..support.arrays import Floats
from ..support.settings import LookSettings


def bake_sliders(model: ShapeModel, weights: Floats, method: str, look: LookSettings) -> TreeMesh:
    """The animated tree for a species' weights, which are (frames, examples)."""
    return animated_mesh(SliderPath(model, weights, method), look)


def keys_along(model: ShapeModel, weights: Floats, method: str, look: LookSettings) -> TreeMesh:
    """As `bake_sliders`, with a key for each row of the weights and no search for the fewest."""
    return keyed_at(SliderPath(model, weights, method), np.linspace(0, 1, len(weights)), look)
