from typing import cast

import bpy
from bpy.types import Context, Curve

from ..scene.build import curves
from ..scene.read import edited_skeletons, reading
from ..scene.read.titles import title_of
from ..scene.support import records
from .common.each_tree import EachTree, Source, TreeSteps
from .common.job import computed
from .common.properties import name_property


class ARBORMORPH_OT_extract_skeleton(EachTree, bpy.types.Operator):
    """Add the active tree's skeleton as an editable curve, with its radii"""

    bl_idname = "arbormorph.extract_skeleton"
    bl_label = "Extract Skeleton"

    tree: name_property("Tree", "An object or a collection; by default each selected tree")

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        name, title = source.name, title_of(source)
        full_name = source.name_full
        tree = yield from computed(reading.capture(source))
        skeleton = curves.add_curve_tree(f"{title} Skeleton", tree)
        edited_skeletons.label(cast(Curve, skeleton.data), tree)
        skeleton[records.EXTRACTED_FROM] = full_name
        self.warn(name, tree.notes)
        return [skeleton]

    def draw(self, context: Context) -> None:
        pass
