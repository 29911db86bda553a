"""The best warp between two branches, by dynamic programming over eight pairs at once.

A branch is `samples` cells of constant q. A warp is a path of steps through the grid of cell corners, and its
score is the inner product of the first branch with the warped second.
"""

from functools import cache
from itertools import pairwise
from math import sqrt
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints
from .jit import helper, inlined, kernel
from .lanes import WIDTH, aligned, fma, gather, larger, load, spread, store

STEPS = np.array([(1, 1), (1, 2), (2, 1), (1, 3), (3, 1), (2, 3), (3, 2)])
_MARGIN = 3  # rows and columns before the grid, so that every step has a place to come from
_HALF, _THIRD, _SIXTH, _TWO_THIRDS = sqrt(1 / 2), sqrt(1 / 3), sqrt(1 / 6), sqrt(2 / 3)


def _pieces() -> tuple[Ints, Floats]:
    """For each step and each of its up to four pieces: the two cells that it overlaps, and its fraction of the step."""
    cells, fractions = np.zeros((len(STEPS), 4, 2), np.int64), np.zeros((len(STEPS), 4))
    for step, (down, across) in enumerate(STEPS):
        cuts = sorted({*range(0, 7, 6 // down), *range(0, 7, 6 // across)})
        for piece, (start, end) in enumerate(pairwise(cuts)):
            cells[step, piece] = start * down // 6, start * across // 6
            fractions[step, piece] = (end - start) / 6
    return cells, fractions


_CELLS, _FRACTIONS = _pieces()
_WEIGHTS = _FRACTIONS * np.sqrt(STEPS.prod(axis=1))[:, None]


class Grid(NamedTuple):
    """One thread's room for the programme."""

    samples: int
    dimensions: int
    bands: Ints  # (samples + 1, 2): the corners of each row whose cell, up and to the left, a whole path can cross
    starts: Ints  # (2, WIDTH): where each lane's two branches start in their packed arrays
    cells: Floats
    products: Floats
    scores: Floats


@cache
def bands(samples: int) -> Ints:
    rows, columns = np.mgrid[: samples + 1, : samples + 1]
    reached = (rows <= 3 * columns) & (columns <= 3 * rows)
    usable = reached & reached[::-1, ::-1]
    crossed = np.zeros_like(usable)
    for (down, across), cells in zip(STEPS, _CELLS, strict=True):
        i, j = np.nonzero(usable[:-down, :-across] & usable[down:, across:])
        for row, column in cells:
            crossed[i + row + 1, j + column + 1] = True
    return np.column_stack([crossed.argmax(axis=1), samples + 1 - crossed[:, ::-1].argmax(axis=1)])


def _padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


def new_grid(samples: int, dimensions: int) -> Grid:
    side = samples + 1 + _MARGIN
    scores = aligned(side * side, -np.inf)
    scores.reshape(side, side, WIDTH)[_MARGIN, _MARGIN] = 0
    cells = aligned(2 * _padded(samples * dimensions))
    return Grid(
        samples, dimensions, bands(samples), np.zeros((2, WIDTH), np.int64), cells, aligned(side * side), scores
    )


def pack(q: Floats) -> Floats:
    """(branches, samples, dimensions) to float32 rows of whole lanes."""
    packed = np.zeros((len(q), _padded(q[0].size)), np.float32)
    packed[:, : q[0].size] = q.reshape(len(q), -1)
    return packed


@helper
def _corner(samples: int, row: int, column: int) -> int:
    return ((row + _MARGIN) * (samples + 1 + _MARGIN) + column + _MARGIN) * WIDTH


@helper
def fill_grid(grid: Grid, qa: Floats, qb: Floats) -> int:
    """Score the pairs in `grid.starts`. Returns where in `grid.scores` their eight results are."""
    samples, dimensions, size = grid.samples, grid.dimensions, qa.shape[1]
    if samples == 16 and dimensions == 3:  # the default gets a copy in which all offsets are constants
        return _fill(grid, qa, qb, np.int64(16), np.int64(3), np.int64(48))
    return _fill(grid, qa, qb, samples, dimensions, size)


@inlined
def _fill(grid: Grid, qa: Floats, qb: Floats, samples: int, dimensions: int, size: int) -> int:
    _, _, limits, starts, cells, products, scores = grid
    starts_a, starts_b = starts[0], starts[1]
    for column in range(0, size, WIDTH):
        gather(qa, column, starts_a, cells, column * WIDTH)
        gather(qb, column, starts_b, cells, (size + column) * WIDTH)
    left, up, cell = WIDTH, (samples + 1 + _MARGIN) * WIDTH, dimensions * WIDTH
    for row in range(1, samples + 1):
        origin = _corner(samples, row, 0)
        a = (row - 1) * cell
        x, y, z = load(cells, a), load(cells, a + WIDTH), load(cells, a + 2 * WIDTH)
        # Neighbours to the left are carried in registers. Left of the band they count for nothing.
        first, b = limits[row, 0], size * WIDTH + (limits[row, 0] - 1) * cell
        at = origin + first * WIDTH
        here = beside = tall = spread(0.0)
        above, corner = load(products, at - up - left), load(products, at - up - 2 * left)
        for _ in range(first, limits[row, 1]):
            far, far_corner, beside, corner, tall_beside = beside, corner, here, above, tall
            here = fma(x, load(cells, b), fma(y, load(cells, b + WIDTH), z * load(cells, b + 2 * WIDTH)))
            if dimensions == 4:
                here = fma(load(cells, a + 3 * WIDTH), load(cells, b + 3 * WIDTH), here)
            store(products, at, here)
            above = load(products, at - up)
            wide, tall = here + beside, here + above
            s11 = load(scores, at - up - left) + here
            s12 = fma(_HALF, wide, load(scores, at - up - 2 * left))
            s21 = fma(_HALF, tall, load(scores, at - 2 * up - left))
            s13 = fma(_THIRD, wide + far, load(scores, at - up - 3 * left))
            s31 = fma(_THIRD, tall + load(products, at - 2 * up), load(scores, at - 3 * up - left))
            s23 = fma(_SIXTH, tall_beside, load(scores, at - 2 * up - 3 * left))
            s23 = fma(_TWO_THIRDS, here + far_corner, s23)
            s32 = fma(_SIXTH, above + corner, load(scores, at - 3 * up - 2 * left))
            s32 = fma(_TWO_THIRDS, here + load(products, at - 2 * up - left), s32)
            store(scores, at, larger(larger(larger(s11, s12), larger(s21, s13)), larger(s31, larger(s23, s32))))
            at, b = at + WIDTH, b + cell
    return _corner(samples, samples, samples)


@helper
def _fill_from(grid: Grid, qa: Floats, qb: Floats, pairs: Ints, first: int) -> int:
    for lane in range(WIDTH):
        pair = min(first + lane, len(pairs) - 1)
        grid.starts[0, lane] = pairs[pair, 0] * qa.shape[1]
        grid.starts[1, lane] = pairs[pair, 1] * qa.shape[1]
    return fill_grid(grid, qa, qb)


@kernel
def warp_scores(grid: Grid, qa: Floats, qb: Floats, pairs: Ints, scores: Floats) -> None:
    """The best score of each of the (k, 2) pairs of packed branches."""
    for first in range(0, len(pairs), WIDTH):
        result = _fill_from(grid, qa, qb, pairs, first)
        for lane in range(min(WIDTH, len(pairs) - first)):
            scores[first + lane] = grid.scores[result + lane]


@helper
def _last_step(grid: Grid, lane: int, row: int, column: int) -> int:
    """The step by which the best path arrives at a corner; the diagonal wins a tie."""
    best, chosen = -np.inf, 0
    for step in range(len(STEPS)):
        i, j = row - STEPS[step, 0], column - STEPS[step, 1]
        score = float(grid.scores[_corner(grid.samples, i, j) + lane])
        for piece in range(4):
            cell = _corner(grid.samples, i + 1 + _CELLS[step, piece, 0], j + 1 + _CELLS[step, piece, 1])
            score += _WEIGHTS[step, piece] * grid.products[cell + lane]
        if score > best:
            best, chosen = score, step
    return chosen


@kernel
def warp_paths(
    grid: Grid, packed: tuple[Floats, Floats], q: tuple[Floats, Floats], pairs: Ints, warps: Floats, warped: Floats
) -> float:
    """Trace each pair's best warp, and return the sum of |qa - qb∘γ|², in float64 and free of cancellation.

    `warps` (k, samples + 1) gets γ at the first branch's corners. `warped` (k, samples, dimensions), zero on entry,
    gets qb∘γ averaged over the first branch's cells.
    """
    qa, qb = q
    samples, cost = grid.samples, 0.0
    for pair in range(len(pairs)):
        if pair % WIDTH == 0:
            _fill_from(grid, packed[0], packed[1], pairs, pair)
        a, b, row, column = pairs[pair, 0], pairs[pair, 1], samples, samples
        warps[pair, samples] = 1.0
        while row > 0:
            step = _last_step(grid, pair % WIDTH, row, column)
            down, across = STEPS[step, 0], STEPS[step, 1]
            row, column = row - down, column - across
            for k in range(down):
                warps[pair, row + k] = (column + k * across / down) / samples
            stretch = sqrt(across / down)
            for piece in range(4):
                weight = _FRACTIONS[step, piece] * down
                if weight > 0:
                    i, j = row + _CELLS[step, piece, 0], column + _CELLS[step, piece, 1]
                    for axis in range(grid.dimensions):
                        value = stretch * qb[b, j, axis]
                        difference = qa[a, i, axis] - value
                        warped[pair, i, axis] += weight * value
                        cost += weight * difference * difference
    return cost
