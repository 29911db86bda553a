import bpy
from bpy.types import Context

from ..scene.output import plain, subjects
from ..scene.read import selection
from .common.each_tree import EachTree, Source, TreeSteps
from .common.properties import name_property


class ARBORMORPH_OT_make_plain(EachTree, bpy.types.Operator):
    """Copy the active morph or tree as one mesh whose leaves and animation Blender's own exporters keep"""

    bl_idname = "arbormorph.make_plain"
    bl_label = "Copy as Mesh"
    name_setting = "morph"

    morph: name_property("Morph", "The morph or tree; by default each selected one")

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        yield None
        copies, notes = plain.make_plain(selection.as_object(source))
        self.warn(source.name, notes)
        return copies

    def whole_of(self, source: Source) -> Source:
        return subjects.whole_of(selection.as_object(source))

    def draw(self, context: Context) -> None:
        pass
