"""The adjacency lists of a cloud's graph, in compressed sparse rows."""

from typing import NamedTuple

from ..support.arrays import Floats, Ints
from .jit import kernel


class Links(NamedTuple):
    """Each point's edges: first those to its neighbours, up to `near_ends`, and then bridges over gaps."""

    offsets: Ints
    near_ends: Ints
    others: Ints
    costs: Floats


@kernel
def link_both_ways(firsts: Ints, seconds: Ints, costs: Floats, links: Links, cursors: Ints) -> None:
    """Add each edge at the cursors of both its ends, which advance."""
    for edge in range(len(costs)):
        for own, other in ((firsts[edge], seconds[edge]), (seconds[edge], firsts[edge])):
            links.others[cursors[own]] = other
            links.costs[cursors[own]] = costs[edge]
            cursors[own] += 1
