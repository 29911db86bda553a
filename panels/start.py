import bpy
from bpy.types import Context

from ..operators import rescale
from ..operators.common import engine, progress
from .base import Sidebar, button, kind_selected, paragraph


class ARBORMORPH_PT_start(Sidebar, bpy.types.Panel):
    bl_label = "Trees"
    bl_options = {"HIDE_HEADER"}  # so that progress and problems can be neither folded nor dragged away

    def draw(self, context: Context) -> None:
        layout = self.layout
        engine.start_soon()
        if engine.problem:
            box = layout.box().box()  # one box lets the viewport shine through the text
            box.alert = True
            paragraph(box, context, engine.problem)
        elif engine.note:
            paragraph(layout.box().box(), context, engine.note)
        if context.mode != "OBJECT":
            paragraph(layout, context, "Switch to Object Mode to use Arbormorph.")
        for run in progress.running:
            layout.progress(factor=run.progress.fraction, text=run.progress.label)
        is_empty = all(each.type in {"CAMERA", "LIGHT"} for each in context.scene.objects)
        if is_empty:
            paragraph(layout, context, "Start with some trees.")
        elif kind_selected(context) == "nothing":
            paragraph(layout, context, "Click a tree to see what you can do with it.")
        column = layout.column(align=True)
        button(column, "add_examples", large=is_empty, icon="ADD").dressed = True
        button(column, "import_file", icon="IMPORT")
        if offer := rescale.offer_for(context.active_object):
            box = layout.box().box()
            paragraph(box, context, offer.problem)
            button(box, "rescale", text=f"Fix Size: {offer.new_height}", icon="ERROR")


CLASSES = (ARBORMORPH_PT_start,)
