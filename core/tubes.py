"""A tube mesh around a tree. Its topology is fixed, so that it can follow every pose of a morph."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import TINY, Floats, Ints, offsets_of, owners_of, ranks
from .kernels.tubes import carry_frames
from .tree import Tree


@dataclass(frozen=True, eq=False)
class Frames:
    """A unit tangent and normal at every point of a pose."""

    tangents: Floats
    normals: Floats


def frames_of(poses: Sequence[Tree]) -> list[Frames]:
    """Frames that twist neither along a branch nor from one pose to the next."""
    count = len(poses[0].points)
    frames = [Frames(np.tile([0.0, 0, 1], (count, 1)), np.tile([1.0, 0, 0], (count, 1)))]
    for pose in poses:
        frames.append(Frames(frames[-1].tangents.copy(), frames[-1].normals.copy()))
        carry_frames(
            pose.points.copy(), pose.radii.copy(), pose.offsets.copy(), frames[-1].tangents, frames[-1].normals
        )
    return frames[1:]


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
    def _circle(self) -> tuple[Floats, Floats]:
        counts = np.diff(self.ring_starts)
        angles = 2 * np.pi * ranks(counts) / np.repeat(counts, counts)
        closed = np.zeros(len(self.sides) + 1)
        return np.append(np.cos(angles), closed)[:, None], np.append(np.sin(angles), closed)[:, None]

    def vertices(self, points: Floats, radii: Floats, frames: Frames) -> Floats:
        cos, sin = self._circle
        across, around = radii[:, None] * frames.normals, radii[:, None] * np.cross(frames.tangents, frames.normals)
        at = self.vertex_points
        return points.take(at, axis=0) + cos * across.take(at, axis=0) + sin * around.take(at, axis=0)

    @cached_property
    def _corners(self) -> tuple[Ints, Ints, Ints, Ints]:
        """For every ring vertex: its ring, its place in it, its tube, and the next vertex round."""
        rings = owners_of(self.ring_starts)
        side, tubes = ranks(np.diff(self.ring_starts)), owners_of(self.offsets)[rings]
        return rings, side, tubes, self.ring_starts[rings] + (side + 1) % self.sides[tubes]

    @cached_property
    def faces(self) -> tuple[Ints, Ints]:
        """(n, 4) quads and (m, 3) triangles, wound outwards."""
        rings, _, tubes, following = self._corners
        own, up, last = np.arange(len(rings)), self.sides[tubes], rings == self.offsets[tubes + 1] - 1
        quads = np.column_stack([own, following, following + up, own + up])[~last]
        tips = np.column_stack([own, following, len(rings) + tubes])[last]
        foot = np.column_stack([following, own, np.full_like(own, len(rings) + len(self.sides))])[rings == 0]
        return quads, np.vstack([tips, foot])

    @property
    def face_points(self) -> Ints:
        """A point on the branch of each of `faces`."""
        return self.vertex_points[np.concatenate([block[:, 0] for block in self.faces])]

    def triangles(self) -> Ints:
        quads, triangles = self.faces
        return np.vstack([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]], triangles])

    def corner_uvs(self, along: Floats, girths: Floats) -> Floats:
        """UVs for the corners of `faces`, in square texels: u goes once round, and v follows `along` at each point."""
        rings, side, tubes, _ = self._corners
        quads, triangles = self.faces
        u, step = side / self.sides[tubes], 1 / self.sides[tubes]
        v = along[self.vertex_points] / np.maximum(2 * np.pi * girths[self.vertex_points], TINY)
        quad_u = u[quads[:, :1]] + step[quads[:, :1]] * [0, 1, 1, 0]
        at_foot = (rings[triangles[:, :1]] == 0) & (triangles[:, 2:] == len(v) - 1)
        lower = np.where(at_foot, triangles[:, 1:2], triangles[:, :1])
        fan_u = u[lower] + step[lower] * np.where(at_foot, [1, 0, 0.5], [0, 1, 0.5])
        fan_v = v[triangles] + np.where(at_foot, -1, 1) * np.array([0, 0, 1 / (2 * np.pi)])
        return np.column_stack([np.append(quad_u, fan_u), np.append(v[quads], fan_v)])


def tubes_for(poses: Sequence[Tree], most_sides: int = 12) -> Tubes:
    """A ring at every point, with fewer sides the thinner a branch is at its thickest."""
    offsets = poses[0].offsets
    girths = np.max(
        [np.maximum.reduceat(pose.radii, offsets[:-1]) / max(pose.radii.max(), TINY) for pose in poses], axis=0
    )
    sides = np.clip(np.ceil(most_sides * np.sqrt(girths)), 3, most_sides).astype(np.int64)
    return Tubes(np.arange(offsets[-1]), offsets, sides)
