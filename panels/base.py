"""What all panels share."""

import textwrap
from typing import Any


class Sidebar:
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Arbormorph"


def button(layout: Any, operator: str, settings: Any = None, large: bool = False, **look: Any) -> Any:
    """A button that runs an operator with the panel's settings."""
    row = layout.row()
    row.scale_y = 1.4 if large else 1
    call = row.operator(f"arbormorph.{operator}", **look)
    for name in settings.bl_rna.properties.keys() if settings else ():
        if name != "rna_type" and name in call.bl_rna.properties:
            setattr(call, name, getattr(settings, name))
    return call


def paragraph(layout: Any, context: Any, text: str) -> None:
    """Text wrapped to the sidebar's width, since labels are clipped."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in textwrap.wrap(text, max(int(context.region.width / context.preferences.system.ui_scale / 7.4) - 4, 12)):
        column.label(text=line, translate=False)
