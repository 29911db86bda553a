from typing import Any

import bpy
from bpy.types import Context

from ..core.support.settings import RigSettings, WindSettings
from ..core.wind.joints import check_budget
from ..scene.build import rig, wind
from .common import copying
from .common.each_tree import EachTree, Source, TreeSteps
from .common.properties import draw_properties, mixin, name_property, names_of, settings_of

Settings: Any = mixin(RigSettings, WindSettings)


class ARBORMORPH_OT_rig(EachTree, Settings, bpy.types.Operator):
    """Make a copy of the active tree on an armature, to pose by hand or to export its wind as skeletal animation"""

    bl_idname = "arbormorph.rig"
    bl_label = "Rig"

    tree: name_property("Tree", "The tree to rig; by default each selected one")
    wind: bpy.props.BoolProperty(name="Wind", description="Give wind also to a tree that has none")
    hide_source: copying.hide_property()

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        check_budget(self.bones)
        settings = settings_of(self, WindSettings)
        bones, blowing = settings_of(self, RigSettings).bones, rig.wind_of(source)
        wind.field_named(settings.field)
        result, hide = yield from copying.still_copy(self, source, "Rigged", keeps_faces=True)
        if self.wind and not blowing:
            blowing = rig.wind_from(result, settings)
        rig.add_rig(result, bones, blowing)
        hide()
        return [result]

    def whole_of(self, source: Source) -> Source:
        return copying.tree_meant_by(source)

    def draw(self, context: Context) -> None:
        draw_properties(self.layout, self, ["bones", "hide_source", "wind"])
        if self.wind:
            draw_properties(self.layout, self, names_of(WindSettings, but=["flutter"]))
