from typing import Any

import bpy
from bpy.types import Context, Object

from ..core.support.errors import ArbormorphError
from ..core.support.settings import WindSettings
from ..scene.build import animation, forests, wind, wind_data
from ..scene.support import records, rollback
from .common import copying
from .common.job import Job, Steps
from .common.properties import draw_properties, mixin, name_property, names_of, settings_of

Settings: Any = mixin(WindSettings)


class ARBORMORPH_OT_wind(Job, Settings, bpy.types.Operator):
    """Let the active tree, morph or forest sway in a wind that loops. A tree of your own gets a swaying copy"""

    bl_idname = "arbormorph.wind"
    bl_label = "Add Wind"

    tree: name_property("Tree", "The tree, morph or forest; by default the active one")
    hide_source: copying.hide_property()

    def perform(self, context: Context) -> Steps:
        source, settings = copying.source_named(self.tree), settings_of(self, WindSettings)
        wind.field_named(settings.field)
        if isinstance(source, Object) and records.is_forest(source):
            result = source
            wind.add_wind(source, settings, forests.variants_of(source))
        elif (levels := wind.levels_under(source)) and not levels[0].find_armature():
            result = levels[0]
            wind.add_wind_to_levels(levels, settings)
        elif isinstance(source, Object) and wind_data.can_bend(source) and not source.find_armature():
            result = source
            wind.add_wind(source, settings)
        else:
            _check_not_morph(source)
            result, hide = yield from copying.still_copy(self, source, "Wind")
            wind.add_wind(result, settings)
            hide()
        rollback.select([result], result)

    def draw(self, context: Context) -> None:
        draw_properties(self.layout, self, [*names_of(WindSettings), "hide_source"])


def _check_not_morph(source: object) -> None:
    """A copy would stand still at one moment of it."""
    if isinstance(source, Object) and records.is_made(source) and records.has(source, animation.SLIDER):
        advice = "Make the morph with Output set to Mesh" if source.type == "CURVE" else "Update it first"
        raise ArbormorphError(f'the morph "{source.name}" cannot take wind as it is. {advice}.')
