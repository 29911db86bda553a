"""The ground of a stand, and what must be kept clear on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import TINY, Bools, Floats, Ints, best_of_each, indices, norm, ranks
from ..trees.mesh import triangle_areas, triangle_normals

_MOST_SAMPLES = 400_000  # of an outline
_EDGE = 1e-9  # of a triangle: a point so far outside is still on it


class Spots(NamedTuple):
    """Places on the ground."""

    points: Floats  # (n, 3)
    triangles: Ints
    barycentric: Floats  # (n, 3)

    def take(self, rows: Ints | Bools) -> "Spots":
        return Spots(self.points[rows], self.triangles[rows], self.barycentric[rows])


@dataclass(frozen=True, eq=False)
class Ground:
    """Triangles in the world, with the weight of each vertex in some named groups."""

    vertices: Floats
    triangles: Ints
    groups: Mapping[str, Floats] = field(default_factory=dict)

    @cached_property
    def areas(self) -> Floats:
        return triangle_areas(self.vertices, self.triangles)

    @cached_property
    def slopes(self) -> Floats:
        """Of each triangle, in degrees."""
        normals = triangle_normals(self.vertices, self.triangles)
        return np.degrees(np.arctan2(norm(normals[:, :2]), np.abs(normals[:, 2])))

    def weights_at(self, group: str, spots: Spots) -> Floats:
        """1 everywhere for the group ""."""
        if not group:
            return np.ones(len(spots.points))
        return (self.groups[group][self.triangles[spots.triangles]] * spots.barycentric).sum(axis=1)

    def sample(self, areas: Floats, count: int, random: np.random.Generator) -> Spots:
        """In a random order, each triangle with a chance in proportion to `areas`."""
        ends = np.cumsum(areas)
        triangles = np.searchsorted(ends, random.random(count) * ends[-1], side="right")
        return self._spots(triangles, random.dirichlet(np.ones(3), count))

    def under(self, places: Floats) -> tuple[Spots, Ints]:
        """The highest ground at those of the (n, 2) places that have any, and their indices."""
        corners = self.vertices[self.triangles][..., :2]
        centres = corners.mean(axis=1)
        near = cKDTree(places).query_ball_point(centres, 1.001 * norm(corners - centres[:, None]).max(axis=1))
        triangles = np.repeat(indices(len(near)), list(map(len, near)))
        rows = np.fromiter((row for each in near for row in each), np.int64, len(triangles))
        a, b, c = (corners[triangles] - places[rows, None]).transpose(1, 2, 0)
        parts = np.column_stack([p[0] * q[1] - p[1] * q[0] for p, q in ((b, c), (c, a), (a, b))])
        sums = parts.sum(axis=1, keepdims=True)
        parts = parts / np.where(sums == 0, np.nan, sums)
        inside = np.flatnonzero((parts >= -_EDGE).all(axis=1))
        spots = self._spots(triangles[inside], parts[inside])
        found, groups = np.unique(rows[inside], return_inverse=True)
        return spots.take(best_of_each(groups, -spots.points[:, 2]) if len(found) else found), found

    def _spots(self, triangles: Ints, barycentric: Floats) -> Spots:
        corners = self.vertices.take(self.triangles.take(triangles, axis=0), axis=0)
        return Spots(np.einsum("nk,nkd->nd", barycentric, corners), triangles, barycentric)


class Clearing(NamedTuple):
    """A path, a river or a building, in the world."""

    vertices: Floats
    edges: Ints
    triangles: Ints
    is_wall: bool = False  # crowns keep clear of all of it, however low it is


def distances_to(clearing: Clearing, points: Floats, step: float, low: float) -> tuple[Floats, Floats]:
    """Seen from above, to within `step`: from each of the (n, 3) points on the ground to it, and to its walls.

    A wall is a part that stands more than `low` above the ground.
    """
    ends = clearing.vertices[clearing.edges]
    lengths = norm(ends[:, 1] - ends[:, 0])
    counts = np.ceil(lengths / max(step, lengths.sum() / _MOST_SAMPLES, TINY)).astype(np.int64) + 1
    edges = np.repeat(indices(len(ends)), counts)
    fractions = (ranks(counts) / np.maximum(counts[edges] - 1, 1))[:, None]
    outline = ends[edges, 0] + fractions * (ends[edges, 1] - ends[edges, 0])
    distances = cKDTree(outline[:, :2]).query(points[:, :2])[0]
    if len(clearing.triangles):
        distances[Ground(clearing.vertices, clearing.triangles).under(points[:, :2])[1]] = 0
    if clearing.is_wall:
        return distances, distances
    grounds = points[cKDTree(points[:, :2]).query(outline[:, :2])[1], 2]
    walls = outline[outline[:, 2] - grounds > low] if len(clearing.triangles) else outline[:0]
    return distances, cKDTree(walls[:, :2]).query(points[:, :2])[0]


class Neighbours(NamedTuple):
    """The trees of other forests."""

    points: Floats  # (n, 3)
    crowns: Floats  # radii
    heights: Floats


@dataclass(frozen=True, eq=False)
class Site:
    """`lines` are the (n, 3) points of curves to plant along, and rows run along the (2,) `heading`."""

    ground: Ground
    name: str = "the ground"
    clearings: tuple[Clearing, ...] = ()
    neighbours: Neighbours | None = None
    lines: tuple[Floats, ...] = ()
    heading: tuple[float, float] = (1.0, 0.0)
