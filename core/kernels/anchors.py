"""How a skin's vertices hang on its stations. This module loads no numba."""

from typing import NamedTuple

from ..support.arrays import Floats, Ints

# Wood and a canopy bend; a leaf, a card or a fruit moves as a whole.
# ROOT is wood that stays in the ground. It appears only in a result's binding, never in `Anchors`.
WOOD, CANOPY, LEAF, ROOT = range(4)


class Anchors(NamedTuple):
    """The points that the stations move: a vertex of wood or canopy, with all that coincide with it, or a stalk.

    With n stations, handle i < n moves, turns and thickens with station i, handle n + i only moves with it, and
    handle 2n is the ground.
    """

    points: Floats
    handles: Ints  # (anchors, k)
    weights: Floats  # (anchors, k), which sum to 1
    kinds: Ints
    stations: Ints  # the station after which it lies, on the branch that it belongs to
    fractions: Floats  # how far towards the next station
    hubs: Ints  # what it shrinks to: wood to its ring, by number; a canopy to an anchor; a leaf to itself
