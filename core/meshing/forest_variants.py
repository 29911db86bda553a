"""The variants that a forest is planted from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..directing.directed import directed
from ..directing.shapes import Faces, Shapes
from ..morphing.geodesic import geodesic_of, morph
from ..species.model import ShapeModel
from ..support import tasks
from ..support.settings import LookSettings, ScatterSettings
from .levels import SceneLook, distant_levels
from .meshes import static_mesh
from .tree_mesh import TreeMesh

_DISTANT_RATIOS = 0.25, 0.06  # of the triangles, in the middle distance and far away


def with_distant_levels(near: TreeMesh, scene_look: SceneLook, bounds: Sequence[Faces] = ()) -> list[TreeMesh]:
    return [near, *distant_levels(near, scene_look, _DISTANT_RATIOS, bounds)]


def variants(
    first: ShapeModel,
    second: ShapeModel | None,
    settings: ScatterSettings,
    look: LookSettings,
    scene_look: SceneLook,
    shapes: Shapes | None = None,
) -> dict[tuple[int, int, int], TreeMesh]:
    """Each mesh by its (level of detail, blend step, variant). Level 0 is full detail, and step 0 the first species."""
    look = replace(look, output="mesh")
    chosen: dict[str, Any] = {name: getattr(settings, name) for name in ("variety", "min_age", "max_age")}
    with tasks.stage("Growing variants", 0, 0.3):
        trees = first.sample(settings.variants, settings.seed, **chosen)
        blends = np.linspace(0, 1, settings.steps if second else 1)
        if second:
            ends = zip(trees, second.sample(settings.variants, settings.seed, **chosen), strict=True)
            paths = tasks.in_parallel(lambda pair: morph(*pair, rotation="upright"), list(ends))
            for path in paths:
                geodesic_of(path).look = look
            trees = [path.at(progress) for progress in blends for path in paths]

    def levels_of(index: int) -> list[TreeMesh]:
        step, variant = divmod(index, settings.variants)
        tree = directed(trees[index], shapes, settings.seed, variant)
        bounds = shapes.meshes if shapes else ()
        return with_distant_levels(static_mesh(tree, look, blends[step], bounds), scene_look, bounds)

    with tasks.stage("Building meshes", 0.3, 1):
        by_level = zip(*tasks.in_parallel(levels_of, range(len(trees))), strict=True)
        return {
            (level, *divmod(index, settings.variants)): tree_mesh
            for level, tree_meshes in enumerate(by_level)
            for index, tree_mesh in enumerate(tree_meshes)
        }
