import bpy
from bpy.types import Context

from .base import SELECTED, Part, button


class ARBORMORPH_PT_export(Part, bpy.types.Panel):
    bl_label = "Export"
    applies_to = SELECTED

    def draw(self, context: Context) -> None:
        layout = self.layout
        button(layout, "export_morph", large=True, icon="EXPORT")
        column = layout.column(align=True)
        button(column, "make_plain", icon="MESH_DATA")
        button(column, "export_tree", icon="CURVE_DATA")
        button(column, "mark_assets", icon="ASSET_MANAGER")


CLASSES = (ARBORMORPH_PT_export,)
