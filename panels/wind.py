import bpy
from bpy.types import Context

from ..core.support.settings import WindSettings
from ..operators.common.properties import draw_properties, names_of
from ..scene.build import wind, wind_nodes
from ..scene.output import subjects
from ..scene.support import compat, records
from ..scene.support.calm import wind_modifier
from .base import Feature, Part, button

_LABELS = {"Loop": "Loop Length"}  # a .blend finds a modifier's input by its name, so that stays


class ARBORMORPH_PT_wind(Feature, Part, bpy.types.Panel):
    bl_label = "Wind"
    icon = "FORCE_WIND"
    bl_parent_id = "ARBORMORPH_PT_animate"

    def draw(self, context: Context) -> None:
        layout, settings, active = self.layout, context.scene.arbormorph.wind, context.active_object
        # Make LODs leaves the finest level active, and the others must sway with it.
        whole = active and subjects.whole_of(active)
        levels = wind.levels_under(whole) if whole else []
        swaying = levels[0] if levels else whole
        if swaying and wind.has_wind(swaying) and not wind.has_lost_leader(swaying):
            column, modifier = layout.column(), wind_modifier(wind.leader_of(swaying))
            column.use_property_split = True
            for name in wind_nodes.SHARED_INPUTS:
                column.prop(*compat.input_property(modifier, name), text=_LABELS.get(name, name))
        else:
            call = button(layout, "wind", settings, large=True, icon="FORCE_WIND")
            call.tree, call.hide_source = whole.name_full if levels else "", True
            column = layout.column()
            draw_properties(column, settings, names_of(WindSettings, but=["field"]))
            column.prop_search(settings, "field", bpy.data, "objects", icon="FORCE_WIND")
        if not (active and records.is_forest(active)):
            layout.separator()
            button(layout, "rig", settings, icon="ARMATURE_DATA").hide_source = True
            draw_properties(layout.column(), settings, ["bones"])


CLASSES = (ARBORMORPH_PT_wind,)
