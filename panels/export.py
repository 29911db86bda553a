import bpy
from bpy.types import Context

from .base import Part, button, paragraph


class ARBORMORPH_PT_export(Part, bpy.types.Panel):
    bl_label = "Export"

    def draw(self, context: Context) -> None:
        layout = self.layout
        paragraph(layout, context, "Select trees, morphs or forests.")
        button(layout, "export_morph", large=True, text="Export", icon="EXPORT")
        column = layout.column(align=True)
        button(column, "make_plain", icon="MESH_DATA")
        button(column, "export_tree", text="Export Skeleton", icon="CURVE_DATA")
        button(column, "mark_assets", icon="ASSET_MANAGER")


CLASSES = (ARBORMORPH_PT_export,)
