"""A morph's timing in a scene: the object that its change spreads from, or the vertex group that paints it."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Collection, Object

from ...core.morphing.timing import Painted, TimedLimb, Timing
from ...core.support.errors import ArbormorphError
from ..support import buffers, libraries, own_meshes
from . import members, pins


def capture_timing(trees: Sequence[Object | Collection], spread_from: str, group: str) -> Timing:
    """`trees` are those that the morph visits, in turn."""
    start = None
    if spread_from:
        marker = libraries.named(spread_from, bpy.data.objects)
        if marker is None:
            raise ArbormorphError(f'there is no object "{spread_from}" to spread from. Choose another, or none.')
        start = np.array(marker.matrix_world.translation)
    limbs = [
        TimedLimb(placed.leg, placed.places[0], pin.timing)
        for placed in pins.capture_pins(trees)
        if (pin := bpy.context.scene.arbormorph.pins[placed.number - 1]).use_timing
    ]
    return Timing(start, _painted(trees[0], group) if group else None, limbs)


def _painted(tree: Object | Collection, group: str) -> Painted:
    parts = [each for each in members.members_of_tree(tree).own if each.type == "MESH" and group in each.vertex_groups]
    if not parts:
        raise ArbormorphError(f'"{tree.name}" has no vertex group "{group}". Paint one for the timing, or choose none.')
    points = [buffers.to_world(each.matrix_world, buffers.positions_of(buffers.mesh_of(each))) for each in parts]
    return Painted(np.vstack(points), np.concatenate([own_meshes.weights_in(each, group) for each in parts]))
