import bpy
from bpy.types import Context

from ..core.support.settings import DirectionSettings, MatchSettings, SampleSettings, VariationSettings
from ..operators.common.properties import draw_properties, names_of
from ..scene.build import species
from ..scene.support import records
from .base import Feature, Part, button, paragraph


class ARBORMORPH_PT_species(Feature, Part, bpy.types.Panel):
    bl_label = "Species"
    icon = "EXPERIMENTAL"
    bl_parent_id = "ARBORMORPH_PT_populate"

    def draw(self, context: Context) -> None:
        layout, settings, current = self.layout, context.scene.arbormorph, species.current()
        if current:
            paragraph(layout, context, current.name)
            button(layout, "sample", settings.sample, settings.look, large=True, icon="OUTLINER_OB_CURVES")
            draw_properties(layout.column(), settings.sample, names_of(VariationSettings))
        if not species.is_species(context.active_object):
            paragraph(layout, context, "Select a few trees of one kind.")
            button(layout, "fit", settings.fit, settings.look, large=not current, icon="EXPERIMENTAL")
        row = layout.row(align=True)
        button(row, "load_species", text="Load")
        if current:
            button(row, "save_species", text="Save")
        compare = button(row, "compare", settings.fit)
        if compare.hierarchy == "KEEP":  # the default of Learn Species, which shares these settings
            compare.hierarchy = "USUAL"


class OfSpecies(Part):
    bl_parent_id = "ARBORMORPH_PT_species"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return species.current() is not None


class ARBORMORPH_PT_explore(OfSpecies, bpy.types.Panel):
    bl_label = "Sliders"

    def draw(self, context: Context) -> None:
        layout, current = self.layout, species.current()
        if not current:
            return
        if problem := records.version_problem(current):
            paragraph(layout, context, problem)
            return
        draw_properties(layout.column(), current.arbormorph, ["method"])
        for sliders in (current.arbormorph.modes, sorted(current.arbormorph.examples, key=lambda slider: slider.name)):
            column = layout.column(align=True)
            for slider in sliders:
                column.prop(slider, "value", text=slider.name, slider=True, translate=False)
        button(layout, "bake", context.scene.arbormorph.look, icon="KEYINGSET")


class ARBORMORPH_PT_sampling(OfSpecies, bpy.types.Panel):
    bl_label = "New Trees"

    def draw(self, context: Context) -> None:
        own = names_of(SampleSettings, DirectionSettings, but=names_of(VariationSettings))
        draw_properties(self.layout.column(), context.scene.arbormorph.sample, own)


class ARBORMORPH_PT_learning(Part, bpy.types.Panel):
    bl_label = "Matching"
    bl_parent_id = "ARBORMORPH_PT_species"

    def draw(self, context: Context) -> None:
        draw_properties(self.layout.column(), context.scene.arbormorph.fit, names_of(MatchSettings))


CLASSES = (ARBORMORPH_PT_species, ARBORMORPH_PT_explore, ARBORMORPH_PT_sampling, ARBORMORPH_PT_learning)
