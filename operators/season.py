from dataclasses import replace
from typing import Any

import bpy
from bpy.types import Context, Object

from ..core.support.settings import SeasonSettings
from ..scene.build import animation, forests, leaves, seasons, wind_data
from ..scene.support import libraries, records
from .common import copying
from .common.each_tree import EachTree, Source, TreeSteps
from .common.properties import (
    draw_redo_panel,
    mixin,
    name_property,
    settings_of,
)

Settings: Any = mixin(SeasonSettings)


class ARBORMORPH_OT_season(EachTree, Settings, bpy.types.Operator):
    """Give the active tree, morph or forest a Season value that can be keyed. A tree of your own gets a copy"""

    bl_idname = "arbormorph.season"
    bl_label = "Add Seasons"

    tree: name_property("Tree", "The tree, morph or forest; by default each selected one")
    hide_source: copying.hide_property()

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        settings = self._settings_for(source)
        name = source.name
        is_curve_morph = (
            isinstance(source, Object) and records.has(source, animation.SLIDER) and bool(leaves.leaves_of(source))
        )
        if not (records.is_forest(source) or wind_data.can_bend(source) or is_curve_morph):
            owner, hide = yield from copying.still_copy(self, source, "Seasons")
        else:
            identity = libraries.identity_of(source)
            yield None
            owner, hide = identity.object(), None
        variants = forests.variants_of(owner) if records.is_forest(owner) else []
        seasons.add_season(owner, settings, variants)
        if not any(map(seasons.has_foliage, variants or [owner])):
            self.warn(name, ["It has no leaves, so only snow will show."])
        if hide:
            hide()
        return [owner]

    def _settings_for(self, source: Source) -> SeasonSettings:
        """A tree that has seasons keeps the colours and the snow that are not given."""
        settings = settings_of(self, SeasonSettings)
        kept = ("spring_colour", "autumn_colour", "snow") if seasons.has_season(source) else ()
        names = [each for each in kept if not self.properties.is_property_set(each)]
        return replace(settings, **{each: source[seasons.label_of(each)] for each in names})

    def whole_of(self, source: Source) -> Source:
        return copying.tree_meant_by(source)

    def draw(self, context: Context) -> None:
        draw_redo_panel(self, ["season", "foliage", "autumn_colour"], SeasonSettings, also=["hide_source"])
