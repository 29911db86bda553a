from typing import Any

import bpy

from ..scene import materials, trees, undo
from .extract_skeleton import ReadingJob

REPORT = "arbormorph_report"


class ARBORMORPH_OT_inspect(ReadingJob, bpy.types.Operator):
    """Show how the active tree is read: a copy coloured by level, its measures, and what was skipped or guessed"""

    bl_idname = "arbormorph.inspect"
    bl_label = "Inspect"

    def finish(self, context: Any, result: Any) -> None:
        thing = trees.add_sleeve(f"{self.tree} Levels", result, 1 + 2 * (result.depths % materials.HUES))
        thing.show_in_front = True
        measures = [f"{name.replace('_', ' ').capitalize()}: {value:,.5g}" for name, value in result.measures().items()]
        thing[REPORT] = "\n".join([*measures, *(result.notes or ["Nothing was skipped or guessed."])])
        self.report({"INFO"}, f'"{self.tree}": {", ".join(measures)}')
        self.warn(self.tree, result.notes)
        undo.select([thing], thing)
