import bpy
from bpy.types import Context

from ..core.support.settings import LodSettings
from ..operators.common.properties import draw_properties, names_of
from .base import STILL_TREES, Feature, Part, button


class ARBORMORPH_PT_lods(Feature, Part, bpy.types.Panel):
    bl_label = "Levels of Detail"
    icon = "MOD_DECIM"
    bl_parent_id = "ARBORMORPH_PT_export"
    applies_to = STILL_TREES

    def draw(self, context: Context) -> None:
        layout, settings = self.layout, context.scene.arbormorph.lods
        button(layout, "lods", settings, large=True, icon="MOD_DECIM")
        draw_properties(layout.column(), settings, names_of(LodSettings))


CLASSES = (ARBORMORPH_PT_lods,)
