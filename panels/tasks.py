"""The tasks by which the sidebar is arranged, beside Export. Each holds the panels that apply to the selection."""

import bpy
from bpy.types import Context

from .base import SELECTED, Part, Sidebar


class Task:
    def draw(self, context: Context) -> None:
        pass


class ARBORMORPH_PT_populate(Task, Sidebar, bpy.types.Panel):
    bl_label = "Populate"


class ARBORMORPH_PT_animate(Task, Sidebar, bpy.types.Panel):
    bl_label = "Animate"
    applies_to = SELECTED


class ARBORMORPH_PT_edit(Task, Part, bpy.types.Panel):
    bl_label = "Edit"
    applies_to = SELECTED


CLASSES = (ARBORMORPH_PT_populate, ARBORMORPH_PT_animate, ARBORMORPH_PT_edit)
