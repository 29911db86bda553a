from typing import Any

import bpy
from bpy.types import Context, Object

from ..core.support.errors import ArbormorphError
from ..core.support.settings import WindSettings
from ..scene.build import animation, forests, seasons, wind, wind_data
from ..scene.read import stand_ins
from ..scene.support import libraries, records
from .common import copying
from .common.each_tree import EachTree, Source, TreeSteps
from .common.properties import (
    draw_redo_panel,
    mixin,
    name_property,
    settings_of,
)

Settings: Any = mixin(WindSettings)


class ARBORMORPH_OT_wind(EachTree, Settings, bpy.types.Operator):
    """Let the active tree, morph or forest sway in a wind that loops. A tree of your own gets a swaying copy"""

    bl_idname = "arbormorph.wind"
    bl_label = "Add Wind"

    tree: name_property("Tree", "The tree, morph or forest; by default each selected one")
    hide_source: copying.hide_property()

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        settings = settings_of(self, WindSettings)
        wind.field_named(settings.field)
        levels = wind.levels_under(source)
        takes_wind = records.is_forest(source) or bool(levels) or wind_data.can_bend(source)
        if not takes_wind or (levels[0] if levels else source).find_armature():
            _check_not_morph(source)
            result, hide = yield from copying.still_copy(self, source, "Wind")
            wind.add_wind(result, settings)
            hide()
            return [result]
        identity = libraries.identity_of(source)
        yield None
        owner = identity.object()
        if levels := wind.levels_under(owner):
            wind.add_wind_to_levels(levels, settings)
            return levels[:1]
        variants = forests.variants_of(owner) if records.is_forest(owner) else []
        wind.add_wind(owner, settings, variants)
        if seasons.has_season(owner):
            seasons.bind(owner, variants)
        return [owner]

    def whole_of(self, source: Source) -> Source:
        """A level of detail means them all."""
        tree = copying.tree_meant_by(source)
        parent = getattr(tree, "parent", None)
        return parent if parent and tree in stand_ins.levels_in(parent) and wind.levels_under(parent) else tree

    def draw(self, context: Context) -> None:
        draw_redo_panel(self, ["strength", "direction", "loop"], WindSettings, also=["hide_source"])


def _check_not_morph(source: object) -> None:
    """A copy would stand still at one moment of it."""
    if isinstance(source, Object) and records.is_made(source) and records.has(source, animation.SLIDER):
        advice = "Make the morph with Output set to Mesh" if source.type == "CURVE" else "Update it first"
        raise ArbormorphError(f'the morph "{source.name}" cannot take wind as it is. {advice}.')
