"""A bounding volume hierarchy over triangles, for the kernels that search them."""

import numpy as np

from ..kernels.faces import Boxes
from ..support.arrays import Floats, Ints

_GRID_BITS = 10  # on each axis, for the Morton order of the triangles


def boxes_of(corners: Floats) -> tuple[Boxes, Ints]:
    """The hierarchy of (n, 3, 3) triangles, and the (n,) Morton order in which it holds them."""
    middles = corners.mean(axis=1) - corners.min(axis=(0, 1))
    cells = (middles / middles.max() * (2**_GRID_BITS - 1)).astype(np.int64)
    codes = sum(((cells[:, axis] >> bit) & 1) << (3 * bit + axis) for bit in range(_GRID_BITS) for axis in range(3))
    order = np.argsort(codes, kind="stable")
    corners = corners[order]
    half = 1 << (len(corners) - 1).bit_length()
    lows = np.full((2 * half, 3), np.inf)
    highs = np.full((2 * half, 3), -np.inf)
    lows[half : half + len(order)] = corners.min(axis=1)
    highs[half : half + len(order)] = corners.max(axis=1)
    while half := half // 2:
        lows[half : 2 * half] = lows[2 * half : 4 * half].reshape(-1, 2, 3).min(axis=1)
        highs[half : 2 * half] = highs[2 * half : 4 * half].reshape(-1, 2, 3).max(axis=1)
    return Boxes(lows, highs, corners), order
