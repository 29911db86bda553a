"""The lumps and tiers of a solid canopy, each in the unit cube of its bounding box."""

from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import Bools, Floats, Ints, best_of_each, norm, offsets_of, ranges, sum_by
from ...surfaces.subdividing import subdivided
from ...surfaces.vertex_binding import with_attributes
from ...surfaces.visibility import with_collapse_groups
from ...trees.mesh import Mesh, triangle_normals
from ..state import State
from .own import PIECE_LAYERS, OwnSurface, is_opaque_canopy

_LEAST_COVER = 0.45  # of a side of its box, which a lump hides from some direction, and a whorl of fronds does not
_THINNEST = 0.05  # of a box's longest side: the least for the others
_MOST_CUTS = 16
_HOLD = 0.6  # of its box: wood that lies within this of its centre holds a lump firmly


def is_lump(surface: OwnSurface) -> Bools:
    """Of each piece: whether it is solid."""
    is_opaque = is_opaque_canopy(surface)
    if not is_opaque.any():
        return is_opaque
    mesh, used = surface.mesh.take(surface.faces_of(is_opaque))
    pieces, owners = np.unique(surface.pieces[used], return_inverse=True)
    centres, halves = _boxes(mesh.vertices, owners)
    local = (mesh.vertices - centres[owners]) / halves[owners]
    normals = triangle_normals(local, mesh.triangles)
    outlines = sum_by(owners[mesh.triangles[:, 0]], np.hstack([normals, -normals]).clip(0), len(pieces))
    is_opaque[pieces] = outlines.max(axis=1) > _LEAST_COVER * 4  # each side of the box has an area of 4
    return is_opaque


def _boxes(points: Floats, owners: Ints) -> tuple[Floats, Floats]:
    """The centres and the half sides of each owner's bounding box."""
    lows, highs = (
        np.column_stack([column[best_of_each(owners, sign * column)] for column in points.T]) for sign in (1, -1)
    )
    halves = (highs - lows) / 2
    return (lows + highs) / 2, np.maximum(halves, _THINNEST * halves.max(axis=1, keepdims=True) + 1e-30)


@dataclass(frozen=True, eq=False)
class Lumps:
    """A tree's lumps, finely subdivided.

    Attributes:
        mesh: Their faces, as they lie on the tree.
        tree: That tree's number.
        owners: (vertices,), the lump of each.
        centres: (lumps, 3), of their bounding boxes.
        halves: (lumps, 3), half the sides of those.
        places: (lumps,), where on the pose the wood holds each.
        holders: The points of the pose that lie on each one's limb, and their offsets by lump.
        slack: (lumps,), the distance from the centre to the nearest of those, in half sides.
        is_faceted: Whether the artist's are shaded flat.
    """

    mesh: Mesh
    tree: int
    owners: Ints
    centres: Floats
    halves: Floats
    places: Floats
    holders: tuple[Ints, Ints]
    slack: Floats
    is_faceted: bool

    @staticmethod
    def of(surface: OwnSurface, tree: int, chosen: Bools, is_wood: Bools, triangles: int) -> "Lumps":
        """The `chosen` pieces, in at most so many triangles if they have fewer. `is_wood` marks points of the pose."""
        coarse, used = surface.mesh.take(surface.faces_of(chosen))
        pieces, owners = np.unique(surface.pieces[used], return_inverse=True)
        centres, halves = _boxes(coarse.vertices, owners)
        mesh, sources = subdivided(coarse, int(np.clip(np.sqrt(triangles / len(coarse.triangles)), 1, _MOST_CUTS)))
        mesh = with_attributes(mesh, {name: coarse.layers[name].values[sources] for name in PIECE_LAYERS})
        mesh = with_collapse_groups(mesh, owners[sources])
        pose = surface.state.pose
        places = surface.stalk_places[pieces]
        slots = pose.owners[places.astype(np.int64)]
        counts = np.bincount(pose.owners, is_wood).astype(np.int64).clip(1)[slots]
        holders = ranges(pose.offsets[slots], counts), offsets_of(counts)
        slack = np.zeros(len(pieces))
        lumps = Lumps(mesh, tree, owners[sources], centres, halves, places, holders, slack, coarse.is_faceted())
        return replace(lumps, slack=np.maximum(norm(lumps._to_limbs(surface.state, centres, halves)), _HOLD))

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def local(self) -> Floats:
        """(vertices, 3), from -1 to 1."""
        return (self.mesh.vertices - self.centres[self.owners]) / self.halves[self.owners]

    @property
    def crown(self) -> tuple[Floats, Floats]:
        """The centre and the half sides of the box around them all."""
        low = (self.centres - self.halves).min(axis=0)
        high = (self.centres + self.halves).max(axis=0)
        return (low + high) / 2, (high - low) / 2

    def pulls(self, state: State, centres: Floats, halves: Floats) -> Floats:
        """(lumps, 3): the least move that brings each of these boxes as near to its limb as it is on its own tree."""
        gaps = self._to_limbs(state, centres, halves)
        return gaps * halves * (1 - self.slack / np.maximum(norm(gaps), self.slack))[:, None]

    def _to_limbs(self, state: State, centres: Floats, halves: Floats) -> Floats:
        """From each centre to the nearest place on its limb, in half sides."""
        points, offsets = self.holders
        owners = np.repeat(np.arange(len(self)), np.diff(offsets))
        starts = (state.points[points] - centres[owners]) / halves[owners]
        steps = np.diff(starts, axis=0, append=starts[-1:])
        steps[offsets[1:] - 1] = 0
        along = -np.einsum("ni,ni->n", starts, steps) / np.maximum(norm(steps) ** 2, 1e-30)
        gaps = starts + along.clip(0, 1)[:, None] * steps
        return gaps[best_of_each(owners, norm(gaps))]
