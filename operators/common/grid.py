"""Laying out many still trees."""

from collections.abc import Generator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from bpy.types import Object

from ...core.meshing.tree_mesh import TreeMesh
from ...core.support.arrays import Floats
from ...core.support.errors import ArbormorphError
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
    behind: Floats,
    columns: int = 0,
    bark: str = "",
    shapes: "Shapes | None" = None,
) -> Generator[Progress, None, list[Object]]:
    """Of trees that were directed, the first stands in its shapes, and the rows start behind those."""

    if shapes:
        behind = trees[0].origin.copy()
        behind[1] = np.max([trees[0].skeletons[0].points[:, 1].max(), *(mesh.high[1] for mesh in shapes.meshes)])
    tree_objects = yield from written("Adding trees", add_grid(name, trees, behind, columns, bark), len(trees))
    if shapes:
        places = [tuple(trees[0].origin), *(each.location[:] for each in tree_objects[:-1])]
        for tree_object, place in zip(tree_objects, places, strict=True):
            tree_object.location = place
    rollback.select(tree_objects, tree_objects[0])
    return tree_objects
