from dataclasses import replace
from typing import Any

import bpy
from bpy.types import Context

from ..core.support.settings import LookSettings, MatchSettings
from ..scene.build import species
from ..scene.support import rollback
from .common.groups import capture_group
from .common.job import Job, Steps, computed
from .common.properties import (
    draw_redo_panel,
    mixin,
    name_property,
    settings_of,
)

Settings: Any = mixin(MatchSettings)
Look: Any = mixin(LookSettings)
_ROOM = 1.2  # crown widths between the last example and the average tree
MEANS: dict[str, Any] = {
    "name": "Average",
    "description": "What the average tree does with branches that only some examples have",
    "items": [
        ("NATURAL", "Natural", "Keep the commonest at full size, so that the tree keeps its length", 0),
        ("GAUSSIAN", "Statistical", "Keep them all, shrunk by how rare they are, as the paper does", 1),
    ],
}


class ARBORMORPH_OT_fit(Job, Settings, Look, bpy.types.Operator):
    """Learn a species from the selected trees, or from a collection, and add its average tree with sliders"""

    bl_idname = "arbormorph.fit"
    bl_label = "Learn Species"

    collection: name_property(
        "Collection", "The examples; by default the selected trees, or the active one's collection"
    )
    method: bpy.props.EnumProperty(**MEANS)

    def perform(self, context: Context) -> Steps:
        from ..core.workflows.examples import learn_species

        examples = capture_group(self.collection, self.surface.lower())
        look = replace(settings_of(self, LookSettings), output="mesh")
        learned = yield from computed(learn_species, examples, settings_of(self, MatchSettings), look)
        name = examples.name
        del examples  # large examples need the room
        place = learned.feet.mean(axis=0)
        place[1] = learned.feet[:, 1].max() + _ROOM * learned.model.mean.crown_width
        average = species.add_species(f"{name} Species", learned.model, place, self, mean=learned.mean)
        if self.method != average.arbormorph.method:
            average.arbormorph.method = self.method
        self.warn("", learned.warnings)
        self.report({"INFO"}, f'"{average.name}" is the average of {len(learned.model.names)} trees.')
        rollback.select([average], average)

    def draw(self, context: Context) -> None:
        draw_redo_panel(self, ["method", "rotation", "hierarchy"], MatchSettings)
