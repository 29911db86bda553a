"""A bounding volume hierarchy over triangles, for the kernels that search them."""

import numpy as np

from ..kernels.faces import Boxes
from ..support.arrays import Floats, Ints, indices

_GRID_BITS = 10  # on each axis


def morton_order(points: Floats) -> Ints:
    """Of (n, 3) points, so that those which follow each other are mostly near."""
    points = points - points.min(axis=0)
    cells = (points / (points.max() or 1) * (2**_GRID_BITS - 1)).astype(np.int64)
    spread = sum(((indices(2**_GRID_BITS) >> bit) & 1) << (3 * bit) for bit in range(_GRID_BITS))
    return np.argsort(np.take(spread, cells) @ (1, 2, 4), kind="stable")


def boxes_of(corners: Floats) -> tuple[Boxes, Ints]:
    """The hierarchy of (n, 3, 3) triangles, and the (n,) Morton order in which it holds them."""
    order = morton_order((corners[:, 0] + corners[:, 1] + corners[:, 2]) / 3)
    corners = corners[order]
    by_corner = corners.transpose(1, 0, 2).copy()  # numpy reduces a first axis far faster
    half = 1 << (len(corners) - 1).bit_length()
    lows = np.full((2 * half, 3), np.inf)
    highs = np.full((2 * half, 3), -np.inf)
    lows[half : half + len(order)] = by_corner.min(axis=0)
    highs[half : half + len(order)] = by_corner.max(axis=0)
    while half := half // 2:
        lows[half : 2 * half] = np.minimum(lows[2 * half : 4 * half : 2], lows[2 * half + 1 : 4 * half : 2])
        highs[half : 2 * half] = np.maximum(highs[2 * half : 4 * half : 2], highs[2 * half + 1 : 4 * half : 2])
    return Boxes(lows, highs, corners), order
