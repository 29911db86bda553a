import bpy
from bpy.types import Context

from ..core.support.settings import SeasonSettings
from ..operators.common.properties import draw_properties, names_of
from ..scene.build import seasons
from ..scene.output import subjects
from ..scene.support import compat
from ..scene.support.calm import season_modifier
from ..scene.support.season_year import COLOURS, SLIDER, SNOW
from .base import STILL_TREES, Feature, Part, button, kind_selected, paragraph


class ARBORMORPH_PT_life(Feature, Part, bpy.types.Panel):
    bl_label = "Age and Season"
    icon = "TIME"
    bl_parent_id = "ARBORMORPH_PT_edit"

    def draw(self, context: Context) -> None:
        layout = self.layout
        settings = context.scene.arbormorph
        if kind_selected(context) in STILL_TREES:
            button(layout, "age", settings.life, settings.look, large=True, icon="TIME").hide_source = True
            draw_properties(layout.column(), settings.life, ["age"])
            layout.separator()
        whole = context.active_object and subjects.whole_of(context.active_object)
        if not seasons.has_season(whole):
            button(layout, "season", settings.life, large=True, icon="FREEZE").hide_source = True
            draw_properties(layout.column(), settings.life, names_of(SeasonSettings))
            return
        column = layout.column()
        column.use_property_split = True
        for name in (SLIDER, *COLOURS, SNOW):
            column.prop(whole, f'["{name}"]', text=name.removesuffix(" Colour"))
        row = column.row(align=True)
        modifier = season_modifier(whole)
        evergreen = modifier and compat.get_input(modifier, "Evergreen")
        for foliage, is_chosen in (("DECIDUOUS", modifier and not evergreen), ("EVERGREEN", evergreen)):
            call = row.operator("arbormorph.season", text=foliage.title(), depress=bool(is_chosen))
            call.foliage = foliage
            call.season = whole[SLIDER]


class ARBORMORPH_PT_editing(Feature, Part, bpy.types.Panel):
    bl_label = "Prune and Reshape"
    icon = "SCULPTMODE_HLT"
    bl_parent_id = "ARBORMORPH_PT_edit"
    applies_to = STILL_TREES

    def draw(self, context: Context) -> None:
        layout = self.layout
        settings = context.scene.arbormorph.life
        paragraph(layout, context, "Shift-right-click a limb of the active tree.")
        button(layout, "prune", settings, large=True, text="Prune at Cursor", icon="SCULPTMODE_HLT").hide_source = True
        draw_properties(layout.column(), settings, ["cut"])
        layout.separator()
        button(layout, "leaf_amount", icon="OUTLINER_DATA_POINTCLOUD").hide_source = True
        paragraph(layout, context, "To reshape a tree, extract its skeleton, edit that curve, and apply it.")
        button(layout, "extract_skeleton", icon="CURVE_DATA")
        button(layout, "apply_skeleton", icon="CHECKMARK").hide_source = True


CLASSES = (ARBORMORPH_PT_life, ARBORMORPH_PT_editing)
