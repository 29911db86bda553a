from typing import Any

import bpy
import numpy as np
from bpy.types import Context

from ..core.support.settings import DirectionSettings, LookSettings, SampleSettings
from ..scene.build import species
from ..scene.read import bark_and_leaves, shapes
from .common import grid
from .common.directing import notes_on
from .common.job import Job, Steps, computed
from .common.properties import (
    draw_redo_panel,
    mixin,
    name_property,
    settings_of,
)

Settings: Any = mixin(SampleSettings, DirectionSettings, LookSettings)


class ARBORMORPH_OT_sample(Job, Settings, bpy.types.Operator):
    """Grow new trees of the active species, on a grid in a new collection"""

    bl_idname = "arbormorph.sample"
    bl_label = "Grow New Trees"

    species: name_property("Species", "The species; by default the active one")

    def perform(self, context: Context) -> Steps:
        from ..core.workflows.new_trees import make_samples

        average = species.named_or_current(self.species)
        self.species = average.name_full
        grid.check_count(self.count)
        name, place = f"{species.plain_name(average)} Sample", np.array(average.matrix_world.translation)
        model, bark = species.model_of(average), bark_and_leaves.bark_of(average)
        given = shapes.capture(settings_of(self, DirectionSettings), place)
        trees = yield from computed(
            make_samples, model, settings_of(self, SampleSettings), settings_of(self, LookSettings), shapes=given
        )
        yield from grid.lay_out(name, trees, species.ground_under(average), bark=bark, shapes=given)
        self.warn("", notes_on(trees) if given else ())

    def draw(self, context: Context) -> None:
        draw_redo_panel(self, ["count", "variety", "seed"], SampleSettings, DirectionSettings, LookSettings)
