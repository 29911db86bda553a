from typing import Any

import bpy
import numpy as np
from bpy.types import Context

from ..core.support.settings import PruneSettings
from .common import copying
from .common.each_tree import Source, TreeSteps
from .common.editing import EditTree
from .common.properties import draw_properties, mixin, name_property, settings_of

Settings: Any = mixin(PruneSettings)


class ARBORMORPH_OT_prune(EditTree, Settings, bpy.types.Operator):
    """Add a copy of the active tree without the limb at the 3D cursor"""

    bl_idname = "arbormorph.prune"
    bl_label = "Prune"

    tree: name_property("Tree", "The tree; by default each selected one")
    point: bpy.props.FloatVectorProperty(
        name="Point", description="Where to cut, in the world; by default at the 3D cursor", subtype="TRANSLATION",
        options={"SKIP_SAVE"},
    )  # fmt: skip
    hide_source: copying.hide_property()

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        from ..core.workflows.edits import make_pruned

        if not self.properties.is_property_set("point"):
            self.point = context.scene.cursor.location
        return (
            yield from self.edit(source, "Pruned", make_pruned, np.array(self.point), settings_of(self, PruneSettings))
        )

    def draw(self, context: Context) -> None:
        draw_properties(self.layout, self, ["cut", "point", "hide_source"])
