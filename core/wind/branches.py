"""How each branch answers the wind."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import TINY, Floats, Ints, evenly_mixed, sum_by, unit
from ..trees import hierarchy
from ..trees.tree import Tree

# A beam rings at a rate in proportion to radius / length². This is for leafy wood, with the tree taken as 10 m long,
# so that a tree sways alike in any units.
_RINGING = 20.0
_SLOWEST, _FASTEST = 0.3, 3.0  # swings a second
# Real broadleaves sway at 0.27 a second when 12 m high, and at 0.09 when 56 m.
TALL, TALL_RATE, TALL_POWER, SLOWEST_TRUNK = 12.0, 0.27, 0.71, 0.09
_USUAL_SLENDERNESS, _USUAL_GIVE = 50, 0.1  # a branch so many radii long bends by so many radians at strength 1
_LEAST_GIVE, MOST_GIVE = 0.05, 0.14
_TRUNK_GIVE = 0.75  # of a limb's: the crown shelters it
_ROOT_HEIGHT = 0.08  # of the extent: wood that never rises higher is a root


class BranchWind(NamedTuple):
    """A row for each branch."""

    pivots: Floats  # its base, from the tree's root
    parents: Ints
    levers: Floats  # unit vectors from the pivot to the middle of all that it carries
    loads: Floats  # the length of that wood
    phases: Floats  # from 0 to 1
    rates: Floats  # swings a second
    gives: Floats  # radians by which it bends at strength 1; 0 for a root
    flutter: Floats  # from 0 on the trunk to 1 on the quickest twigs

    @property
    def stiffness(self) -> Floats:
        """From 0 for the most supple to 1 for what never moves."""
        return 1 - self.gives / MOST_GIVE


def branch_wind(tree: Tree) -> BranchWind:
    parents, firsts = tree.parents, tree.offsets[:-1]
    spans = hierarchy.max_of_subtree(parents, tree.start_distances + tree.lengths) - tree.start_distances
    spans = np.maximum(spans, TINY + 1e-6 * spans[0])
    slenderness = (spans / np.maximum(np.maximum.reduceat(tree.radii, firsts), 1e-6 * spans)).clip(1e-3)
    rates = (_RINGING / slenderness * spans[0] / spans).clip(_SLOWEST, _FASTEST)
    gives = (_USUAL_GIVE * np.sqrt(slenderness / _USUAL_SLENDERNESS)).clip(_LEAST_GIVE, MOST_GIVE)
    gives[0] *= _TRUNK_GIVE

    points = tree.points - tree.points[0]
    tops = hierarchy.max_of_subtree(parents, np.maximum.reduceat(points[:, 2], firsts))
    if not tree.lies_flat and tops[0] > tree.height / 2:
        gives[tops < _ROOT_HEIGHT * tree.extent] = 0

    loads = hierarchy.sum_of_subtree(parents, tree.lengths)
    moments = sum_by(tree.owners, points * tree.steps[:, None], len(tree))
    carried = np.column_stack([hierarchy.sum_of_subtree(parents, column) for column in moments.T])
    levers = unit(carried - points[firsts] * loads[:, None])
    flutter = (rates - rates[0]).clip(0) / max(_FASTEST - rates[0], TINY)
    if tree.height > TALL:
        rates[0] = min(rates[0], max(TALL_RATE * (TALL / tree.height) ** TALL_POWER, SLOWEST_TRUNK))
    return BranchWind(points[firsts], parents, levers, loads, evenly_mixed(len(tree)), rates, gives, flutter)
