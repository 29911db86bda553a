"""A bounding volume hierarchy over triangles, for the kernels that search them."""

import numpy as np

from ..kernels.faces import Boxes
from ..support.arrays import Floats, Ints, bounds_of, indices

_GRID_BITS = 10  # on each axis
_INDEX_BITS = 32  # a plain sort of codes with their indices is faster than a stable argsort


def morton_order(points: Floats) -> Ints:
    """Of (n, 3) points, so that those which follow each other are mostly near."""
    low, high = bounds_of(points)
    spread = sum(((indices(2**_GRID_BITS) >> bit) & 1) << (3 * bit) for bit in range(_GRID_BITS))
    codes = np.zeros(len(points), np.int64)
    for axis in range(3):
        cells = (points[:, axis] - low[axis]) / ((high - low).max() or 1) * (2**_GRID_BITS - 1)
        codes |= np.take(spread, cells.astype(np.int64)) << axis
    return np.sort(codes << _INDEX_BITS | indices(len(points))) & (2**_INDEX_BITS - 1)


def boxes_of(corners: Floats) -> tuple[Boxes, Ints]:
    """The hierarchy of (n, 3, 3) triangles, and the (n,) Morton order in which it holds them."""
    order = morton_order((corners[:, 0] + corners[:, 1] + corners[:, 2]) / 3)
    corners = corners.take(order, axis=0)
    half = 1 << (len(corners) - 1).bit_length()
    lows = np.full((2 * half, 3), np.inf)
    highs = np.full((2 * half, 3), -np.inf)
    for bounds, extreme in ((lows, np.minimum), (highs, np.maximum)):
        leaves = bounds[half : half + len(order)]
        extreme(corners[:, 0], corners[:, 1], out=leaves)
        extreme(leaves, corners[:, 2], out=leaves)
    while half := half // 2:
        lows[half : 2 * half] = np.minimum(lows[2 * half : 4 * half : 2], lows[2 * half + 1 : 4 * half : 2])
        highs[half : 2 * half] = np.maximum(highs[2 * half : 4 * half : 2], highs[2 * half + 1 : 4 * half : 2])
    return Boxes(lows, highs, corners), order
