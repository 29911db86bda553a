"""A triangle mesh made ready for a skeleton: seams welded, doubles dropped, holes closed."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..support import limits, tasks
from ..support.arrays import (
    TINY,
    Bools,
    Floats,
    Ints,
    best_of_each,
    bounds_of,
    grouped,
    indices,
    norm,
    pair_keys,
    renumbering,
    sum_by,
)
from ..support.errors import ArbormorphError
from ..trees.graphs import components, grouped_by_vertex

PIECE = "piece"
_SEAM_VERTICES = 3  # the fewest that make a seam between parts of different resolution
_WELD_STEPS = 1 << 20  # vertices on one cell of a grid this fine are the same vertex


@dataclass(frozen=True, eq=False)
class Surface:
    """If there are `tags`, one for each vertex, a skeleton tells them in its attribute PIECE."""

    vertices: Floats
    triangles: Ints
    tags: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @cached_property
    def _sides(self) -> tuple[Ints, Ints, Ints]:
        corners, following = self.triangles, self.triangles.take([1, 2, 0], axis=1)
        low = np.minimum(corners, following)
        high = np.maximum(corners, following, out=following)
        firsts, sides = grouped_by_vertex(low, high)
        edges = np.column_stack([low.take(firsts), high.take(firsts)]).astype(np.int64, copy=False)
        return edges, sides.reshape(-1, 3), np.bincount(sides)

    @property
    def edges(self) -> Ints:
        return self._sides[0]

    @property
    def triangle_edges(self) -> Ints:
        """(triangles, 3): the edge from each corner to the next."""
        return self._sides[1]

    @property
    def is_border(self) -> Bools:
        return self._sides[2] == 1

    @cached_property
    def pieces(self) -> Ints:
        """The connected piece of each vertex."""
        return components(self.edges, len(self.vertices))

    def only(self, triangles: Ints) -> "Surface":
        """These triangles, without the vertices that they do not use."""
        used = np.flatnonzero(np.bincount(triangles.ravel(), minlength=len(self.vertices)))
        tags = self.tags[used] if len(self.tags) else self.tags
        return Surface(self.vertices[used], renumbering(used, len(self.vertices))[triangles], tags)


def checked_surface(vertices: Floats, triangles: Ints) -> Surface:
    limits.check_size(len(vertices), limits.MESH_VERTICES, "vertices")
    if not (sound := (np.abs(vertices) < limits.COORDINATE).all(axis=1)).all():
        raise ArbormorphError(f"vertex {sound.argmin()} is NaN, infinite or huge. Repair or delete it.")
    if triangles.size and not 0 <= triangles.min() <= triangles.max() < len(vertices):
        raise ArbormorphError("a face names a vertex that does not exist. Export the mesh again.")
    return Surface(vertices, triangles).only(triangles)


def places_of(vertices: Floats) -> Ints:
    """An id for each vertex, which is equal for coincident vertices."""
    low, high = bounds_of(vertices)
    extent = (high - low).max()
    cells = np.rint((vertices - low) / max(extent, TINY) * _WELD_STEPS).astype(np.int64)
    return grouped(cells[:, 0] | cells[:, 1] << 21 | cells[:, 2] << 42)[1]


def first_copies(triangles: Ints) -> Ints:
    """For each triangle, the first that has the same three corners."""
    a, b, c = triangles.T
    low = np.minimum(np.minimum(a, b), c)
    high = np.maximum(np.maximum(a, b), c)
    firsts, same = grouped_by_vertex(low, pair_keys(a + b + c - low - high, high, int(high.max()) + 1))
    return firsts[same]


def originals(triangles: Ints, places: Ints) -> Ints:
    """For each triangle, itself or the one that it doubles.

    A connected part on the same `places` as an earlier part doubles that one, however either is triangulated.
    """
    if places.max() + 1 == len(places):
        return first_copies(places[triangles])
    twins, parts = tasks.side_by_side(
        lambda: first_copies(places[triangles]),
        lambda: components(triangles[:, [0, 1, 1, 2]].reshape(-1, 2), len(places)),
    )
    distinct, _ = grouped_by_vertex(places, parts)
    # A sum of random numbers, one for each place, tells sets of places apart.
    sums = np.zeros(parts.max() + 1, np.uint64)
    numbers = np.random.default_rng(0).integers(2**63, size=len(places), dtype=np.uint64)
    np.add.at(sums, parts[distinct], numbers[places[distinct]])
    owners = parts[triangles[:, 0]]
    met = owners[np.sort(best_of_each(owners, indices(len(owners))))]  # the parts, by their first triangles
    is_second = np.zeros(len(sums), bool)
    is_second[met] = met != met[_firsts(sums[met].view(np.int64))]
    is_copy = is_second[owners]
    if not is_copy.any():
        return twins
    at_places = np.zeros(len(places), np.int64)
    at_places[places[triangles[~is_copy]]] = twins[~is_copy, None]
    recut = np.flatnonzero(is_copy[twins])
    twins[recut] = at_places[places[triangles[recut, 0]]]
    return twins


def weld_map(surface: Surface, places: Ints | None = None) -> Ints:
    """The vertex that stands for each. Only seams are welded, so that tubes which merely touch stay apart.

    Two parts have a seam where they share a border edge, or several border vertices. The open ends of two opposite
    limbs share two vertices and no edge.
    """
    edges, count = surface.edges[surface.is_border], len(surface.vertices)
    places = places_of(surface.vertices) if places is None else places
    border = np.flatnonzero(np.bincount(edges.ravel()))
    new = indices(count)
    new[border] = border[_firsts(places[border])]
    if np.array_equal(new[border], border):
        return new
    ends = np.sort(places[edges], axis=1)
    seams = np.column_stack([edges[:, 0], edges[_firsts(pair_keys(ends[:, 0], ends[:, 1], count)), 0]])
    parts = components(surface.pieces[seams], int(surface.pieces.max()) + 1)[surface.pieces]
    distinct = border[np.unique(pair_keys(parts[border], places[border], count), return_index=True)[1]]
    pairs, shared = np.unique(pair_keys(parts[distinct], parts[new[distinct]], count), return_counts=True)
    parts = components(np.column_stack(np.divmod(pairs[shared >= _SEAM_VERTICES], count)), int(parts.max()) + 1)[parts]
    new[border] = border[_firsts(pair_keys(parts[border], places[border], count))]
    return new


def _firsts(keys: Ints) -> Ints:
    """For each key, the index of the first that equals it."""
    firsts, same = grouped(keys)
    return firsts[same]


def welded(surface: Surface) -> Surface:
    """With its seams shut, and with only one of any triangles that lie on each other."""
    places = places_of(surface.vertices)
    single = originals(surface.triangles, places) == np.arange(len(surface.triangles))
    if not single.all():
        surface = replace(surface, triangles=surface.triangles[single])
    triangles = weld_map(surface, places)[surface.triangles]
    if single.all() and np.array_equal(triangles, surface.triangles):
        return surface
    return surface.only(triangles[(triangles != triangles[:, [1, 2, 0]]).all(axis=1)])


def capped(surface: Surface) -> Surface:
    border = surface.edges[surface.is_border]
    if not len(border):
        return surface
    holes = np.unique(components(border, len(surface.vertices))[border[:, 0]], return_inverse=True)[1]
    ends = surface.vertices[border]
    lengths = np.maximum(norm(ends[:, 0] - ends[:, 1]), 1e-100)
    moments = sum_by(holes, ends.mean(axis=1) * lengths[:, None], holes.max() + 1)
    centres = moments / np.bincount(holes, lengths)[:, None]
    fans = np.column_stack([border, len(surface.vertices) + holes])
    tags = surface.tags
    if len(tags):
        tags = np.append(tags, tags[border[best_of_each(holes, lengths), 0]])
    return Surface(np.vstack([surface.vertices, centres]), np.vstack([surface.triangles, fans]), tags)
