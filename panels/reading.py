import bpy
from bpy.types import Context, Object, UILayout

from ..core.trees.roles import ROLE
from ..operators.inspect_tree import REPORT
from ..scene.support import records
from ..scene.support.own_materials import materials_on
from .base import STILL_TREES, Feature, Part, button, paragraph


class ARBORMORPH_PT_reading(Feature, Part, bpy.types.Panel):
    bl_label = "Inspect and Correct"
    icon = "VIEWZOOM"
    bl_parent_id = "ARBORMORPH_PT_edit"
    applies_to = STILL_TREES

    def draw(self, context: Context) -> None:
        layout, active = self.layout, context.active_object
        paragraph(layout, context, "See what counts as its trunk, limbs and leaves.")
        button(layout, "inspect", large=True, icon="VIEWZOOM")
        button(layout, "extract_skeleton", icon="CURVE_DATA")
        if active and records.has(active, REPORT):
            for line in active[REPORT].splitlines():
                paragraph(layout, context, line)
        elif active:
            button(layout, "split_grove", icon="MOD_EXPLODE")
            for part in ("root", "tip"):
                row = layout.row(align=True)
                row.prop(active.arbormorph, f"use_{part}")
                button(row, "mark", text="At Cursor").part = part.upper()
            layout.prop(active.arbormorph, "stand_up")
            _draw_roles(layout, context, active)


def _draw_roles(layout: UILayout, context: Context, wearer: Object) -> None:
    """A row for the selected faces in Edit Mode, and else one for each material."""
    rows = {each.name_full: each.get(ROLE, "auto") for each in materials_on(wearer) if each}
    for name, current in ({"": None} if context.mode == "EDIT_MESH" else rows).items():
        paragraph(layout, context, name or "Selected faces")
        row = layout.row(align=True)
        for role in ("auto", "wood", "foliage"):
            call = row.operator("arbormorph.mark_role", text=role.title(), depress=role == current)
            call.material, call.role = name, role.upper()


CLASSES = (ARBORMORPH_PT_reading,)
