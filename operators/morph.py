from typing import Any

import bpy

from ..core import tasks
from ..core.errors import ArbormorphError
from ..core.settings import LookSettings, MorphSettings, ShotSettings
from ..scene import reading, selection, undo
from .job import Job, Work
from .properties import draw_properties, mixin, name_property, names_of, settings_of, values_of

Settings: Any = mixin(ShotSettings, MorphSettings, LookSettings)


class ARBORMORPH_OT_morph(Job, Settings, bpy.types.Operator):
    """Make an animated tree that turns from the selected tree into the active one, branch for branch"""

    bl_idname = "arbormorph.morph"
    bl_label = "Morph"

    source: name_property("Source", "The first tree; by default the selected one")
    target: name_property("Target", "The last tree; by default the active one")

    def prepare(self, context: Any) -> Work:
        others = [thing.name for thing in selection.selected_trees() if thing.name not in (self.source, self.target)]
        target = self.target or (others.pop() if others else "")
        source = self.source or (others.pop(0) if others else "")
        if not (source and target):
            found = f'only "{source or target}" is chosen' if source or target else "nothing is selected"
            raise ArbormorphError(
                f"a morph needs two trees, and {found}. Select the source, then Shift-click the target."
            )
        self.source, self.target = source, target
        shot, settings = settings_of(self, ShotSettings), values_of(self, MorphSettings)
        look = settings_of(self, LookSettings)
        readings = [reading.capture(selection.find(name)) for name in (source, target)]

        def work() -> Any:
            from ..core.flipbook import moving
            from ..core.geodesic import morph

            with tasks.stage("Reading trees", 0, 0.3):
                trees = tasks.in_parallel(lambda read: read(), readings)
            with tasks.stage("", 0.3, 0.6):
                path = morph(*trees, **settings)
            with tasks.stage("", 0.6, 1):
                return path, moving(path, look), shot

        return work

    def finish(self, context: Any, result: Any) -> None:
        from ..scene.morphs import add_morph

        thing = add_morph(f"{self.source} to {self.target}", *result)
        for name, tree in zip((self.source, self.target), result[0].trees, strict=True):
            self.warn(name, tree.notes)
        undo.select([thing], thing)

    def draw(self, context: Any) -> None:
        draw_properties(self.layout, self, [*names_of(ShotSettings), *names_of(LookSettings), *names_of(MorphSettings)])
