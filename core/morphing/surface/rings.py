"""The grid of the shared bark: where its rings lie on the pose, and how their frames move."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...support.arrays import Bools, Floats, Ints, dot, indices, lerp_at, offsets_of, owners_of, ranks, unit
from ...surfaces.tubes import Frames, Tubes, carried_frames
from ...trees.tree import Tree
from ..state import State, split_places

_FINEST_ERROR = 1.5e-4  # of the tree's extent: how far the grid may stray from the wood, where the budget allows
_COARSENING = 1.3  # from one try to the next
_MOST_TRIES = 40
_FEWEST_SIDES = 3
_MOST_SIDES = 32
_QUAD_LENGTH = 2.0  # over its width
_SHORTEST_QUAD = 30  # in errors
_THICK = 12  # in errors: thinner wood gets no rings between the skeleton's points
_DOME = np.radians([30, 60])
_LEVEL_FOOT = 3.0  # in radii: the length of trunk over which its rings turn level towards the ground
_UPRIGHT = 0.3  # the least rise of a trunk that stands on the ground


@dataclass(frozen=True, eq=False)
class Rings:
    """`tubes` go round the `places`, (rings,), and `frames` are those at the pose's points halfway through the leg.

    `tilts` is (rings,), in radians towards the tangent. Thick wood starts with a cone and ends in a dome.
    """

    places: Floats
    tilts: Floats
    tubes: Tubes
    frames: Frames

    @cached_property
    def ring_tubes(self) -> Ints:
        return owners_of(self.tubes.offsets)

    @cached_property
    def _dome_vertices(self) -> Ints:
        return np.flatnonzero(self.tilts[self.tubes.vertex_points[: self.tubes.ring_starts[-1]]])

    def frames_at(self, state: State) -> Frames:
        """At each ring. They are carried over from halfway, so that they depend on the time alone."""
        pose = state.pose
        frames = carried_frames(pose, self.frames)
        index, weight = split_places(self.places, len(pose.points))
        tangents = lerp_at(frames.tangents, index, weight)
        normals = lerp_at(frames.normals, index, weight)
        trunk = slice(0, self.tubes.offsets[1])
        if tangents[0, 2] > 0:
            heights = state.points_at(self.places[trunk])[:, 2]
            levelling = (1 - heights / max(_LEVEL_FOOT * pose.radii[0], 1e-30)).clip(0, 1)
            levelling *= min(tangents[0, 2] / _UPRIGHT, 1)
            tangents[trunk] += levelling[:, None] * ((0, 0, 1) - tangents[trunk])
        tangents = unit(tangents)
        return Frames(tangents, unit(normals - dot(normals, tangents)[:, None] * tangents))

    def spokes(self, frames: Frames) -> Floats:
        """(vertices, 3): a unit vector outwards from the axis, and along it at the vertices that close the tubes."""
        count = len(self.places)
        spokes = self.tubes.vertices(np.zeros((count, 3)), np.ones(count), frames)
        owners = self.tubes.vertex_points[self._dome_vertices]
        tilts = self.tilts[owners, None]
        spokes[self._dome_vertices] = (
            np.cos(tilts) * spokes[self._dome_vertices] + np.sin(tilts) * frames.tangents[owners]
        )
        spokes[self.tubes.ring_starts[-1] : -1] = frames.tangents[self.tubes.offsets[1:] - 1]
        spokes[-1] = -frames.tangents[0]
        return spokes


def rings_within(budget: int, ends: Sequence[Tree], is_wood: Bools, halfway: Frames) -> Rings:
    """As fine a grid as so many triangles allow, for the poses at the `ends` of a leg. No branch is left out.

    `is_wood` marks the points of the pose that need bark.
    """
    pose = ends[0]
    radii = np.max([each.radii / each.extent for each in ends], axis=0)
    steps = np.max([each.steps / each.extent for each in ends], axis=0)
    is_needed = is_wood & (np.bincount(pose.owners, is_wood)[pose.owners] > 1)
    is_needed[:2] = True
    points = np.flatnonzero(is_needed)
    counts = np.bincount(pose.owners[points])
    offsets = offsets_of(counts[counts > 0])
    girths = np.maximum.reduceat(radii[points], offsets[:-1])
    for error in _FINEST_ERROR * _COARSENING ** np.arange(_MOST_TRIES):
        places, tilts, ring_offsets = _places(points, offsets, radii[points], steps[points], error)
        sides = np.ceil(np.pi * np.sqrt(girths / (2 * error))).clip(_FEWEST_SIDES, _MOST_SIDES).astype(np.int64)
        tubes = Tubes(indices(len(places)), ring_offsets, sides)
        if tubes.triangle_count <= budget:
            break
    return Rings(places, tilts, tubes, halfway)


def _places(points: Ints, offsets: Ints, radii: Floats, steps: Floats, error: float) -> tuple[Floats, Floats, Ints]:
    """Points that lie close together share a ring, and long segments of thick wood get several."""
    spacings = np.maximum(_QUAD_LENGTH * np.sqrt(8 * radii * error), _SHORTEST_QUAD * error)
    quads = steps / spacings
    quads[offsets[:-1]] = 0
    counts = np.where(radii > _THICK * error, np.floor(quads), 0).astype(np.int64)
    counts = np.maximum(counts, np.diff(np.floor(np.cumsum(quads)), prepend=0) > 0)
    counts[offsets[:-1]] = 1
    counts[offsets[1:] - 1] = counts[offsets[1:] - 1].clip(1)
    places = np.repeat(points, counts) - 1 + (ranks(counts) + 1) / np.repeat(counts, counts)
    counts = np.add.reduceat(counts, offsets[:-1])
    ends = offsets_of(counts)
    has_dome = radii[offsets[1:] - 1] > _THICK * error
    has_cone = (radii[offsets[:-1]] > _THICK * error) & (ends[:-1] > 0)
    tips = np.repeat(ends[1:][has_dome], len(_DOME))
    bases = ends[:-1][has_cone]
    added = np.concatenate([tips, bases])
    tilts = np.concatenate([np.tile(_DOME, has_dome.sum()), np.full(len(bases), -np.pi / 2)])
    return (
        np.insert(places, added, places[np.concatenate([tips - 1, bases])]),
        np.insert(0 * places, added, tilts),
        offsets_of(counts + len(_DOME) * has_dome + has_cone),
    )
