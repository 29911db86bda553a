import bpy
from bpy.types import Context, Object

from ..core.support.errors import ArbormorphError
from ..scene.read import edited_skeletons, selection
from ..scene.support import records
from .common import copying
from .common.each_tree import Source, TreeSteps
from .common.editing import EditTree
from .common.job import Steps
from .common.properties import draw_properties, name_property


class ARBORMORPH_OT_apply_skeleton(EditTree, bpy.types.Operator):
    """Add a copy of a tree in the shape of its extracted skeleton, after you have edited that curve"""

    bl_idname = "arbormorph.apply_skeleton"
    bl_label = "Apply Skeleton"

    tree: name_property("Tree", "The tree; by default the one that the skeleton was extracted from")
    skeleton: name_property("Skeleton", "The curve that Extract Skeleton made; by default the active object")
    hide_source: copying.hide_property()

    def perform(self, context: Context) -> Steps:
        skeleton = selection.object_named_or_active(self.skeleton)
        self.skeleton = skeleton.name_full
        if not self.tree:
            self.tree = _tree_of(skeleton, context)
        return (yield from super().perform(context))

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        from ..core.workflows.edits import make_reshaped

        edited, matrix = edited_skeletons.capture(selection.object_named_or_active(self.skeleton))
        return (yield from self.edit(source, "Reshaped", make_reshaped, edited, matrix, surface="extracted"))

    def draw(self, context: Context) -> None:
        draw_properties(self.layout, self, ["hide_source"])


def _tree_of(skeleton: Object, context: Context) -> str:
    """The other selected object, or else the tree that it remembers."""
    others = [each.name_full for each in context.selected_objects if each != skeleton]
    name = others[0] if others else skeleton.get(records.EXTRACTED_FROM, "")
    if not name:
        raise ArbormorphError(
            f'"{skeleton.name}" is no extracted skeleton. Click the tree, then Shift-click its skeleton.'
        )
    return name
