from typing import Any

import bpy
from bpy import props
from bpy.types import Context

from ..core.support.settings import LookSettings, MorphSettings, ShotSettings, TimingSettings
from ..scene.build import recipes
from ..scene.read.titles import title_of
from ..scene.support import libraries, rollback
from .common.job import Job, Steps, computed
from .common.morphing import HIDE_SOURCES, capture_morph, chosen_trees, show_alone
from .common.properties import (
    draw_redo_panel,
    mixin,
    name_property,
    settings_of,
)

Settings: Any = mixin(ShotSettings, MorphSettings, TimingSettings, LookSettings)


class Trees:
    source: name_property("Source", "The first tree; by default the selected one")
    target: name_property("Target", "The last tree; by default the active one")
    through: props.CollectionProperty(
        name="Through", description="Trees on the way; by default the other selected ones, from left to right",
        type=bpy.types.OperatorFileListElement, options={"SKIP_SAVE"},
    )  # fmt: skip


class ARBORMORPH_OT_morph(Job, Trees, Settings, bpy.types.Operator):
    """Make an animated tree that turns from the selected trees, left to right, into the active one"""

    bl_idname = "arbormorph.morph"
    bl_label = "Morph"

    grow: props.BoolProperty(
        name="From Nothing", description="First grow the source from nothing", options={"SKIP_SAVE"}
    )

    hide_sources: props.BoolProperty(**HIDE_SOURCES, options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: Context, properties: bpy.types.OperatorProperties) -> str:
        return "Make an animated tree that grows from nothing into the selected one" if properties.grow else ""

    def perform(self, context: Context) -> Steps:
        from ..core.workflows.morphs import make_morph
        from ..scene.build.morphs import add_morph

        sources = chosen_trees(self, 1 if self.grow else 2)
        names, shot = [source.name for source in sources], settings_of(self, ShotSettings)
        first, last = title_of(sources[0]), title_of(sources[-1])
        title = f"{first} to {last}" if len(sources) > 1 else f"{first} Growing"
        inputs = [libraries.identity_of(source) for source in sources]
        request = capture_morph(sources, self, settings_of(self, LookSettings), self.grow)
        path, tree_mesh = yield from computed(make_morph, request)
        notes, matches = [tree.notes for tree in path.trees[path.grows :]], path if shot.show_matches else None
        del request, path  # Blender will hold every shape key twice, so a large morph needs the room
        morph_object = add_morph(title, matches, tree_mesh, shot)
        recipes.write(morph_object, self, inputs, self.grow, tree_mesh.origin)
        del tree_mesh
        for name, own_notes in zip(names, notes, strict=False):
            self.warn(name, own_notes)
        rollback.select([morph_object], morph_object)
        if self.hide_sources:
            show_alone([source for each in inputs if (source := each.find())], travels=not self.in_place)

    def draw(self, context: Context) -> None:
        groups = ShotSettings, MorphSettings, TimingSettings, LookSettings
        draw_redo_panel(self, ["frame_end", "in_place", "stagger"], *groups, also=["grow", "hide_sources"])
