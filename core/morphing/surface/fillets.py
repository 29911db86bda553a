"""Fillets at the forks of the shared bark, so that a limb grows out of its parent wherever it has slid to."""

import numpy as np

from ...support.arrays import TINY, Floats, Ints, dot, lerp_at, norm, unit
from ..state import State
from .rings import Rings

_STOUT = 0.3  # of the parent's radius: a thinner limb gets none
_FEWEST_SIDES = 6  # nor does a tube too coarse to show one
_SEARCH = 4.0  # along a limb, in the sum of its radius and its parent's: the rings that a fillet can reach
_MOST_NEARNESS = 1.5  # it goes on widening beneath the bark, so that it has no rim where the parent bends away
# In radii of the limb:
_WIDTH = 2.0  # how far from the parent's bark it reaches
_BELOW = 0.8  # how far it runs down that bark
_ABOVE = 0.3  # and up, in the crotch
# In radii of the parent:
_INNER = 0.5  # the most that a limb's own is where it starts
_DEEPEST = 0.5  # the furthest from the axis that its tube starts


class Fillets:
    """`vertices` are those of the grid that move."""

    def __init__(self, rings: Rings, ring_slots: Ints, halfway: State) -> None:
        pose = halfway.pose
        tubes = rings.tubes
        slots = ring_slots[tubes.offsets[:-1]]
        radii = pose.radii[pose.offsets[slots]]
        girths = lerp_at(pose.radii, *pose.locate(pose.parents[slots].clip(0), pose.attachments[slots]))
        is_stout = (pose.parents[slots] >= 0) & (radii > _STOUT * girths) & (tubes.sides >= _FEWEST_SIDES)
        distances = norm(halfway.points_at(rings.places) - halfway.points[pose.offsets[ring_slots]])
        is_near = distances < (_SEARCH * (radii + girths) * is_stout)[rings.ring_tubes]
        self.vertices = np.flatnonzero(is_near[tubes.vertex_points[: tubes.ring_starts[-1]]])
        self._rings = tubes.vertex_points[self.vertices]
        self._limbs = ring_slots[self._rings]
        self._places = rings.places[self._rings]
        self._is_base = self._places == rings.places[tubes.offsets[rings.ring_tubes[self._rings]]]

    def offsets(self, state: State, vertices: Floats, spokes: Floats, ring_radii: Floats) -> Floats:
        """(n, 3) for the marked `vertices`, from (n, 3) positions and unit spokes of those, and each ring's radius."""
        pose = state.pose
        limbs, rows = np.unique(self._limbs, return_inverse=True)
        hosts = pose.parents[limbs]
        attachments = pose.attachments[limbs]
        forks = pose.locate(hosts, attachments)
        girths = lerp_at(pose.radii, *forks)
        step = girths / np.maximum(pose.lengths[hosts], TINY)
        below = lerp_at(state.points, *pose.locate(hosts, (attachments - 2 * step).clip(0, 1)))
        above = lerp_at(state.points, *pose.locate(hosts, (attachments + 2 * step).clip(0, 1)))
        centres = lerp_at(state.points, *forks)
        downwards = unit(below - centres)[rows]
        upwards = unit(above - centres)[rows]
        relative = vertices - centres[rows]
        girths = girths[rows]
        radii = np.minimum(ring_radii[self._rings], girths)
        # Deep inside, a limb as thick as its parent would break through the parent's sides.
        depths = (1 - norm(state.points_at(self._places) - centres[rows]) / np.maximum(girths + radii, TINY)).clip(0)
        offsets = -(ring_radii[self._rings] - _INNER * girths).clip(0)[:, None] * depths[:, None] * spokes
        for axis, length in ((downwards, _BELOW), (upwards, _ABOVE)):
            heights = norm(relative - dot(relative, axis).clip(0)[:, None] * axis) - girths
            nearness = (1 - heights / np.maximum(_WIDTH * radii, TINY)).clip(0, _MOST_NEARNESS) ** 2
            offsets += (length * radii * nearness * dot(spokes, axis).clip(0))[:, None] * axis
        # A limb that its artist began beside the axis would show the end of its tube.
        gaps = (state.points[pose.offsets[limbs]] - centres)[rows]
        excess = (1 - _DEEPEST * girths / np.maximum(norm(gaps), TINY)).clip(0)
        return offsets - (self._is_base * excess)[:, None] * gaps
