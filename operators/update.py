from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..core.errors import ArbormorphError
from ..core.settings import LookSettings
from ..scene import recipes, selection, undo
from .job import Job, Work
from .morphing import capture_shot
from .properties import name_property, settings_of


class ARBORMORPH_OT_update(Job, bpy.types.Operator):
    """Make the active morph again from its trees, pins and settings. Its materials, modifiers and keys stay"""

    bl_idname = "arbormorph.update"
    bl_label = "Update"

    morph: name_property("Morph", "The morph; by default the active one")

    def prepare(self, context: Any) -> Work:
        thing = selection.named_or_active(self.morph)
        things, recipe, identity = recipes.inputs_of(thing), thing.arbormorph, thing.session_uid
        look = replace(settings_of(recipe.look, LookSettings), output=thing.type.lower())
        build = capture_shot(things, recipe.morph, look, recipe.grows)
        return lambda: (identity, *build())

    def finish(self, context: Any, result: Any) -> None:
        from ..scene.morphs import update_morph

        identity, path, book = result
        thing = next((each for each in bpy.data.objects if each.session_uid == identity), None)
        if thing is None or thing.library:
            raise ArbormorphError("the morph has been deleted, or belongs to another file.")
        update_morph(thing, path, book, thing.arbormorph.morph.show_matches)
        thing.location = thing.location[:] + book.origin - np.array(thing.arbormorph.origin)
        thing.arbormorph.origin = book.origin
        undo.select([thing], thing)

    def draw(self, context: Any) -> None:
        pass
