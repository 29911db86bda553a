from typing import Any

import bpy
import numpy as np
from bpy.types import Context

from ..core.support.errors import ArbormorphError
from ..core.support.settings import FrameSettings, LookSettings
from ..scene.build import animation, sliders, species
from ..scene.build.tree_objects import add_tree
from ..scene.support import rollback
from .common.job import Job, Steps, computed
from .common.properties import (
    draw_redo_panel,
    mixin,
    name_property,
    names_of,
    settings_of,
)

Settings: Any = mixin(FrameSettings, LookSettings)
_MOST_FRAMES = 10_000


class ARBORMORPH_OT_bake(Job, Settings, bpy.types.Operator):
    """Turn the keyed sliders of the active species into a tree with shape keys, which plays without the add-on"""

    bl_idname = "arbormorph.bake"
    bl_label = "Bake Sliders"

    species: name_property("Species", "The species; by default the active one")

    def perform(self, context: Context) -> Steps:
        from ..core.workflows.sliders import bake_sliders

        keyed = species.named_or_current(self.species)
        for name in names_of(FrameSettings):
            if not self.properties.is_property_set(name, ghost=False):
                setattr(self, name, getattr(context.scene, name))
        frames, look = settings_of(self, FrameSettings), settings_of(self, LookSettings)
        if frames.frame_end - frames.frame_start > _MOST_FRAMES:
            raise ArbormorphError(f"at most {_MOST_FRAMES:,} frames can be baked. Shorten the range.")
        weights = sliders.weights_over(keyed, range(frames.frame_start, frames.frame_end + 1))
        if not np.ptp(weights, axis=0).any():
            raise ArbormorphError(
                f'no slider of "{keyed.name}" changes in these frames. Hover over one and press I to key it.'
            )
        name, matrix, method = species.plain_name(keyed), keyed.matrix_world.copy(), keyed.arbormorph.method.lower()
        tree_mesh = yield from computed(bake_sliders, species.model_of(keyed), weights, method, look)
        baked = add_tree(f"{name} Baked", tree_mesh)
        baked.matrix_world = matrix
        animation.key_slider(baked, frames.frame_start, frames.frame_end)
        rollback.select([baked], baked)

    def draw(self, context: Context) -> None:
        draw_redo_panel(self, names_of(FrameSettings), LookSettings)
