"""Dart throwing for trees of many sizes, on a uniform grid."""

from math import inf, sqrt
from typing import NamedTuple

from ..support.arrays import Floats, Ints
from .jit import helper, kernel

_TRIES = 24  # free places among which a tree takes the best
_MOST_TRIES = 400


class Discs(NamedTuple):
    """A row for each tree, in the order of planting."""

    places: Floats  # (n, 2)
    trunks: Floats  # the radius that no other trunk may enter
    crowns: Floats  # radii
    heights: Floats
    tolerances: Floats  # the cost at which it takes a place at once
    kinds: Ints  # its pool


class Pools(NamedTuple):
    """Random places, those of each kind together. Each is tried in turn, round and round."""

    places: Floats  # (n, 2)
    rooms: Floats  # the distance to the nearest wall
    offsets: Ints
    cursors: Ints


class Grid(NamedTuple):
    """Linked lists of the trees in each cell, which is as wide as any two trees reach. There is an empty border."""

    heads: Ints  # (columns, rows), -1 at first
    nexts: Ints
    cell: float
    upper_layer: float  # taller trees keep their crowns apart, and lower ones keep out from under those


@helper
def _cost(discs: Discs, tree: int, x: float, y: float, grid: Grid) -> float:
    cost = 0.0
    column, row = int(x / grid.cell), int(y / grid.cell)
    for near in range(9):
        other = grid.heads[column + near // 3 - 1, row + near % 3 - 1]
        while other >= 0:
            distance = sqrt((discs.places[other, 0] - x) ** 2 + (discs.places[other, 1] - y) ** 2)
            if distance <= discs.trunks[tree] + discs.trunks[other]:
                return inf
            reach = discs.crowns[tree] + discs.crowns[other]
            if distance < reach:
                if discs.heights[tree] >= grid.upper_layer:
                    cost += (1 - distance / reach) ** 2
                elif discs.heights[other] >= grid.upper_layer and distance < discs.crowns[other]:
                    cost += 1 - distance / discs.crowns[other]
            other = grid.nexts[other]
    return cost


@kernel
def place_discs(discs: Discs, pools: Pools, grid: Grid, chosen: Ints) -> None:
    """Write each tree's place, and its row of the pools or -1 into `chosen`. One of kind -1 has its place already."""
    for tree in range(len(chosen)):
        kind = discs.kinds[tree]
        least = inf
        free = 0
        chosen[tree] = -1
        for _ in range(_MOST_TRIES if kind >= 0 else 0):
            row = pools.offsets[kind] + pools.cursors[kind] % (pools.offsets[kind + 1] - pools.offsets[kind])
            pools.cursors[kind] += 1
            if pools.rooms[row] < discs.crowns[tree]:
                continue
            cost = _cost(discs, tree, pools.places[row, 0], pools.places[row, 1], grid)
            free += cost < inf
            if cost < least:
                least = cost
                chosen[tree] = row
            if least <= discs.tolerances[tree] or free == _TRIES:
                break
        if chosen[tree] >= 0:
            discs.places[tree, 0] = pools.places[chosen[tree], 0]
            discs.places[tree, 1] = pools.places[chosen[tree], 1]
        if chosen[tree] >= 0 or kind < 0:
            column, row = int(discs.places[tree, 0] / grid.cell), int(discs.places[tree, 1] / grid.cell)
            grid.nexts[tree] = grid.heads[column, row]
            grid.heads[column, row] = tree
