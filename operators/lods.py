from typing import Any

import bpy
from bpy.types import Context

from ..core.support.settings import LodSettings
from ..scene.support import libraries
from .common.each_tree import EachTree, Source, TreeSteps
from .common.job import computed
from .common.properties import draw_properties, mixin, name_property, names_of, settings_of

Settings: Any = mixin(LodSettings)


class ARBORMORPH_OT_lods(EachTree, Settings, bpy.types.Operator):
    """Make levels of detail of the active tree, named as game engines expect"""

    bl_idname = "arbormorph.lods"
    bl_label = "Make LODs"

    tree: name_property("Tree", "The tree to simplify; by default each selected one")

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        from ..core.workflows.lods import make_lods
        from ..scene.build import lods
        from ..scene.output.billboards import add_billboard

        settings = settings_of(self, LodSettings)
        captured, armature = lods.capture(source), lods.armature_of(source)
        name, plain = source.name, lods.plain_name(source)
        rig = armature and libraries.identity_of(armature)
        levels, notes = yield from computed(make_lods, *captured, settings)
        stem = lods.free_stem(plain, settings.count)
        made = lods.add_levels(stem, levels, rig and rig.object())
        if settings.billboard:
            made.append(add_billboard(f"{stem}_LOD{len(made)}", made[0]))
        self.warn(name, notes)
        return [*made, made[0].parent]

    def whole_of(self, source: Source) -> Source:
        from ..scene.build import lods

        return lods.finest_of(source)

    def draw(self, context: Context) -> None:
        draw_properties(self.layout, self, names_of(LodSettings))
