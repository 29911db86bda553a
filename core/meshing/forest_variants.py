"""The variants that a forest is planted from."""

from dataclasses import replace

import numpy as np

from ..directing.directed import directed
from ..directing.shapes import Shapes
from ..morphing.geodesic import morph
from ..species.model import ShapeModel
from ..support import tasks
from ..support.settings import LookSettings, ScatterSettings
from ..surfaces.tube_skin import dressed_alike
from .levels import SceneLook, distant_levels
from .meshes import static_mesh
from .tree_mesh import TreeMesh

_DISTANT_SHARES = 0.25, 0.06  # of the triangles, in the middle distance and far away


def variants(
    first: ShapeModel,
    second: ShapeModel | None,
    settings: ScatterSettings,
    look: LookSettings,
    scene_look: SceneLook,
    shapes: Shapes | None = None,
) -> list[TreeMesh]:
    """Ordered by detail, then by the step from the first species to the second, then by variant."""
    look, draw = replace(look, output="mesh"), (settings.variants, settings.seed)
    with tasks.stage("Growing variants", 0, 0.3):
        trees = [(tree, 0.0) for tree in first.sample(*draw, variety=settings.variety)]
        if second:
            ends = list(zip((tree for tree, _ in trees), second.sample(*draw, variety=settings.variety), strict=True))
            paths = tasks.in_parallel(lambda pair: morph(*dressed_alike(pair, look), rotation="upright"), ends)
            trees = [(path.at(share), share) for share in np.linspace(0, 1, settings.steps) for path in paths]

    def all_details(index: int) -> list[TreeMesh]:
        tree, later = trees[index]
        tree = directed(tree, shapes, settings.seed, index % settings.variants)
        near = static_mesh(tree, look, later, shapes.meshes if shapes else ())
        return [near, *distant_levels(near, scene_look, _DISTANT_SHARES, shapes.meshes if shapes else ())]

    with tasks.stage("Building meshes", 0.3, 1):
        return [
            dressed
            for tree_meshes in zip(*tasks.in_parallel(all_details, range(len(trees))), strict=True)
            for dressed in tree_meshes
        ]
