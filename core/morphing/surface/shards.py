"""A solid canopy that breaks up into the other tree's leaves: each of its triangles flies to one, and shrinks away."""

import numpy as np

from ...support.arrays import Floats, evenly_mixed, indices, norm, smoothstep
from ...surfaces.visibility import with_collapse_groups
from ..state import State
from ..timing import led
from .leaves import LeafSet
from .legs import Leg
from .lumps import Lumps
from .moving import MovingMesh

_WINDOW = 0.35  # of the leg: the time that one shard takes
_CHANCE = 0.2  # how much of their order is random. By the rest, those with furthest to go leave first.
_FLIGHT = 0.7  # of its time: a shard has arrived before it has gone
_WHOLE = 0.4  # of its time: for so long it keeps its size, so that neighbours stay in touch
_STRAYS = 0.02  # of the leaves on each side, which do not count towards the size of their crown


def shards_of(leg: Leg, side: int, lumps: Lumps, leaves: LeafSet) -> MovingMesh:
    """Until it breaks off, each is part of a crown whose size passes to that of the `leaves`."""
    from scipy.spatial import cKDTree

    corners = indices(len(lumps.mesh.corners))
    mesh = lumps.mesh.picked(lumps.mesh.corners, indices(len(lumps.mesh)), corners, corners, lumps.mesh.face_offsets)
    owners = lumps.owners[lumps.mesh.first_vertices]
    middle, radii = lumps.crown
    centres = leaves.stalks_at(leg.ends[1 - side].state) + leaves.spokes
    low, high = np.quantile(centres, [_STRAYS, 1 - _STRAYS], axis=0)
    leafy_radii = (high - low) / 2 + np.median(norm(leaves.spokes))

    def away_at(state: State) -> float:
        return abs(side - float(led(np.array(state.progress(leg.index)), leg.leaves_lead)))

    def whole_at(state: State) -> Floats:
        """(shards, 3, 3)"""
        away = away_at(state)
        own = (1 - away) * state.scales[lumps.tree]
        other = away * state.scales[leaves.tree]
        stretch = own + other * leafy_radii / radii
        shift = own * middle + other * (low + high) / 2 - stretch * middle
        pulls = (1 - away) * lumps.pulls(state, stretch * lumps.centres + shift, stretch * lumps.halves)
        return (stretch * mesh.vertices + shift).reshape(-1, 3, 3) + pulls[owners, None]

    def targets_at(state: State) -> Floats:
        return leaves.stalks_at(state) + state.scales[leaves.tree] * leaves.spokes / 2

    distances, targets = cKDTree(targets_at(leg.halfway)).query(whole_at(leg.halfway).mean(axis=1))
    moments = _CHANCE * evenly_mixed(len(targets)) + (1 - _CHANCE) * _ranked(-distances)
    starts = leg.starts_at(lumps.places)[owners]
    moments = _ranked((1 - leg.stagger) * moments + (-starts if side else starts))

    def vertices_at(state: State) -> Floats:
        changes = (away_at(state) - (1 - _WINDOW) * moments) / _WINDOW
        triangles = whole_at(state)
        centres = triangles.mean(axis=1)
        places = centres + smoothstep(changes / _FLIGHT)[:, None] * (targets_at(state)[targets] - centres)
        sizes = 1 - smoothstep((changes - _WHOLE) / (1 - _WHOLE))
        return (places[:, None] + sizes[:, None, None] * (triangles - centres[:, None])).reshape(-1, 3)

    mesh = leg.shown_between(with_collapse_groups(mesh, mesh.corner_faces))
    return MovingMesh(mesh, lumps.places[owners][mesh.corner_faces], lumps.tree, vertices_at)


def _ranked(values: Floats) -> Floats:
    """In the same order, evenly from 0 to 1."""
    return np.argsort(np.argsort(values, kind="stable"), kind="stable") / max(len(values) - 1, 1)
