"""Morph, In-betweens and Symmetrize."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ..editing.leaf_amount import with_leaf_amount
from ..meshing.meshes import animated_mesh, static_mesh
from ..meshing.tree_mesh import TreeMesh
from ..morphing.geodesic import Morph, geodesic_of, grow, morph
from ..morphing.pins import Pin
from ..morphing.surface.copies import are_copies
from ..morphing.symmetry import symmetry
from ..morphing.timing import Timing
from ..support import tasks
from ..support.settings import LookSettings, MorphSettings, SymmetrySettings
from ..surfaces.leaf_prototypes import as_instances, split_off_instances
from ..surfaces.leaves import Leaves
from ..trees.tree import Tree, with_patches
from .placed_pins import PlacedPin
from .sources import Source, read, read_all


@dataclass(frozen=True)
class MorphRequest:
    sources: Sequence[Source]
    settings: MorphSettings
    look: LookSettings
    grows: bool = False
    pins: Sequence[Pin | PlacedPin] = ()
    timing: Timing = Timing()  # it is frozen

    @property
    def legs(self) -> int:
        closes = self.settings.loop and len(self.sources) > 1
        return len(self.sources) - 1 + int(self.grows) + int(closes)


def make_morph(request: MorphRequest) -> tuple[Morph, TreeMesh]:
    """The morph, and the animated tree that shows it."""
    look = request.look
    with tasks.stage("", 0, 0.25):
        trees = [with_leaf_amount(tree, look.leaf_amount) for tree in read_all(request.sources)]
    instances: Sequence[Leaves | None] = ()
    if look.surface == "tubes" or look.output == "curve" or not any(tree.skin.has_wood for tree in trees):
        trees = [_without_wood(tree, look) for tree in trees]
        # Own leaves become instances if they can. Those of a recoloured copy need faces, to blend their materials.
        instances = [None] * len(trees) if _are_recoloured(trees) else list(map(as_instances, trees))
        trees = [tree if own is None else with_patches(tree, ()) for tree, own in zip(trees, instances, strict=True)]
    elif look.own_leaves and not _are_recoloured(trees):
        split = list(map(split_off_instances, trees))
        trees, instances = [tree for tree, _ in split], [own for _, own in split]
    if look.surface == "tubes":  # the first bark stays
        trees = [replace(tree, skin=replace(tree.skin, bark=trees[0].skin.bark)) for tree in trees]
    with tasks.stage("", 0.25, 0.55):
        path = _matched(trees, request)
    with tasks.stage("", 0.55, 1):
        return path, animated_mesh(path, replace(look, surface="auto", leaf_amount=1), instances)


def mesh_of_morph(path: Morph, look: LookSettings) -> TreeMesh:
    """As `make_morph` gives it for the same trees. They are matched again, since the look decides on their skins."""
    trees, pins = geodesic_of(path).inputs
    return make_morph(MorphRequest(trees, path.settings, look, path.grows, pins))[1]


def make_inbetweens(request: MorphRequest, times: Sequence[float]) -> list[TreeMesh]:
    """A still tree for each of the times, which run from 0 to 1."""
    with tasks.stage("", 0, 0.15):
        ends = read_all(request.sources)
    with tasks.stage("", 0.15, 0.3):
        trees = list(map(_matched(ends, request).at, times))
    with tasks.stage("Building meshes", 0.3, 1):
        return tasks.in_parallel(lambda tree: static_mesh(tree, request.look), trees)


def _without_wood(tree: Tree, look: LookSettings) -> Tree:
    patches = [patch for patch in tree.skin.patches if look.own_leaves and patch.bound.is_foliage.any()]
    return with_patches(tree, (replace(each, bound=each.bound.take(each.bound.is_foliage)) for each in patches))


def _are_recoloured(trees: Sequence[Tree]) -> bool:
    pairs = pairwise(tree.skin.patches for tree in trees)
    return any(first and second and are_copies(first[0].bound.mesh, second[0].bound.mesh) for first, second in pairs)


def _matched(trees: Sequence[Tree], request: MorphRequest) -> Morph:
    pins = [pin.on(trees) if isinstance(pin, PlacedPin) else pin for pin in request.pins]
    path = (grow if request.grows else morph)(*trees, pins=pins, **vars(request.settings))
    geodesic_of(path).timing = request.timing
    geodesic_of(path).look = request.look
    return path


def make_symmetric(
    source: Source, normal: Sequence[float] | None, amount: float, settings: SymmetrySettings, look: LookSettings
) -> tuple[float, TreeMesh]:
    """The tree's distance from its mirror image, and the tree made symmetric by that `amount`."""
    found = symmetry(read(source), normal, **vars(settings))
    return found.distance, static_mesh(found.at(amount), look)
