import bpy
import numpy as np
from bpy.types import Context

from ..core.support.errors import counted
from ..core.trees.tree import Tree
from ..scene.build import curves
from ..scene.build.tree_objects import add_roles
from ..scene.read import reading
from ..scene.read.titles import title_of
from ..scene.support import materials
from .common.each_tree import EachTree, Source, TreeSteps
from .common.job import computed
from .common.properties import name_property

REPORT = "arbormorph_report"


class ARBORMORPH_OT_inspect(EachTree, bpy.types.Operator):
    """Show how the active tree is read: its levels in colour, guides in grey, its wood and foliage, and all guesses"""

    bl_idname = "arbormorph.inspect"
    bl_label = "Inspect"

    tree: name_property("Tree", "An object or a collection; by default each selected tree")

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:

        name, title = source.name, title_of(source)
        tree = yield from computed(reading.capture(source, "auto"))
        colours = np.where(tree.is_guide, materials.GREY, materials.hue_of(tree.depths))
        sleeve = curves.add_sleeve(f"{title} Levels", tree, colours)
        sleeve.show_in_front = True
        measures = [f"{key.replace('_', ' ').capitalize()}: {value:,.5g}" for key, value in tree.measures().items()]
        if tree.skin.patches:
            add_roles(f"{title} Wood and Foliage", tree)
            measures += _roles_in_words(tree)
        sleeve[REPORT] = "\n".join([*measures, *(tree.notes or ["Nothing was skipped or guessed."])])
        self.report({"INFO"}, f'"{name}": {", ".join(measures)}')
        self.warn(name, tree.notes)
        return [sleeve]

    def draw(self, context: Context) -> None:
        pass


def _roles_in_words(tree: Tree) -> list[str]:
    bound, lines = tree.skin.patches[0].bound, []
    for role, faces in (("Wood", ~bound.is_foliage), ("Foliage", bound.is_foliage)):
        names = sorted({bound.mesh.materials[slot].name for slot in set(bound.mesh.face_materials[faces].tolist())})
        listed = f" ({'; '.join(names)})" if any(names) else ""
        lines.append(f"{role}: {counted(int(faces.sum()), 'face')}{listed}")
    return [*lines, f"Guides: {int(tree.is_guide.sum())}"]
