import bpy
from bpy.types import Context

from ..scene.build import real_trees
from ..scene.read import selection
from .common.each_tree import EachTree, Source, TreeSteps
from .common.properties import name_property


class ARBORMORPH_OT_make_real(EachTree, bpy.types.Operator):
    """Turn the active forest's trees into objects that can be moved one by one, and hide the forest"""

    bl_idname = "arbormorph.make_real"
    bl_label = "Make Real"
    name_setting = "forest"

    forest: name_property("Forest", "The forest; by default each selected one")

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        yield None
        trees, notes = real_trees.make_real(selection.as_object(source))
        self.warn(source.name, notes)
        return trees

    def draw(self, context: Context) -> None:
        pass
