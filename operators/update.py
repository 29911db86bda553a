from dataclasses import replace

import bpy
import numpy as np
from bpy.types import Context, Object

from ..core.support.errors import ArbormorphError
from ..core.support.settings import LookSettings
from ..scene.build import forests, recipes, stands
from ..scene.read import selection
from ..scene.support import compat, libraries, records
from .common.each_tree import EachTree, Source, TreeSteps
from .common.job import computed
from .common.morphing import capture_morph
from .common.planting import grown_stand, mix_of
from .common.properties import name_property, settings_of


class ARBORMORPH_OT_update(EachTree, bpy.types.Operator):
    """Make the active morph or forest again from its trees and settings. Its modifiers and keys stay"""

    bl_idname = "arbormorph.update"
    bl_label = "Update"
    name_setting = "morph"

    morph: name_property("Morph", "The morph or forest; by default each selected one")

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        from ..core.workflows.morphs import make_morph
        from ..scene.build.morphs import update_morph

        morph_object = selection.as_object(source)
        if records.is_forest(morph_object):
            return (yield from self._replant(morph_object))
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

    def _replant(self, forest: Object) -> TreeSteps:
        forests.variants_of(forest)
        mix = mix_of(forest)
        libraries.check_editable(forest)
        identity = libraries.identity_of(forest)
        recipe = forest.arbormorph
        terrain = compat.get_input(forests.modifier_of(forest), "Terrain")
        if terrain is None:
            raise ArbormorphError(f'"{forest.name}" has lost its ground. Choose a Terrain in its modifier.')
        look = settings_of(recipe.look, LookSettings)
        stand, trees = yield from grown_stand(forest.name, terrain, mix, recipe.scatter, look, forest)
        forest = identity.object()
        stands.replant(forest, stand, trees)
        self.warn(forest.name, stand.notes)
        return [forest]

    def draw(self, context: Context) -> None:
        pass
