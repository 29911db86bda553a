"""A shape of a morph in which nothing is collapsed. Engines weld or drop triangles that have no area at rest."""

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..trees.mesh import triangle_areas

_COLLAPSED = 1e-4  # of its own largest area: a triangle at a hundredth of its size
_SLIVER = 1e-7  # of the squared extent: the area of a triangle that nobody would miss
_OPENING = 0.5
_ROUNDING = 4 * float(np.finfo(np.float32).eps)  # of the largest coordinate: a thinner triangle is a line in 32 bits


class Keyed:
    """One mesh's triangles, and its vertices in each shape key."""

    def __init__(self, shapes: Sequence[Floats], triangles: Ints) -> None:
        self.shapes, self._triangles = shapes, triangles
        areas = np.array([self._areas(shape) for shape in shapes], np.float32)
        self._largest = areas.max(axis=0)
        self._is_sliver = self._largest < _SLIVER * max(np.ptp(shape, axis=0).max() for shape in shapes) ** 2
        self.sizes = np.sqrt(areas / np.where(self._largest > 0, self._largest, 1))  # (keys, triangles), from 0 to 1

    def _areas(self, shape: Floats) -> Floats:
        return triangle_areas(shape, self._triangles) * ~is_flat(shape, self._triangles)

    def collapsed(self, shape: Floats) -> Bools:
        """The triangles that have no area in this shape, though they have in some key and are no slivers."""
        return (self._areas(shape) < _COLLAPSED * self._largest) & ~self._is_sliver

    def useless(self) -> Bools:
        """The triangles that have no area in any key, and the slivers that have none in the first."""
        return (self._largest == 0) | (self._is_sliver & (self.sizes[0] == 0))

    def mean(self, keys: Sequence[int]) -> Floats:
        return sum((self.shapes[key] for key in keys), np.zeros(1)) / len(keys)

    def opened_by(self, offsets: Sequence[Floats], first: int) -> Floats:
        """(vertices, 3): a part of these offsets, for the vertices that have no area in any key from the `first` on."""
        is_closed = np.ones(len(self.shapes[0]), bool)
        is_closed[self._triangles[self.sizes[first:].any(axis=0)]] = False
        return _OPENING * sum(offsets, np.zeros(3)) * is_closed[:, None]


def is_flat(shape: Floats, triangles: Ints) -> Bools:
    """Which triangles are no more than a line, as far as a file's numbers can tell."""
    corners = shape[triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1, initial=0)
    return 2 * triangle_areas(shape, triangles) <= _ROUNDING * np.abs(corners).max(axis=(1, 2), initial=0) * longest


def whole_blend(parts: Sequence[Keyed], count: int) -> list[int]:
    """Which of the last `count` keys to average, counted from the end; the same for all parts, so they stay together.

    It starts from the key that shows most, and adds the one that opens most of what is still collapsed.
    """
    closed, chosen = [part.sizes.any(axis=0) for part in parts], list[int]()
    best, fewest = [-1], np.inf
    while fewest and len(chosen) < count:
        gains = sum(part.sizes[-count:, own].sum(axis=1) for part, own in zip(parts, closed, strict=True))
        chosen.append(int(np.argmax(gains)) - count)
        closed = [part.collapsed(part.mean(chosen)) & part.sizes[-count:].any(axis=0) for part in parts]
        if (left := sum(int(own.sum()) for own in closed)) < fewest:
            best, fewest = chosen.copy(), left
    return best
