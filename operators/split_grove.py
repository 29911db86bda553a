import bpy
from bpy.types import Context

from ..core.meshing.tree_mesh import from_the_ground
from ..scene.build.tree_objects import add_tree
from ..scene.read import reading
from ..scene.read.titles import title_of
from ..scene.support import geometry
from .common.each_tree import EachTree, Source, TreeSteps
from .common.job import computed
from .common.properties import name_property


class ARBORMORPH_OT_split_grove(EachTree, bpy.types.Operator):
    """Copy each of the trees in the active object to an object of its own, in a new collection"""

    bl_idname = "arbormorph.split_grove"
    bl_label = "Split Grove"

    tree: name_property("Grove", "An object or a collection; by default each selected tree")

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        from ..core.workflows.new_trees import split_grove

        name, title = source.name, title_of(source)
        tree_meshes = yield from computed(split_grove, reading.capture(source, "auto"))
        home = geometry.new_collection(f"{title} Trees")
        trees = [
            add_tree(f"{name} {number}", from_the_ground(tree_mesh), collection=home)
            for number, tree_mesh in enumerate(tree_meshes, 1)
        ]
        return trees

    def draw(self, context: Context) -> None:
        pass
