from typing import Any

import bpy
import numpy as np
from bpy import props
from bpy.types import Context

from ..core.support.settings import LookSettings, MorphSettings, TimingSettings
from ..scene.build import recipes
from ..scene.read import selection
from ..scene.read.titles import title_of
from .common import grid
from .common.job import Job, Steps, computed
from .common.morphing import capture_morph, chosen_trees
from .common.properties import draw_redo_panel, mixin, settings_of
from .morph import Trees

Settings: Any = mixin(MorphSettings, TimingSettings, LookSettings)


class ARBORMORPH_OT_inbetweens(Job, Trees, Settings, bpy.types.Operator):
    """Lay out still trees along the active morph, or from the selected tree to the active one"""

    bl_idname = "arbormorph.inbetweens"
    bl_label = "In-betweens"

    count: props.IntProperty(
        name="Count", description="How many trees, the two ends included", default=5, min=1, soft_max=30
    )

    def perform(self, context: Context) -> Steps:
        from ..core.workflows.morphs import make_inbetweens

        grid.check_count(self.count)
        active, is_told = context.active_object, self.source or self.target
        if not is_told and len(selection.selected_trees()) < 2 and recipes.is_morph(active):
            sources, holder, grows = recipes.inputs_of(active), active.arbormorph.morph, active.arbormorph.grows
        else:
            sources, holder, grows = chosen_trees(self), self, False
        look = settings_of(self, LookSettings)
        request = capture_morph(sources, holder, look, grows, look.surface)
        times = np.linspace(0, 1, self.count).tolist() if self.count > 1 else [0.5]
        name = f"{title_of(sources[0])} to {title_of(sources[-1])} Step"
        trees = yield from computed(make_inbetweens, request, times)
        yield from grid.lay_out(name, trees, columns=self.count)

    def draw(self, context: Context) -> None:
        draw_redo_panel(self, ["count"], LookSettings)
