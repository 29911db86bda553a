"""Scatter, for a mix of kinds or a pattern."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..directing.directed import directed
from ..directing.shapes import Shapes
from ..forests.habitats import Habitats, Kind
from ..forests.site import Site
from ..forests.stands import Stand, aged, grown, plant, size_of
from ..meshing.forest_variants import with_distant_levels
from ..meshing.levels import SceneLook
from ..meshing.meshes import static_mesh
from ..meshing.tree_mesh import TreeMesh
from ..species.model import ShapeModel
from ..support import tasks
from ..support.settings import KindSettings, LookSettings, ScatterSettings, StandSettings
from ..trees.tree import Tree
from .edits import look_at_age
from .morphs import MorphRequest, make_inbetweens
from .sources import Reading, read


class Member(NamedTuple):
    """One kind of a mix."""

    name: str
    source: Reading | Tree | ShapeModel | MorphRequest
    settings: KindSettings


@dataclass(frozen=True)
class ForestRequest:
    site: Site
    members: Sequence[Member]
    settings: ScatterSettings
    stand: StandSettings
    look: LookSettings
    scene_look: SceneLook
    shapes: Shapes | None = None


def make_forest(request: ForestRequest) -> tuple[Stand, dict[tuple[int, int, int], TreeMesh]]:
    """The stand, and each mesh by its (level of detail, step of a morph, variant)."""
    settings = request.settings
    look = replace(request.look, output="mesh")
    bounds = request.shapes.meshes if request.shapes else ()
    with tasks.stage("Reading the trees", 0, 0.2):
        sources = tasks.in_parallel(lambda member: _loaded(member, request.stand.morph_steps), request.members)
    with tasks.stage("Planting", 0.2, 0.3):
        models = [_model_tree(each) for each in sources]
        sizes = [size_of(directed(tree, request.shapes, settings.seed, 0)) for tree in models]
        kinds = [Kind(member.name, size, member.settings) for member, size in zip(request.members, sizes, strict=True)]
        morphs = frozenset(kind for kind, each in enumerate(sources) if isinstance(each, list))
        stand = plant(Habitats(request.site, kinds, settings, request.stand.clearance), request.stand, morphs)

    def levels_of(key: tuple[int, int]) -> list[TreeMesh]:
        step, index = key
        variant = stand.variants[index]
        source = sources[variant.kind]
        if isinstance(source, list):
            return with_distant_levels(source[step], request.scene_look)
        tree = directed(grown(source, variant, settings.seed, settings.variety), request.shapes, settings.seed, index)
        own_look = replace(look, leaves=0) if variant.is_dead else look_at_age(look, tree, variant.age)
        return with_distant_levels(
            static_mesh(aged(tree, variant), own_look, bounds=bounds), request.scene_look, bounds
        )

    steps = [request.stand.morph_steps if each.kind in morphs else 1 for each in stand.variants]
    keys = [(step, index) for index, count in enumerate(steps) for step in range(count)]
    with tasks.stage("Growing variants", 0.3, 1):
        found = zip(keys, tasks.in_parallel(levels_of, keys), strict=True)
    return stand, {(level, *key): each for key, levels in found for level, each in enumerate(levels)}


def _loaded(member: Member, steps: int) -> Tree | ShapeModel | list[TreeMesh]:
    source = member.source
    if isinstance(source, MorphRequest):
        return make_inbetweens(source, np.linspace(0, 1, steps).tolist())
    return source if isinstance(source, ShapeModel) else read(source)


def _model_tree(source: Tree | ShapeModel | list[TreeMesh]) -> Tree:
    """The one by whose size a kind is planted."""
    if isinstance(source, list):
        return max((each.skeletons[0] for each in source), key=lambda tree: tree.crown_width)
    return source if isinstance(source, Tree) else source.mean
