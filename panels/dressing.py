import bpy
from bpy.types import Context

from ..core.support.settings import LookSettings
from ..operators.common.properties import draw_properties, names_of
from ..scene.build import species
from .base import TREES, Feature, Part, paragraph
from .morph import active_morph


class ARBORMORPH_PT_dressing(Feature, Part, bpy.types.Panel):
    bl_label = "Bark and Leaves"
    icon = "MATERIAL"
    bl_parent_id = "ARBORMORPH_PT_edit"
    applies_to = TREES

    def draw(self, context: Context) -> None:
        active = context.active_object
        own = active_morph(context) or (active if species.is_species(active) else None)
        paragraph(self.layout, context, f"For {own.name}" if own else "For the next trees that you make")
        draw_properties(
            self.layout.column(),
            (own or context.scene).arbormorph.look,
            names_of(LookSettings, but=["output"] if own else []),
        )


CLASSES = (ARBORMORPH_PT_dressing,)
