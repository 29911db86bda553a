import bpy
from bpy.types import Collection, Context, Object

from ..core.support.errors import ArbormorphError
from ..scene.build import attachments
from ..scene.read import members, selection, stand_ins
from ..scene.support import libraries, records
from .common.copying import tree_meant_by
from .common.job import Action
from .common.properties import name_property


class ARBORMORPH_OT_attach(Action, bpy.types.Operator):
    """Make the selected objects follow the nearest limb of the active tree, through its morph and its wind"""

    bl_idname = "arbormorph.attach"
    bl_label = "Attach to Limb"

    tree: name_property("Tree", "A morph, or a tree with wind; by default the active object")
    object: name_property("Object", "What is to follow it; by default the other selected objects")

    def act(self, context: Context) -> None:
        chosen = selection.find(self.tree) if self.tree else context.active_object
        if chosen is None:
            raise ArbormorphError("nothing is active. Select the object, then Shift-click the tree.")
        tree = selection.as_object(tree_meant_by(chosen))
        guests = self._guests(context, {chosen, tree})
        records.check_versions(tree, *tree.children)
        for guest in guests:
            libraries.check_editable(guest)
            if guest in stand_ins.lineage(tree):
                raise ArbormorphError(f'"{guest.name}" is the tree, or its parent. Choose another object.')
        context.view_layer.update()
        inputs = filter(None, (entry.tree or entry.group for entry in tree.arbormorph.inputs))
        parts = {part for each in inputs for part in members.members_of_tree(each).own}
        attachments.attach(tree, guests)
        for guest in parts.intersection(guests):
            self.warn(guest.name, ["It counted as a part of a source. If the morph shows a copy, press Update."])

    def _guests(self, context: Context, skipped: set[Object | Collection]) -> list[Object]:
        if self.object:
            return [selection.as_object(selection.find(self.object))]
        others = [each for each in context.selected_objects if each not in skipped]
        if not others:
            raise ArbormorphError("there is nothing to attach. Select the object, then Shift-click the tree.")
        return [each for each in others if not any(above in others for above in stand_ins.lineage(each)[1:])]

    def draw(self, context: Context) -> None:
        pass
