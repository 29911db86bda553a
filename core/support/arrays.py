"""Array types, and helpers for ragged arrays: rows of unequal length laid end to end, with their offsets."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]
Array = NDArray[Any]

TINY = 1e-300
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def indices(count: int) -> Ints:
    """`np.arange` in 64 bits. On Windows numpy 1 would give 32, where the product of two indices overflows."""
    return np.arange(count, dtype=np.int64)


def read_only(values: Array) -> Array:
    """For a kernel's input, without a copy. numba compiles apart for arrays that are frozen, as a tree's are."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def pair_keys(first: Ints, second: Ints, count: int) -> Ints:
    """One number for each pair of indices, of which the second is below `count`."""
    return first.astype(np.int64, copy=False) * count + second


def offsets_of(counts: ArrayLike) -> Ints:
    """(n,) row lengths to (n + 1,) offsets."""
    return np.concatenate([[0], np.cumsum(counts, dtype=np.int64)])


def owners_of(offsets: Ints) -> Ints:
    """The row of each element."""
    return np.repeat(indices(len(offsets) - 1), np.diff(offsets))


def ranges(starts: Ints, counts: Ints) -> Ints:
    """`arange(start, start + count)` for each row, end to end."""
    offsets = offsets_of(counts)
    return indices(offsets[-1]) + np.repeat(starts - offsets[:-1], counts)


def ranks(counts: Ints) -> Ints:
    """Each element's place in its own row."""
    return ranges(np.zeros_like(counts), counts)


def take_rows(offsets: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The elements of the given rows, and their new offsets."""
    counts = offsets[rows + 1] - offsets[rows]
    return ranges(offsets[rows], counts), offsets_of(counts)


def best_of_each(groups: Ints, costs: Array) -> Ints:
    """The index of the cheapest element of every group that occurs, in the order of the groups."""
    count = groups.max(initial=-1) + 1
    least, first = np.full(count, np.inf), np.full(count, len(groups), np.int64)
    np.minimum.at(least, groups, costs.astype(float))
    cheapest = np.flatnonzero(~(costs > least[groups]))
    np.minimum.at(first, groups[cheapest], cheapest)
    return first[first < len(groups)]


def grouped(keys: Ints) -> tuple[Ints, Ints]:
    """As `np.unique`'s index and inverse. Where a key and its position fit in one integer, a plain sort does it."""
    bits = len(keys).bit_length()
    if not len(keys) or keys.min() < 0 or int(keys.max()) >> (63 - bits):
        order = np.argsort(keys, kind="stable")
        in_order = keys.take(order)
    else:
        packed = keys.astype(np.int64) << bits
        packed |= indices(len(keys))
        packed.sort()
        order = packed & ((1 << bits) - 1)
        in_order = packed >> bits
    is_new = np.ones(len(keys), bool)
    np.not_equal(in_order[1:], in_order[:-1], out=is_new[1:])
    groups = np.empty(len(keys), np.int64)
    groups[order] = np.cumsum(is_new, dtype=np.int64) - 1
    return order[is_new], groups


def bounds_of(points: Floats) -> Floats:
    """(2, d), the least and the greatest of (n, d) points. numpy is several times slower along a short axis."""
    return np.array([[column.min() for column in points.T], [column.max() for column in points.T]])


def sum_by(groups: Ints, values: Array, count: int) -> Floats:
    """Sum (n, ...) values into (count, ...) groups."""
    columns = values.reshape(len(values), int(np.prod(values.shape[1:]))).T
    sums = np.stack([np.bincount(groups, column, count) for column in columns], axis=1)
    return sums.reshape(count, *values.shape[1:]).astype(float)


def renumbering(kept: Ints, count: int) -> Ints:
    """Old index to new after keeping `kept`. What is dropped maps to -1, and so does -1 itself."""
    new = np.full(count + 1, -1, np.int64)
    new[kept] = np.arange(len(kept))
    return new


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def norm(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Unit vectors; zero stays zero."""
    return vectors / np.maximum(norm(vectors), TINY)[..., None]


def perpendicular(vectors: Floats) -> Floats:
    """Some unit vector at right angles to each."""
    return unit(np.cross(vectors, np.eye(3)[np.abs(vectors).argmin(axis=-1)]))


def lerp_at(values: Array, index: Ints, fraction: Floats) -> Floats:
    """The value at `fraction` of the way from `values[index]` to `values[index + 1]`."""
    fraction = fraction.reshape(fraction.shape + (1,) * (values.ndim - 1))
    first = values.take(index, axis=0)
    return first + fraction * (values.take(index + 1, axis=0) - first)


def locate(knots: Floats, offsets: Ints, rows: Ints, places: Floats) -> tuple[Ints, Floats]:
    """Find places in rows of knots that rise from 0 to 1, as the `index` and `fraction` of `lerp_at`."""
    keys = np.repeat(2.0 * np.arange(len(offsets) - 1), np.diff(offsets)) + knots
    # Unlike `searchsorted`, `interp` starts each search where the last one ended, and places mostly come in order.
    index = np.interp(2.0 * rows + places, keys, np.arange(len(keys), dtype=float)).astype(np.int64)
    index = np.clip(index, offsets[:-1][rows], (offsets[1:] - 2)[rows])
    low = knots[index]
    span = np.maximum(knots[index + 1] - low, TINY)
    return index, np.clip(places - low, 0, span) / span


def turn_about_z(angle: float) -> Floats:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


def evenly_mixed(count: int) -> Floats:
    """Numbers from 0 to 1, of which any run of neighbours spreads evenly, since each is a golden ratio on."""
    return np.arange(count, dtype=float) * _GOLDEN_RATIO % 1


def smoothstep(values: Floats) -> Floats:
    """From 0 at 0 to 1 at 1, and level at both."""
    clipped = np.clip(values, 0, 1)
    return clipped * clipped * (3 - 2 * clipped)


def rotated(vectors: Floats, rotations: Floats) -> Floats:
    """(..., n, 3) vectors, each turned by its own of (n, 3) rotation vectors."""
    angles = norm(rotations)[:, None]
    axes = unit(rotations)
    along = axes * dot(axes, vectors)[..., None]
    return along + np.cos(angles) * (vectors - along) + np.sin(angles) * np.cross(axes, vectors)
