import bpy
from bpy.types import Context

from ..scene.build.tree_objects import add_tree
from ..scene.read import reading, selection
from ..scene.support import geometry, rollback
from .common.job import Job, Steps, computed
from .common.properties import name_property


class ARBORMORPH_OT_split_grove(Job, bpy.types.Operator):
    """Copy each of the trees in the active object to an object of its own, in a new collection"""

    bl_idname = "arbormorph.split_grove"
    bl_label = "Split Grove"

    tree: name_property("Grove", "An object or a collection; by default the active object")

    def perform(self, context: Context) -> Steps:
        from ..core.workflows.new_trees import split_grove

        grove = selection.named_or_active(self.tree)
        name = grove.name
        tree_meshes = yield from computed(split_grove, reading.capture(grove, "auto"))
        home = geometry.new_collection(f"{name} Trees")
        trees = [
            add_tree(f"{name} {number}", tree_mesh, collection=home) for number, tree_mesh in enumerate(tree_meshes, 1)
        ]
        rollback.select(trees, trees[0])

    def draw(self, context: Context) -> None:
        pass
