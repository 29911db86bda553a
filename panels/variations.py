import bpy
from bpy.types import Context

from ..core.support.settings import DirectionSettings, VariationSettings
from ..operators.common.properties import draw_properties, names_of
from .base import STILL_TREES, Feature, Part, Sidebar, button

_FIRST = ["count", "variety"]


class ARBORMORPH_PT_variations(Feature, Sidebar, bpy.types.Panel):
    bl_label = "Variations"
    icon = "DUPLICATE"
    bl_parent_id = "ARBORMORPH_PT_populate"
    applies_to = STILL_TREES

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, context.scene.arbormorph
        button(layout, "variations", settings.sample, settings.look, large=True, icon="OUTLINER_OB_CURVES")
        draw_properties(layout.column(), settings.sample, _FIRST)


class ARBORMORPH_PT_shaping(Part, bpy.types.Panel):
    bl_label = "Age and Shape"
    bl_parent_id = "ARBORMORPH_PT_variations"

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, context.scene.arbormorph
        draw_properties(layout.column(), settings.sample, names_of(VariationSettings, DirectionSettings, but=_FIRST))
        button(layout, "symmetrize", settings.look, icon="MOD_MIRROR")


CLASSES = (ARBORMORPH_PT_variations, ARBORMORPH_PT_shaping)
