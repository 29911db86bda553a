from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Object

from ..core.support.errors import ArbormorphError
from ..core.support.settings import (
    DirectionSettings,
    HabitatSettings,
    KindSettings,
    LookSettings,
    ScatterSettings,
    ShareSettings,
    StandSettings,
)
from ..scene.build import forests, species, stands
from ..scene.read import bark_and_leaves, selection, shapes
from ..scene.read.titles import title_of
from ..scene.support import libraries, rollback
from .common import copying
from .common.directing import notes_on
from .common.job import Job, Steps, computed, written
from .common.planting import Entry, grown_stand, write_recipe
from .common.properties import (
    draw_folded,
    draw_properties,
    mixin,
    name_property,
    names_of,
    settings_of,
)

Settings: Any = mixin(ScatterSettings, StandSettings, DirectionSettings, LookSettings)
# A script must give every key of an item, so the share and the limits have a list each.
Share: Any = mixin(ShareSettings)
Habitat: Any = mixin(HabitatSettings)


class ARBORMORPH_PG_kind(Share, bpy.types.PropertyGroup):
    """Its name is that of a tree, a species or a morph."""


class ARBORMORPH_PG_habitat(Habitat, bpy.types.PropertyGroup):
    """Its name is one of the mix."""


class ARBORMORPH_OT_scatter(Job, Settings, bpy.types.Operator):
    """Plant the selected trees, or a species, on the active mesh, as instances"""

    bl_idname = "arbormorph.scatter"
    bl_label = "Scatter"

    terrain: name_property("Terrain", "The ground; by default the active object")
    mix: bpy.props.CollectionProperty(
        name="Mix", description="The trees, species and morphs to plant, each with a name and a share",
        type=ARBORMORPH_PG_kind, options={"SKIP_SAVE"},
    )  # fmt: skip
    habitats: bpy.props.CollectionProperty(
        name="Habitats", type=ARBORMORPH_PG_habitat, options={"SKIP_SAVE"},
        description="Where kinds of the mix grow, each with a name, min_altitude, max_altitude, max_slope and group",
    )  # fmt: skip
    use_selection: bpy.props.BoolProperty(
        name="Selected Trees", description="Without a mix, plant the selected trees, even if there is a species",
        options={"SKIP_SAVE"},
    )  # fmt: skip
    hide_source: copying.hide_property()

    def perform(self, context: Context) -> Steps:
        terrain = selection.object_named_or_active(self.terrain)
        if species.is_species(terrain):
            raise ArbormorphError(f'"{terrain.name}" is a species. Click the ground to plant on.')
        if not (len(self.mix) or self.species) and (self.use_selection or not species.current()):
            for each in selection.selected_trees(but=terrain):
                self.mix.add().name = each.name_full
        if not (len(self.mix) or self.species or species.current()):
            raise ArbormorphError("there is no tree or species to plant. Select trees, then Shift-click the ground.")
        stand = settings_of(self, StandSettings)
        is_plain = not len(self.mix) and stand.pattern == "even" and not (stand.keep_clear or stand.wave)
        if self.second_species or self.blend_by:
            if len(self.mix):
                raise ArbormorphError("Blend To takes one species, and no mix. Select only the ground, or clear it.")
            self.warn("", [] if is_plain else ["A blend of two species is planted in the pattern Even."])
            is_plain = True
        yield from self._plant_evenly(terrain) if is_plain else self._plant_stand(terrain)

    def _plant_stand(self, terrain: Object) -> Steps:
        limits = {each.name: vars(settings_of(each, HabitatSettings)) for each in self.habitats}
        if unknown := [name for name in limits if name not in self.mix]:
            raise ArbormorphError(f'"{unknown[0]}" has a habitat, but is not in the mix. Check the name.')
        mix = [
            Entry(selection.find(each.name), KindSettings(each.share, **limits.get(each.name, {}))) for each in self.mix
        ]
        mix = mix or [Entry(species.named_or_current(self.species), KindSettings())]
        name = f"{title_of(mix[0].source).removesuffix(' Species')} Forest" if len(mix) == 1 else "Mixed Forest"
        remembered = [(libraries.identity_of(each.source), each.settings) for each in mix]
        hiders = [copying.hiding(each.source, self.hide_source) for each in mix]
        named = {"Terrain": terrain, "Obstacle": shapes.named(self.obstacle), "Wave": shapes.named(self.wave)}
        identities = {key: libraries.identity_of(each) for key, each in named.items() if each}
        stand, trees = yield from grown_stand(name, terrain, mix, self, settings_of(self, LookSettings))
        forest = stands.add_stand(name, stand, trees, {key: each.object() for key, each in identities.items()})
        write_recipe(forest, self, remembered)
        rollback.select([forest], forest)
        self.warn("", stand.notes)
        for hide in hiders:
            hide()

    def _plant_evenly(self, terrain: Object) -> Steps:
        """One species, or a blend of two, on places that the modifier finds."""
        from ..core.meshing.forest_variants import variants
        from ..scene.build.lods import scene_look_of

        settings = settings_of(self, ScatterSettings)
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
        other = species.named_or_current(settings.second_species) if settings.blend_by else None
        second = species.model_of(other) if other else None
        name, other_name = (f"{species.plain_name(each)} Forest" for each in (first, other or first))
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
        # Season tells an evergreen by its name, so a blend is named for the nearer species.
        names = [name if 2 * step < settings.steps else other_name for step in range(settings.steps)]
        added = forests.add_variants(lambda key: names[key[1]], tree_meshes, home, bark)
        yield from written("Adding variants", added, len(tree_meshes))
        forest = forests.add_forest(name, terrain, tree_meshes, home, settings, avoided and avoided.object())
        rollback.select([forest], forest)
        self.warn("", notes_on(list(tree_meshes.values())) if given else ())

    def draw(self, context: Context) -> None:
        first = ["pattern", "count", "seed"]
        draw_properties(self.layout, self, first)
        for each in self.mix:
            self.layout.prop(each, "share", text=each.name)
        groups = ScatterSettings, StandSettings, DirectionSettings, LookSettings
        draw_folded(self, names_of(*groups, but=[*first, "output"]))
