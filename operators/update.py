from dataclasses import replace

import bpy
import numpy as np
from bpy.types import Context

from ..core.support.settings import LookSettings
from ..scene.build import recipes
from ..scene.read import selection
from ..scene.support import libraries
from .common.each_tree import EachTree, Source, TreeSteps
from .common.job import computed
from .common.morphing import capture_morph
from .common.properties import name_property, settings_of


class ARBORMORPH_OT_update(EachTree, bpy.types.Operator):
    """Make the active morph again from its trees, pins and settings. Its materials, modifiers and keys stay"""

    bl_idname = "arbormorph.update"
    bl_label = "Update"
    name_setting = "morph"

    morph: name_property("Morph", "The morph; by default each selected one")

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        from ..core.workflows.morphs import make_morph
        from ..scene.build.morphs import update_morph

        morph_object = selection.as_object(source)
        sources, recipe = recipes.inputs_of(morph_object), morph_object.arbormorph
        libraries.check_editable(morph_object)
        identity = libraries.identity_of(morph_object)
        look = replace(settings_of(recipe.look, LookSettings), output=morph_object.type.lower())
        look = recipes.with_library_leaves(morph_object, look)
        request = capture_morph(sources, recipe.morph, look, recipe.grows)
        path, tree_mesh = yield from computed(make_morph, request)
        morph_object = identity.object()
        recipe = morph_object.arbormorph
        self.warn(morph_object.name, update_morph(morph_object, path, tree_mesh, recipe.morph.show_matches))
        morph_object.location = morph_object.location[:] + tree_mesh.origin - np.array(recipe.origin)
        recipe.origin = tree_mesh.origin
        return [morph_object]

    def draw(self, context: Context) -> None:
        pass
