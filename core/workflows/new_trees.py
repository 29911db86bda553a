"""Variations, Grow New Trees and Split Grove: many still trees."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..directing.directed import directed
from ..directing.shapes import Shapes
from ..meshing.meshes import static_mesh
from ..meshing.tree_mesh import TreeMesh
from ..species.sampling import draw
from ..species.variations import variation
from ..support import tasks
from ..support.errors import ArbormorphError
from ..support.settings import LookSettings, SampleSettings, VariationSettings
from ..trees.tree import Tree
from .edits import look_at_age
from .sources import Reading, Source, read

if TYPE_CHECKING:
    from ..species.model import ShapeModel

Writer = Callable[[int, TreeMesh], None]  # takes each tree with its number, so that none need be kept
_BATCH = 16  # trees for each thread between two writes


def make_variations(
    source: Source,
    settings: VariationSettings,
    look: LookSettings,
    write: Writer | None = None,
    shapes: Shapes | None = None,
) -> tuple[list[TreeMesh], tuple[str, ...]]:
    """The variations, unless they went to `write`, and the notes from reading their tree."""
    with tasks.stage("Reading the tree", 0, 0.1):
        tree = read(source)

    def make(index: int) -> tuple[Tree, LookSettings]:
        varied = directed(variation(tree, index, settings), shapes, settings.seed, index)
        return varied, look_at_age(look, tree, settings.age_of(index))

    with tasks.stage("Growing trees", 0.1, 1):
        return _meshed(make, settings.count, write, shapes), tree.notes


def make_samples(
    model: "ShapeModel",
    settings: SampleSettings,
    look: LookSettings,
    write: Writer | None = None,
    shapes: Shapes | None = None,
) -> list[TreeMesh]:
    """New trees of a species, unless they went to `write`."""

    def make(index: int) -> tuple[Tree, LookSettings]:
        sample = directed(draw(model, index, settings), shapes, settings.seed, index)
        return sample, look_at_age(look, model.examples[0] if model.examples else model.mean, settings.age_of(index))

    with tasks.stage("Growing trees", 0, 1):
        return _meshed(make, settings.count, write, shapes)


def split_grove(grove: Reading) -> list[TreeMesh]:
    trees = grove.grove()
    if len(trees) < 2:
        raise ArbormorphError(f"{grove.subject} is one tree, so there is nothing to split.")
    return _meshed(lambda index: (trees[index], LookSettings()), len(trees), None)


def _meshed(
    make: Callable[[int], tuple[Tree, LookSettings]], count: int, write: Writer | None, shapes: Shapes | None = None
) -> list[TreeMesh]:
    def mesh(index: int) -> TreeMesh:
        return static_mesh(*make(index), bounds=shapes.meshes if shapes else ())

    if write is None:
        return tasks.in_parallel(mesh, range(count))
    size = _BATCH * tasks.thread_count()
    for first in range(0, count, size):
        batch = range(first, min(first + size, count))
        with tasks.stage("", first / count, first / count):  # writing takes most of the time
            tree_meshes = tasks.in_parallel(mesh, batch)
        for index, tree_mesh in zip(batch, tree_meshes, strict=True):
            with tasks.stage("Writing trees", index / count, (index + 1) / count):
                write(index, tree_mesh)
    return []
