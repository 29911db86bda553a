from typing import Any

import bpy
from bpy.types import Context

from ..core.support.settings import DirectionSettings, LookSettings, VariationSettings
from ..scene.read import reading, shapes
from ..scene.read.titles import title_of
from .common import grid
from .common.directing import notes_on
from .common.each_tree import EachTree, Source, TreeSteps
from .common.job import computed
from .common.properties import (
    draw_redo_panel,
    mixin,
    name_property,
    settings_of,
)

Settings: Any = mixin(VariationSettings, DirectionSettings, LookSettings)


class ARBORMORPH_OT_variations(EachTree, Settings, bpy.types.Operator):
    """Grow relatives of the active tree, with no need for a species"""

    bl_idname = "arbormorph.variations"
    bl_label = "Variations"

    tree: name_property("Tree", "The tree to vary; by default each selected one")

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        from ..core.workflows.new_trees import make_variations

        grid.check_count(self.count)
        name, title = source.name, title_of(source)
        settings, look = settings_of(self, VariationSettings), settings_of(self, LookSettings)
        direction = settings_of(self, DirectionSettings)
        given = shapes.capture(direction)
        tree = reading.capture(source, look.surface, surroundings=shapes.SurroundingsWithout(direction))
        trees, notes = yield from computed(make_variations, tree, settings, look, shapes=given)
        # Each of several trees gets a single column, so that their grids do not meet.
        made = yield from grid.lay_out(f"{title} Variation", trees, columns=int(not is_alone), shapes=given)
        self.warn(name, notes)
        self.warn("", notes_on(trees))
        return made

    def draw(self, context: Context) -> None:
        draw_redo_panel(self, ["count", "variety", "seed"], VariationSettings, DirectionSettings, LookSettings)
