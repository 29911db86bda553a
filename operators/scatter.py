from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Context

from ..core.support.errors import ArbormorphError
from ..core.support.settings import DirectionSettings, LookSettings, ScatterSettings
from ..scene.build import forests, species
from ..scene.read import bark_and_leaves, selection, shapes
from ..scene.support import libraries, rollback
from .common.directing import draw_shapes, notes_on
from .common.job import Job, Steps, computed, written
from .common.properties import draw_properties, mixin, name_property, names_of, settings_of

Settings: Any = mixin(ScatterSettings, DirectionSettings, LookSettings)


class ARBORMORPH_OT_scatter(Job, Settings, bpy.types.Operator):
    """Plant a species on the active mesh, as instances that a modifier keeps editable"""

    bl_idname = "arbormorph.scatter"
    bl_label = "Scatter"

    terrain: name_property("Terrain", "The ground; by default the active object")

    def perform(self, context: Context) -> Steps:
        from ..core.meshing.forest_variants import variants
        from ..scene.build.lods import scene_look_of

        terrain = selection.object_named_or_active(self.terrain)
        settings = settings_of(self, ScatterSettings)
        if species.is_species(terrain):
            raise ArbormorphError(f'"{terrain.name}" is a species. Click the ground to plant on.')
        first = species.named_or_current(settings.species)
        look = settings_of(self, LookSettings)
        if bool(settings.second_species) != bool(settings.blend_by):
            raise ArbormorphError(
                "blending needs both a second species and a Blend vertex group. Set both, or neither."
            )
        direction = settings_of(self, DirectionSettings)
        obstacle = shapes.named(direction.obstacle)
        forests.check_ground(terrain, settings, obstacle)
        given = shapes.capture(replace(direction, obstacle=""), np.array(first.matrix_world.translation))
        second = species.model_of(species.named_or_current(settings.second_species)) if settings.blend_by else None
        name = f"{species.plain_name(first)} Forest"
        bark = bark_and_leaves.bark_of(first)
        ground = libraries.identity_of(terrain)
        avoided = obstacle and libraries.identity_of(obstacle)
        model = species.model_of(first)
        examples = [*model.examples, *(second.examples if second else ())]
        materials = [each for tree in examples for each in tree.skin.materials]
        scene_look = scene_look_of([look.leaf, look.target_leaf or look.leaf] if look.leaves else [], materials)
        tree_meshes = yield from computed(variants, model, second, settings, look, scene_look, given)
        terrain = ground.object()
        home = bpy.data.collections.new(f"{name} Variants")
        yield from written("Adding variants", forests.add_variants(name, tree_meshes, home, bark), len(tree_meshes))
        forest = forests.add_forest(name, terrain, tree_meshes, home, settings, avoided and avoided.object())
        rollback.select([forest], forest)
        self.warn("", notes_on(list(tree_meshes.values())) if given else ())

    def draw(self, context: Context) -> None:
        draw_properties(self.layout, self, names_of(ScatterSettings))
        draw_shapes(self.layout, self)
        draw_properties(self.layout, self, names_of(LookSettings, but="output"))
