"""A leg of a morph, as its surface sees it: the two trees, and when each place on them changes."""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import TINY, Bools, Floats
from ...surfaces.visibility import END_WIDTH, with_blend_range, with_visibility
from ...trees.mesh import Material, Mesh
from ...trees.path_sums import summed_from_root
from ...trees.tree import Tree
from ..growth import Growth
from ..state import State, split_places
from ..timing import led
from .own import OwnSurface

_MOST_SPREAD = 0.4  # of the leg, between the first place to change its material and the last: none changes abruptly
_LAST_ARRIVAL = 0.67  # of the leg


@dataclass(frozen=True, eq=False)
class End:
    """One of a morph's trees.

    Attributes:
        tree: The tree itself.
        state: The morph when it has reached the tree.
        surface: Its own, if it has any.
        exists: (points of the pose,), whether it has that branch.
        is_guide: (points of the pose,), whether that is a guide there.
    """

    tree: Tree
    state: State
    surface: OwnSurface | None
    exists: Bools
    is_guide: Bools

    @property
    def has_wood(self) -> Bools:
        """At each point of the pose."""
        return self.exists & ~self.is_guide

    @property
    def own_wood(self) -> bool:
        """Whether it has faces for that wood."""
        return bool(self.surface and (self.surface.face_pieces < 0).any())

    @property
    def bark(self) -> Material | None:
        return self.tree.skin.bark


@dataclass(frozen=True, eq=False)
class Leg:
    """The way from tree `index` to the next.

    Attributes:
        index: Its number.
        count: The number of the morph's legs.
        ends: Its two trees.
        halfway: The morph in its middle.
        starts: (points of the pose,), the fraction of the leg at which each starts to change.
        stagger: The latest of those.
        growths: For each end, the limbs that the other lacks; None if they have no growth front.
        bark_lead: The setting.
        leaves_lead: The setting.
        suffix: Ends the names of the second tree's layers.
        sprouts: Whether it grows from nothing.
    """

    index: int
    count: int
    ends: tuple[End, End]
    halfway: State
    starts: Floats
    stagger: float
    growths: tuple[Growth | None, Growth | None]
    bark_lead: float
    leaves_lead: float
    suffix: str
    sprouts: bool

    def time_at(self, progress: Floats | float) -> Floats:
        """The Morph value at a fraction of the leg."""
        return (self.index + np.asarray(progress)) / self.count

    def starts_at(self, places: Floats) -> Floats:
        return self.starts[split_places(places, len(self.starts))[0]]

    def arrivals_along_guides(self, side: int) -> Floats:
        """For each point of the pose: how far from one tree the morph is when wood, extending along that tree's
        guides, gets there. It is 0 where there is no such wait, and 1 if it never does."""
        end = self.ends[side]
        other = self.ends[1 - side]
        pose = other.state.pose
        if not end.is_guide.any():
            return np.zeros(len(pose.points))
        distances = summed_from_root(pose, pose.steps * end.is_guide) * ~end.has_wood
        distances *= _LAST_ARRIVAL / max((distances * other.has_wood).max(), TINY)
        return np.where(end.is_guide, np.where(other.has_wood, distances.clip(1e-6), 1), distances)

    def blend_ranges(self, places: Floats) -> Floats:
        """(2, n): the fractions of the leg between which a material, or a lump of canopy, changes at those places."""
        spread = min(self.stagger, _MOST_SPREAD)
        starts = self.starts_at(places) * (spread / self.stagger if spread else 0)
        return np.array([starts, starts + 1 - spread])

    def foliage_progress(self, state: State, ranges: Floats) -> Floats:
        """From 0 to 1 through each of the `blend_ranges`."""
        return led(((state.progress(self.index) - ranges[0]) / (ranges[1] - ranges[0])).clip(0, 1), self.leaves_lead)

    def with_blend(self, mesh: Mesh, places: Floats, lead: Floats | float) -> Mesh:
        """With the times at which the material changes at each vertex."""
        return with_blend_range(mesh, self.time_at(self.blend_ranges(places)), led(np.array(0.5), lead))

    def shown_between(self, mesh: Mesh, start: Floats | float | None = 0, end: Floats | float | None = 0) -> Mesh:
        """Visible within the leg but not at its two trees, less those fractions of it at each side.

        None includes that tree. The next leg, if there is one, then takes over.
        """
        first = self.time_at(0) - END_WIDTH if start is None else self.time_at(start) + END_WIDTH
        last = self.time_at(1) - END_WIDTH if end is None else self.time_at(1 - end) - END_WIDTH
        if end is None and self.index + 1 == self.count:
            last = self.time_at(1) + END_WIDTH
        return with_visibility(mesh, first, last)

    def shown_on_one_side(self, mesh: Mesh, side: int, swaps: Floats, is_swapped: Bools) -> Mesh:
        """As `shown_between`. Marked faces show only between one tree and their `swaps`, fractions of the leg."""
        times = [self.time_at(0) + END_WIDTH, self.time_at(1) - END_WIDTH]
        times[1 - side] = np.where(is_swapped, self.time_at(swaps), times[1 - side])
        return with_visibility(mesh, *times)
