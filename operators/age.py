from typing import Any

import bpy
from bpy.types import Context

from ..core.support.settings import AgeSettings, LookSettings
from .common import copying
from .common.each_tree import Source, TreeSteps
from .common.editing import EditTree
from .common.properties import (
    draw_redo_panel,
    mixin,
    name_property,
    settings_of,
)

Settings: Any = mixin(AgeSettings, LookSettings)


class ARBORMORPH_OT_age(EditTree, Settings, bpy.types.Operator):
    """Add a younger or an older copy of the active tree, with its own bark and leaves"""

    bl_idname = "arbormorph.age"
    bl_label = "Age"

    tree: name_property("Tree", "The tree; by default each selected one")
    hide_source: copying.hide_property()

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        from ..core.workflows.edits import make_aged

        age = settings_of(self, AgeSettings).age
        look = settings_of(self, LookSettings)
        return (yield from self.edit(source, f"Age {age:.2g}", make_aged, age, look, surface=look.surface))

    def draw(self, context: Context) -> None:
        draw_redo_panel(self, ["age", "leaf_amount", "hide_source"], LookSettings)
