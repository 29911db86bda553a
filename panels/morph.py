from typing import Any

import bpy

from ..core.settings import MorphSettings, ShotSettings
from ..operators.properties import draw_properties, names_of
from ..scene import animation, selection
from .base import Part, Sidebar, button, paragraph


class ARBORMORPH_PT_morph(Sidebar, bpy.types.Panel):
    bl_label = "Morph"

    def draw(self, context: Any) -> None:
        layout, settings, active = self.layout, context.scene.arbormorph.morph, context.active_object
        chosen = selection.selected_trees()
        if len(chosen) > 1:
            paragraph(layout, context, " → ".join(thing.name for thing in chosen[:8]))
        elif active and animation.SLIDER in active:
            layout.prop(active, animation.SLIDER_PATH, text="Morph", slider=True)
        else:
            paragraph(layout, context, "Select a tree, then Shift-click the one it should become.")
        button(layout, "morph", settings, context.scene.arbormorph.look, large=True, icon="SHAPEKEY_DATA")
        draw_properties(layout.column(), context.scene.arbormorph.look, ["output"])
        draw_properties(layout.column(), settings, names_of(ShotSettings))


class ARBORMORPH_PT_matching(Part, bpy.types.Panel):
    bl_label = "Matching"
    bl_parent_id = "ARBORMORPH_PT_morph"

    def draw(self, context: Any) -> None:
        draw_properties(self.layout, context.scene.arbormorph.morph, names_of(MorphSettings))


CLASSES = (ARBORMORPH_PT_morph, ARBORMORPH_PT_matching)
