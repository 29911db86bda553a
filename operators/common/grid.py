"""Laying out many still trees."""

from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from bpy.types import Object

from ...core.meshing.tree_mesh import TreeMesh
from ...core.support.arrays import Floats
from ...core.support.errors import ArbormorphError
from ...core.trees.ground import ground_point
from ...scene.build.tree_objects import add_grid
from ...scene.support import rollback
from .job import written
from .progress import Progress

if TYPE_CHECKING:
    from ...core.directing.shapes import Shapes

MOST_OBJECTS = 2000


def check_count(count: int) -> None:
    if count > MOST_OBJECTS:
        raise ArbormorphError(f"{count:,} trees are past the limit of {MOST_OBJECTS:,}. Use Scatter for so many.")


def lay_out(
    name: str,
    trees: Sequence[TreeMesh],
    behind: Floats | None = None,
    columns: int = 0,
    bark: str = "",
    shapes: "Shapes | None" = None,
) -> Generator[Progress, None, list[Object]]:
    """In rows behind a place on the ground; by default behind where the trees stand, which is where their sources do.

    Of trees that were directed, the first stands in its shapes, and the rows start behind those.
    """
    feet = np.array([ground_point(each.skeletons[0]) for each in trees])
    if behind is None:
        behind = feet.mean(axis=0)
    if shapes:
        behind = feet[0].copy()
        behind[1] = np.max([trees[0].skeletons[0].points[:, 1].max(), *(mesh.high[1] for mesh in shapes.meshes)])
    tree_objects = yield from written("Adding trees", add_grid(name, trees, behind, columns, bark), len(trees))
    if shapes:
        places = [tuple(feet[0]), *(each.location[:] for each in tree_objects[:-1])]
        for tree_object, place in zip(tree_objects, places, strict=True):
            tree_object.location = place
    rollback.select(tree_objects, tree_objects[0])
    return tree_objects
