from typing import Any

import bpy

from ..operators import job
from .base import Sidebar, button


class ARBORMORPH_PT_trees(Sidebar, bpy.types.Panel):
    bl_label = "Trees"

    def draw(self, context: Any) -> None:
        layout = self.layout
        for run in job.running:
            layout.progress(factor=run.fraction, text=f"{run.label} (Esc cancels)")
        button(layout, "add_examples", icon="ADD")
        row = layout.row(align=True)
        button(row, "import_tree", text="Import", icon="IMPORT")
        button(row, "export_tree", text="Export", icon="EXPORT")


CLASSES = (ARBORMORPH_PT_trees,)
