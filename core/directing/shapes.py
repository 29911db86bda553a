"""What an artist directs a tree with, checked and in the world's space."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.faces import count_shells, meet_faces
from ..support import limits
from ..support.arrays import Bools, Floats, Ints, dot, indices, norm, pair_keys, sum_by, unit
from ..support.errors import ArbormorphError
from ..surfaces.bounding_boxes import boxes_of
from ..trees.graphs import components
from ..trees.lines import Lines

_WELD = 1e-6  # of a mesh's size: vertices that are nearer together are one
_OFF_EDGES = np.array([0.754877e-8, 0.569840e-8, 0])  # of its size: takes a ray off the edges of a regular mesh
_PLACES = 3000  # sample points inside a crown, found by rejection sampling
_TRIES = 20_000  # in a batch
_MOST_BATCHES = 20
_FEWEST_PLACES = 100  # in all the tries, or the crown is as good as flat
_THINNEST = 0.01  # of its longest axis, for a crown's shortest
_LEVEL = 0.05  # of a curve's length: ends that differ less in height are level


class Faces:
    """A mesh. Which way its faces point does not matter, except that a shell turned inwards in another is a hollow."""

    def __init__(self, mesh: Sequence[ArrayLike], name: str) -> None:
        self.name = name
        vertices, triangles = _checked_mesh(mesh, name)
        self.low = vertices[triangles].min(axis=(0, 1))
        self.high = vertices[triangles].max(axis=(0, 1))
        self.size = float((self.high - self.low).max())
        cells = np.round((vertices - self.low) / (_WELD * self.size))
        _, firsts, welded = np.unique(cells, axis=0, return_index=True, return_inverse=True)
        vertices, triangles = self._completed(vertices[firsts], welded.ravel()[triangles])

        self.boxes, order = boxes_of(vertices[triangles])
        shells = components(np.vstack([triangles[:, :2], triangles[:, 1:]]), len(vertices))
        self._shells = shells[triangles[order, 0]]
        self._signs = _signs_of(self.boxes.corners - self.low, self._shells, len(vertices))
        self._signs[shells[_boundary_edges(triangles)[:, 0]]] = 0  # a sheet has no inside

    def _completed(self, vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
        return vertices, triangles

    def contains(self, points: Floats) -> Bools:
        totals = np.zeros(len(points), np.int64)
        scratch = np.full(len(self._signs), -1, np.int64)
        shifted = np.ascontiguousarray(points + self.size * _OFF_EDGES)
        count_shells(self.boxes, self._shells, self._signs, shifted, scratch, totals)
        return totals > 0

    def meet(self, starts: Floats, ends: Floats, clearances: Floats) -> tuple[Floats, Floats]:
        """The (n,) fraction of each segment before its first hit, and the (n, 3) direction away from the face hit."""
        hits = np.ones(len(starts))
        normals = np.zeros((len(starts), 3))
        segments = (np.array(each, float, order="C") for each in (starts, ends, clearances))
        meet_faces(self.boxes, *segments, hits, normals)
        return hits, unit(normals)


class Crown(Faces):
    """A mesh to stay in. Its holes are closed, and parts that overlap are one."""

    def __init__(self, mesh: Sequence[ArrayLike], name: str) -> None:
        super().__init__(mesh, name)
        self.places = self._places_inside()

    def _completed(self, vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
        boundary = _boundary_edges(triangles)
        if not len(boundary):
            return vertices, triangles
        _, holes = np.unique(components(boundary, len(vertices))[boundary[:, 0]], return_inverse=True)
        middles = sum_by(holes, vertices[boundary].mean(axis=1), holes.max() + 1) / np.bincount(holes)[:, None]
        caps = np.column_stack([boundary[:, ::-1], len(vertices) + holes])
        return np.vstack([vertices, middles]), np.vstack([triangles, caps])

    def _places_inside(self) -> Floats:
        random = np.random.default_rng(0)
        found = np.empty((0, 3))
        for _ in range(_MOST_BATCHES):
            tried = random.uniform(self.low, self.high, (_TRIES, 3))
            found = np.vstack([found, tried[self.contains(tried)]])
            if len(found) >= _PLACES:
                break
        axes = np.linalg.svd(found - found.mean(axis=0), compute_uv=False) if len(found) >= _FEWEST_PLACES else None
        if axes is None or axes[-1] < _THINNEST * axes[0]:
            raise ArbormorphError(f"{self.name} is flat, so no crown can fill it. Choose a mesh with a volume.")
        return found[:_PLACES]

    def places_on_faces(self, count: int, random: np.random.Generator) -> Floats:
        a, b, c = self.boxes.corners.transpose(1, 0, 2)
        areas = norm(np.cross(b - a, c - a))
        chosen = self.boxes.corners[random.choice(len(areas), count, p=areas / areas.sum())]
        return np.einsum("nk,nki->ni", random.dirichlet(np.ones(3), count), chosen)

    def meet(self, starts: Floats, ends: Floats, clearances: Floats) -> tuple[Floats, Floats]:
        """Only what ends outside is stopped, since the faces of overlapping parts are no barrier."""
        hits = np.ones(len(starts))
        normals = np.zeros((len(starts), 3))
        ahead = ends + unit(ends - starts) * clearances[:, None]
        leaving = np.flatnonzero(~self.contains(ends) | ~self.contains(ahead))
        free, normals[leaving] = super().meet(starts[leaving], ahead[leaving], np.zeros(len(leaving)))
        hits[leaving] = np.where((free < 1) & self.contains(starts[leaving]), free, 0)
        return hits, normals


class Curve:
    """A line for the trunk, drawn from either end."""

    def __init__(self, points: ArrayLike, name: str) -> None:
        self.name = name
        self.points = _checked_points(points, name)
        if len(self.points) < 2 or not np.ptp(self.points, axis=0).any():
            raise ArbormorphError(f"{name} has no length. Draw it from the tree's foot to its top.")

    def from_foot(self, near: Floats) -> Floats:
        """Its points from the lower end; of level ends, from the one that is nearer to a place."""
        first, last = self.points[[0, -1]]
        is_level = abs(last[2] - first[2]) < _LEVEL * line_through(self.points).lengths[0]
        is_reversed = norm(last - near) < norm(first - near) if is_level else last[2] < first[2]
        return self.points[::-1] if is_reversed else self.points


@dataclass(frozen=True, eq=False)
class Shapes:
    """`foot` is where the tree stands before it is directed; by default at its own root."""

    trunk_curve: Curve | None = None
    crown: Crown | None = None
    obstacle: Faces | None = None
    foot: Floats | None = None

    @cached_property
    def meshes(self) -> list[Faces]:
        return [each for each in (self.crown, self.obstacle) if each]


def meet_any(meshes: Sequence[Faces], starts: Floats, ends: Floats, clearances: Floats) -> tuple[Floats, Floats]:
    """As `Faces.meet`, for whichever comes first."""
    hits, normals = (np.array(each) for each in zip(*(m.meet(starts, ends, clearances) for m in meshes), strict=True))
    first = hits.argmin(axis=0), indices(len(starts))
    return hits[first], normals[first]


def line_through(points: Floats) -> Lines:
    return Lines(points, np.zeros(len(points)), np.array([0, len(points)], np.int64))


def _checked_points(given: ArrayLike, name: str) -> Floats:
    try:
        points = np.array(given, float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape[1:] != (3,):
        raise ArbormorphError(f"{name} needs points of shape (n, 3).")
    if not (np.abs(points) < limits.COORDINATE).all():
        raise ArbormorphError(f"{name} has a position that is NaN, infinite or huge. Repair or delete it.")
    return points


def _checked_mesh(mesh: Sequence[ArrayLike], name: str) -> tuple[Floats, Ints]:
    try:
        given, triangles = mesh
        triangles = np.asarray(triangles)
    except (TypeError, ValueError):
        raise ArbormorphError(f"{name} must be a pair: (vertices, triangles).") from None
    if triangles.size:
        vertices = _checked_points(given, name)
        is_sound = triangles.shape[1:] == (3,) and triangles.dtype.kind in "iu"
        if not is_sound or triangles.min() < 0 or triangles.max() >= len(vertices):
            raise ArbormorphError(f"{name} needs triangles of shape (n, 3), which are indices of its vertices.")
        a, b, c = vertices[triangles].transpose(1, 0, 2)
        if np.cross(b - a, c - a).any():
            return vertices, triangles.astype(np.int64)
    raise ArbormorphError(f"{name} has no faces. Choose a mesh that has some.")


def _signs_of(corners: Floats, shells: Ints, count: int) -> Ints:
    """1 for a solid, and -1 for a hollow: a shell that lies within the largest and faces the other way."""
    volumes = np.bincount(shells, dot(corners[:, 0], np.cross(corners[:, 1], corners[:, 2])), count)
    largest = np.abs(volumes).argmax()
    around = corners[shells == largest].reshape(-1, 3)
    if not len(around):
        return np.ones(count, np.int64)
    stands_out = ((corners <= around.min(axis=0)) | (corners >= around.max(axis=0))).any(axis=(1, 2))
    is_hollow = (np.bincount(shells, stands_out, count) == 0) & (volumes * volumes[largest] < 0)
    return np.where(is_hollow, -1, 1).astype(np.int64)


def _boundary_edges(triangles: Ints) -> Ints:
    """The edges at which a surface is open: those of an odd number of triangles."""
    edges = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)
    edges = edges[edges[:, 0] != edges[:, 1]]
    keys = pair_keys(edges.min(axis=1), edges.max(axis=1), int(triangles.max()) + 1)
    _, firsts, uses = np.unique(keys, return_index=True, return_counts=True)
    return edges[firsts[uses % 2 == 1]]
