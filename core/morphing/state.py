"""A morph at one time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import Floats, Ints, lerp_at
from ..trees.tree import Tree


@dataclass(frozen=True, eq=False)
class State:
    """`weights` is (slots, trees). `scales` is (trees,): the morph's size now, over each tree's own."""

    time: float
    pose: Tree
    weights: Floats
    scales: Floats

    @cached_property
    def points(self) -> Floats:
        """The pose's, from its root."""
        return self.pose.points - self.pose.points[0]

    def progress(self, leg: int) -> float:
        """0 until that leg starts, and 1 once it has ended."""
        return float(np.clip(self.time * (len(self.scales) - 1) - leg, 0, 1))

    def slot_progress(self, leg: int) -> Floats:
        """As `progress`, for the shape of each slot."""
        return self.weights[:, leg + 1 :].sum(axis=1).clip(0, 1)

    def points_at(self, places: Floats) -> Floats:
        """(n, 3) from the root. A place is the index of a point, plus the fraction of the way to the next."""
        return lerp_at(self.points, *split_places(places, len(self.points)))

    def radii_at(self, places: Floats) -> Floats:
        return lerp_at(self.pose.radii, *split_places(places, len(self.points)))


def split_places(places: Floats, count: int) -> tuple[Ints, Floats]:
    """The `index` and `weight` of `lerp_at`, among so many points."""
    index = np.minimum(places.astype(np.int64), count - 2)
    return index, places - index
