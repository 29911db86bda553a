from typing import Any

import bpy
from bpy.types import Context

from ..core.support.files import check_output
from ..core.support.settings import CompareSettings
from .common.groups import capture_group
from .common.job import Steps, computed
from .common.properties import (
    draw_redo_panel,
    mixin,
    name_property,
    settings_of,
)
from .common.saving import Saving, glob_property

Settings: Any = mixin(CompareSettings)


class ARBORMORPH_OT_compare(Saving, Settings, bpy.types.Operator):
    """Save how alike the selected trees, or a collection's, are: a CSV of distances and clusters, and an SVG plot"""

    bl_idname = "arbormorph.compare"
    bl_label = "Compare"
    extensions = (".csv",)

    collection: name_property("Collection", "The trees; by default the selected ones, or the active one's collection")
    filter_glob: glob_property(extensions)

    def perform(self, context: Context) -> Steps:
        from ..core.workflows.examples import compare_group

        group, settings, path = capture_group(self.collection), settings_of(self, CompareSettings), self.path
        check_output(path, [path.with_suffix(".svg")])
        comparison, warnings = yield from computed(compare_group, group, settings)
        comparison.save(path)
        self.warn("", warnings)
        self.report({"INFO"}, f"Saved {path.name} and {path.with_suffix('.svg').name}")

    def draw(self, context: Context) -> None:
        draw_redo_panel(self, ["weights", "rotation", "scale"], CompareSettings)
