"""How a skin's vertices hang on its stations. This module loads no numba."""

from typing import NamedTuple

from ..support.arrays import Floats, Ints

WOOD, CANOPY, LEAF = range(3)  # wood and a canopy bend; a leaf, a card or a fruit moves as a whole


class Anchors(NamedTuple):
    """The points that the stations move: a vertex of wood or canopy, with all that share its place, or a stalk.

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
