import bpy
from bpy.types import Context, Object, PropertyGroup

from ..core.support.settings import DirectionSettings, KindSettings, ScatterSettings, StandSettings
from ..operators.common.properties import draw_properties, names_of
from ..scene.support import records
from .base import SELECTED, Feature, Part, button, paragraph

_FIRST = ["pattern", "count"]
_OF_A_BLEND = ["species", "second_species", "blend_by", "steps"]


def _active_forest(context: Context) -> Object | None:
    return context.active_object if records.is_forest(context.active_object) else None


def _settings(context: Context) -> PropertyGroup:
    """Those of the active forest, if Update can plant it again; or else those of the next one."""
    forest = _active_forest(context)
    return (forest if forest and len(forest.arbormorph.mix) else context.scene).arbormorph.scatter


class ARBORMORPH_PT_forest(Feature, Part, bpy.types.Panel):
    bl_label = "Forest"
    icon = "PARTICLES"
    bl_parent_id = "ARBORMORPH_PT_populate"
    applies_to = SELECTED

    def draw(self, context: Context) -> None:
        layout = self.layout
        forest = _active_forest(context)
        if forest is None:
            settings = context.scene.arbormorph
            paragraph(layout, context, "Select trees, then Shift-click the ground.")
            call = button(layout, "scatter", settings.scatter, settings.look, large=True, icon="PARTICLES")
            call.use_selection = call.hide_source = True
        elif len(forest.arbormorph.mix):
            button(layout, "update", large=True, icon="FILE_REFRESH")
        else:
            paragraph(layout, context, "Change it in its modifier.")
        if forest is None or len(forest.arbormorph.mix):
            is_along_curve = _settings(context).pattern == "CURVE"
            draw_properties(layout.column(), _settings(context), ["pattern", "curve"] if is_along_curve else _FIRST)
        if forest:
            for each in forest.arbormorph.mix:
                row = layout.row(align=True)
                row.prop(each, "collection" if each.collection else "tree", text="")
                row.prop(each, "share", text="")
            button(layout, "make_real", icon="OUTLINER_OB_MESH")


class ARBORMORPH_PT_planting(Part, bpy.types.Panel):
    bl_label = "Planting"
    bl_parent_id = "ARBORMORPH_PT_forest"

    def draw(self, context: Context) -> None:
        layout = self.layout
        settings = _settings(context)
        forest = _active_forest(context)
        hidden = [*_FIRST, "curve", *(_OF_A_BLEND if settings.id_data == forest else ())]
        if forest and settings.id_data != forest:
            paragraph(layout, context, "For the next forest")
        names = names_of(ScatterSettings, StandSettings, DirectionSettings, but=hidden)
        draw_properties(layout.column(), settings, names)
        for each in forest.arbormorph.mix if forest else ():
            layout.label(text=each.name, translate=False)
            draw_properties(layout.column(), each, names_of(KindSettings, but=["share"]))


CLASSES = (ARBORMORPH_PT_forest, ARBORMORPH_PT_planting)
