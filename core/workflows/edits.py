"""Age, Prune, Leaf Amount and Apply Skeleton: one tree, changed."""

from collections.abc import Callable
from dataclasses import replace

from ..editing.ageing import at_age, leaf_count, leaf_scale
from ..editing.pruning import cut_at
from ..editing.reshaping import EditedSkeleton, reshaped
from ..meshing.meshes import static_mesh
from ..meshing.tree_mesh import TreeMesh, from_the_ground
from ..support import tasks
from ..support.arrays import Floats
from ..support.errors import ArbormorphError
from ..support.settings import LookSettings, PruneSettings
from ..surfaces.leaf_placement import spacing_and_size
from ..trees.tree import Tree
from .sources import Source, read

Edited = tuple[TreeMesh, tuple[str, ...]]  # with the notes from reading the tree
_AS_IT_IS = LookSettings(flare=0)


def look_at_age(look: LookSettings, tree: Tree, age: float) -> LookSettings:
    """Added leaves are counted and sized for the grown tree. A young one gets fewer, of nearly the same size."""
    if not look.leaves or age == 1:
        return look
    size = spacing_and_size(tree, look)[1]
    count = min(max(round(look.leaves * leaf_count(age, size / tree.extent)), min(look.leaves, 8)), 1_000_000)
    return replace(look, leaves=count, leaf_size=size * leaf_scale(age, size / tree.extent))


def make_aged(source: Source, age: float, look: LookSettings) -> Edited:
    return _edited(source, lambda tree: (at_age(tree, age), look_at_age(look, tree, age)))


def make_pruned(source: Source, point: Floats, settings: PruneSettings) -> Edited:
    return _edited(source, lambda tree: (cut_at(tree, point, settings.cut == "flush"), _AS_IT_IS))


def make_with_leaf_amount(source: Source, amount: float) -> Edited:
    def edit(tree: Tree) -> tuple[Tree, LookSettings]:
        if not tree.skin.has_foliage:
            raise ArbormorphError("it has no leaves of its own. Give it some with Leaves, in a variation or with Age.")
        return tree, replace(_AS_IT_IS, leaf_amount=amount)

    return _edited(source, edit)


def make_reshaped(source: Source, skeleton: EditedSkeleton, matrix: Floats) -> Edited:
    return _edited(source, lambda tree: (reshaped(tree, skeleton, matrix), _AS_IT_IS))


def _edited(source: Source, edit: Callable[[Tree], tuple[Tree, LookSettings]]) -> Edited:
    with tasks.stage("Reading the tree", 0, 0.7):
        tree = read(source)
    with tasks.stage("Building the surface", 0.7, 1):
        edited, look = edit(tree)
        return from_the_ground(static_mesh(edited, look)), tuple(dict.fromkeys((*tree.notes, *edited.notes)))
