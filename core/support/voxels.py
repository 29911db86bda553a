"""Thinning points to one in each voxel."""

import numpy as np

from .arrays import Array, Floats, Ints

_FINEST = 2**-17  # of the extent, so that a voxel's number fits 64 bits


def box_of(points: Array) -> tuple[Array, Array]:
    """The lowest and the highest corner. Column by column is several times as fast as along an axis."""
    return np.array([column.min() for column in points.T]), np.array([column.max() for column in points.T])


def one_in_each(points: Floats, width: float, groups: Ints | None = None) -> Ints:
    """The first point in each voxel; with `groups`, the first of each group there."""
    local = points - box_of(points)[0]
    cells = (local / max(width, _FINEST * local.max(), 1e-300)).astype(np.int64)
    keys = cells[:, 0]
    for column in (cells[:, 1], cells[:, 2], *(() if groups is None else (groups.astype(np.int64),))):
        keys = keys * (int(column.max()) + 1) + column
    return np.unique(keys, return_index=True)[1]


def kept_in_thinning(points: Floats, width: float, most: int) -> Ints:
    """One point in each voxel of that width, or of a larger one, so that no more than `most` are left."""
    kept = one_in_each(points, width)
    while len(kept) > most:
        width *= max((len(kept) / most) ** 0.4, 1.1)
        kept = kept[one_in_each(points[kept], width)]
    return kept


def thinned(points: Floats, width: float, most: int) -> Floats:
    """The points that are `kept_in_thinning`."""
    return points[kept_in_thinning(points, width, most)]
