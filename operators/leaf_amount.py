import bpy
from bpy.types import Context

from .common import copying
from .common.each_tree import Source, TreeSteps
from .common.editing import EditTree
from .common.properties import draw_properties, name_property


class ARBORMORPH_OT_leaf_amount(EditTree, bpy.types.Operator):
    """Add a copy of the active tree with fewer or more of its own leaves"""

    bl_idname = "arbormorph.leaf_amount"
    bl_label = "Leaf Amount"

    tree: name_property("Tree", "The tree; by default each selected one")
    amount: bpy.props.FloatProperty(
        name="Amount", description="0 is none, 1 as they are, and 2 double", default=0.5, min=0, max=2, subtype="FACTOR"
    )
    hide_source: copying.hide_property()

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        from ..core.workflows.edits import make_with_leaf_amount

        return (yield from self.edit(source, f"Leaves {self.amount:.0%}", make_with_leaf_amount, self.amount))

    def draw(self, context: Context) -> None:
        draw_properties(self.layout, self, ["amount", "hide_source"])
