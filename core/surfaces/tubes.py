"""A tube mesh around a tree. Its topology is fixed, so that it can follow every pose of a morph."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..kernels.rings import Rings, edge_rings, join_rings, place_rings, unwrap_rings
from ..kernels.tubes import carry_frames
from ..support.arrays import TINY, Floats, Ints, evenly_mixed, norm, offsets_of, owners_of, ranks, read_only
from ..trees import hierarchy
from ..trees.lines import Lines
from ..trees.tree import Tree

_WORLD_ORIGIN = np.zeros(3)
_TIE_BREAK = 1e-3  # too little to reorder twigs that really differ
_FINEST, _COARSEST = 1e-7, 30  # in longest branches: errors that keep everything, and only the barest trunk
_HALVINGS = 24  # of that range's logarithm, which finds the error to about a millionth


@dataclass(frozen=True, eq=False)
class Frames:
    """A unit tangent and normal at every point of a pose."""

    tangents: Floats
    normals: Floats


def frames_of(poses: Sequence[Lines]) -> list[Frames]:
    """Frames that twist neither along a branch nor from one pose to the next."""
    return list(frames_in_turn(poses))


def frames_in_turn(poses: Sequence[Lines]) -> Iterator[Frames]:
    """As `frames_of`, without holding them all."""
    count = len(poses[0].points)
    frames = Frames(np.tile([0.0, 0, 1], (count, 1)), np.tile([1.0, 0, 0], (count, 1)))
    for pose in poses:
        frames = carried_frames(pose, frames)
        yield frames


def carried_frames(pose: Lines, earlier: Frames) -> Frames:
    """Those of a pose, turned as little as possible from those of another."""
    frames = Frames(earlier.tangents.copy(), earlier.normals.copy())
    carry_frames(*map(read_only, (pose.points, pose.radii, pose.offsets)), frames.tangents, frames.normals)
    return frames


@dataclass(frozen=True, eq=False)
class Tubes:
    """Rings of vertices around some points of a pose, then a vertex that closes each tube's tip, then the foot's."""

    rings: Ints  # the point of each ring
    offsets: Ints  # the rings of each tube
    sides: Ints  # of each tube

    @cached_property
    def ring_starts(self) -> Ints:
        return offsets_of(self.sides[owners_of(self.offsets)])

    @cached_property
    def vertex_points(self) -> Ints:
        """The point that each vertex lies around."""
        return np.concatenate(
            [self.rings[owners_of(self.ring_starts)], self.rings[self.offsets[1:] - 1], self.rings[:1]]
        )

    @property
    def triangle_count(self) -> int:
        return int(self.sides @ (2 * np.diff(self.offsets) - 1) + self.sides[0])

    @cached_property
    def _rings(self) -> Rings:
        return Rings(*(np.array(each, np.int64) for each in (self.rings, self.offsets, self.sides, self.ring_starts)))

    def vertices(
        self, points: Floats, radii: Floats, frames: Frames, *, kind: type = np.float64, origin: Floats = _WORLD_ORIGIN
    ) -> Floats:
        out: Floats = np.empty((self.ring_starts[-1] + len(self.sides) + 1, 3), kind)
        circles, axes = _circles(int(self.sides.max())), (frames.tangents, frames.normals)
        place_rings(self._rings, circles, read_only(points), read_only(radii), axes, read_only(origin), out)
        return out

    @property
    def _face_counts(self) -> tuple[int, int]:
        return int(self.sides @ (np.diff(self.offsets) - 1)), int(self.sides.sum() + self.sides[0])

    @cached_property
    def faces(self) -> tuple[Ints, Ints]:
        """(n, 4) quads and (m, 3) triangles, wound outwards."""
        quad_count, triangle_count = self._face_counts
        quads, triangles = np.empty((quad_count, 4), np.int64), np.empty((triangle_count, 3), np.int64)
        join_rings(self._rings, quads, triangles)
        return quads, triangles

    @property
    def edges(self) -> tuple[Ints, Ints]:
        """(n, 2) edges, and the one that leaves each corner of `faces`, in Blender's own 32 bits."""
        quads, triangles = self._face_counts
        edges = np.empty((2 * self.ring_starts[-1] + self.sides[0], 2), np.int32)
        corners = np.empty(4 * quads + 3 * triangles, np.int32)
        edge_rings(self._rings, edges, corners[: 4 * quads].reshape(-1, 4), corners[4 * quads :].reshape(-1, 3))
        return edges, corners

    def corner_uvs(self, along: Floats, girths: Floats) -> Floats:
        """UVs for the corners of `faces`, in square texels: u goes once round, and v follows `along` at each point."""
        quads, triangles = self._face_counts
        uvs, v = np.empty((4 * quads + 3 * triangles, 2), np.float32), along / np.maximum(2 * np.pi * girths, TINY)
        unwrap_rings(self._rings, v[self.rings], uvs[: 4 * quads].reshape(-1, 4, 2), uvs[4 * quads :].reshape(-1, 3, 2))
        return uvs


@cache
def _circles(most_sides: int) -> Floats:
    """(sides, vertex, 2): cosines and sines."""
    angles = 2 * np.pi * np.arange(most_sides) / np.arange(most_sides + 1).clip(1)[:, None]
    return np.stack([np.cos(angles), np.sin(angles)], axis=2)


def tubes_for(poses: Sequence[Lines], most_sides: int = 12, budget: int = 0) -> Tubes:
    """A ring at every point, with fewer sides on thinner branches; or as near to that as `budget` allows."""
    offsets = poses[0].offsets
    girths = np.array([np.maximum.reduceat(pose.radii, offsets[:-1]) for pose in poses])
    slimness = (girths / np.maximum(girths.max(axis=1, keepdims=True), TINY)).max(axis=0)
    sides = np.clip(np.ceil(most_sides * np.sqrt(slimness)), 3, most_sides).astype(np.int64)
    whole = Tubes(np.arange(offsets[-1]), offsets, sides)
    return _within(budget, whole, poses, girths.max(axis=0)) if 0 < budget < whole.triangle_count else whole


def _within(budget: int, whole: Tubes, poses: Sequence[Lines], girths: Floats) -> Tubes:
    """Sides, rings and twigs give way together, as far as the least error that meets the budget."""
    lengths = np.max([pose.lengths for pose in poses], axis=0)
    sags = np.max(
        [np.sqrt(np.maximum(pose.lengths**2 - norm(pose.tips - pose.starts) ** 2, 0)) for pose in poses], axis=0
    )
    # Equal twigs are told apart, or they would all go at once.
    prominence = np.sqrt(lengths * girths) * (1 + _TIE_BREAK * evenly_mixed(len(lengths)))
    assert isinstance(poses[0], Tree), "a budget needs to know what each branch carries"
    prominence = hierarchy.max_of_subtree(poses[0].parents, prominence)
    prominence[0] = np.inf
    pieces = np.diff(whole.offsets) - 1

    def at(error: float) -> Tubes:
        kept = np.flatnonzero(prominence > error)
        counts = np.minimum(np.ceil(np.sqrt(0.5 * sags[kept] / error)).clip(1), pieces[kept]).astype(np.int64)
        sides = np.minimum(np.ceil(np.pi * np.sqrt(2 * girths[kept] / error)).clip(3), whole.sides[kept]).astype(
            np.int64
        )
        tubes = np.repeat(kept, counts + 1)
        rings = whole.offsets[tubes] + ranks(counts + 1) * pieces[tubes] // np.repeat(counts, counts + 1)
        return Tubes(rings, offsets_of(counts + 1), sides)

    low, high = lengths.max() * _FINEST, _COARSEST * max(lengths.max(), girths.max())
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        low, high = (low, middle) if at(middle).triangle_count <= budget else (middle, high)
    return at(high)
