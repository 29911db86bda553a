import bpy
from bpy.types import Context

from ..core.support.settings import ScatterSettings
from ..operators.common.directing import draw_shapes
from ..operators.common.properties import draw_properties, names_of
from ..scene.build import forests, species
from ..scene.support import records
from .base import Part, Sidebar, button, paragraph


def _is_forest_active(context: Context) -> bool:
    return bool(context.active_object and records.has(context.active_object, forests.KEY))


class ARBORMORPH_PT_forest(Sidebar, bpy.types.Panel):
    bl_label = "Forest"

    def draw(self, context: Context) -> None:
        layout = self.layout
        settings = context.scene.arbormorph
        if _is_forest_active(context):
            paragraph(layout, context, "Change it in its modifier.")
            button(layout, "make_real", icon="OUTLINER_OB_MESH")
            return
        current = species.current()
        paragraph(layout, context, "1. Select trees of one kind.")
        button(layout, "fit", settings.fit, settings.look, large=not current, icon="EXPERIMENTAL")
        paragraph(layout, context, "2. Click the ground.")
        planting = layout.column()
        planting.active = bool(current or settings.scatter.species)
        button(planting, "scatter", settings.scatter, settings.look, large=bool(current), icon="PARTICLES")
        draw_properties(planting, settings.scatter, ["count"])


class ARBORMORPH_PT_planting(Part, bpy.types.Panel):
    bl_label = "Planting"
    bl_parent_id = "ARBORMORPH_PT_forest"

    def draw(self, context: Context) -> None:
        layout = self.layout
        settings = context.scene.arbormorph.scatter
        if _is_forest_active(context):
            paragraph(layout, context, "For the next forest")
        draw_properties(layout.column(), settings, names_of(ScatterSettings, but="count"))
        draw_shapes(layout.column(), settings)


CLASSES = (ARBORMORPH_PT_forest, ARBORMORPH_PT_planting)
