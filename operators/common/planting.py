"""What Scatter and a forest's Update have in common."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Collection, Object

from ...core.support.errors import ArbormorphError, naming
from ...core.support.settings import DirectionSettings, KindSettings, LookSettings, ScatterSettings, StandSettings
from ...scene.build import forests, recipes, species
from ...scene.read import members, reading, shapes
from ...scene.support import libraries, records
from .job import Work, computed, written
from .morphing import capture_morph
from .progress import Progress
from .properties import Holder, settings_of

if TYPE_CHECKING:
    from ...core.forests.stands import Stand
    from ...core.trees.mesh import Material
    from ...core.workflows.forests import Member


class Entry(NamedTuple):
    source: Object | Collection
    settings: KindSettings


def grown_stand(
    name: str, terrain: Object, mix: Sequence[Entry], holder: Holder, look: LookSettings, own: Object | None = None
) -> Generator[Work | Progress, Any, tuple["Stand", Collection]]:
    """The stand and the collection of its variants. It keeps clear of every forest but its `own`."""
    from ...core.workflows.forests import ForestRequest, make_forest
    from ...scene.build.lods import scene_look_of
    from ...scene.read.sites import capture_site

    settings = settings_of(holder, ScatterSettings)
    stand_settings = settings_of(holder, StandSettings)
    direction = settings_of(holder, DirectionSettings)
    mix = [each for each in mix if each.settings.share]
    if not mix:
        raise ArbormorphError("the shares of the mix add up to zero. Give at least one kind a share.")
    groups = [settings.mask, *(each.settings.group for each in mix)]
    forests.check_terrain(terrain, groups)
    surroundings = members.Surroundings()
    found = [_member(each, terrain, look, surroundings) for each in mix]
    site = capture_site(terrain, groups, stand_settings, shapes.named(direction.obstacle), forests.neighbours_of(own))
    foot = np.array(mix[0].source.matrix_world.translation) if isinstance(mix[0].source, Object) else None
    given = shapes.capture(replace(direction, obstacle=""), foot)
    materials = [material for _, used in found for material in used]
    scene_look = scene_look_of([look.leaf] if look.leaves else [], materials)
    request = ForestRequest(site, [member for member, _ in found], settings, stand_settings, look, scene_look, given)
    stand, tree_meshes = yield from computed(make_forest, request)
    home = bpy.data.collections.new(f"{name} Variants")
    names = [found[each.kind][0].name for each in stand.variants]
    added = forests.add_variants(lambda key: names[key[2]], tree_meshes, home)
    yield from written("Adding variants", added, len(tree_meshes))
    return stand, home


def _member(
    entry: Entry, terrain: Object, look: LookSettings, surroundings: members.Surroundings
) -> tuple["Member", list["Material"]]:
    """With the materials that it uses."""
    from ...core.workflows.forests import Member

    source = entry.source
    if source == terrain or records.is_forest(source):
        what = "the ground" if source == terrain else "a forest"
        raise ArbormorphError(f'"{source.name}" is {what}, and no tree. Take it out of the mix.')
    if isinstance(source, Object) and species.is_species(source):
        model = species.model_of(source)
        materials = [each for tree in model.examples for each in tree.skin.materials]
        return Member(species.plain_name(source), model, entry.settings), materials
    found: Any
    if isinstance(source, Object) and recipes.is_morph(source):
        recipe = source.arbormorph
        own_look = replace(settings_of(recipe.look, LookSettings), output="mesh")
        with naming(f'"{source.name}"'):
            found = capture_morph(recipes.inputs_of(source), recipe.morph, own_look, recipe.grows, own_look.surface)
        readings = found.sources
    else:
        found = reading.capture(source, look.surface, surroundings=surroundings)
        readings = [found]
    meshes = (mesh for each in readings for mesh in (*each.asset.meshes, *each.asset.relatives))
    return Member(source.name, found, entry.settings), [each for mesh in meshes for each in mesh.materials]


def write_recipe(forest: Object, holder: Holder, mix: Sequence[tuple[libraries.Identity, KindSettings]]) -> None:
    recipe = forest.arbormorph
    recipe.version = records.RECIPE_VERSION
    recipes.copy_settings(holder, recipe.scatter)
    recipes.copy_settings(holder, recipe.look)
    for identity, settings in mix:
        entry = recipe.mix.add()
        entry.name = identity.name
        source = identity.find()
        entry.tree, entry.collection = (source, None) if isinstance(source, Object) else (None, source)
        for name, value in vars(settings).items():
            setattr(entry, name, value)


def mix_of(forest: Object) -> list[Entry]:
    if not len(forest.arbormorph.mix):
        raise ArbormorphError(f'"{forest.name}" is planted by its modifier alone. Change it there, or scatter again.')
    for entry in forest.arbormorph.mix:
        if not (entry.collection or (entry.tree and entry.tree.users_collection)):
            raise ArbormorphError(
                f'"{entry.name}", which "{forest.name}" was made from, has been deleted. Choose another in its place.'
            )
    return [Entry(each.tree or each.collection, settings_of(each, KindSettings)) for each in forest.arbormorph.mix]
