"""A skin's vertices and faces on a pose of its tree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..kernels.anchors import CANOPY, ROOT, WOOD
from ..kernels.skin import Handles, move_anchors, move_vertices, turn_stations
from ..support import tasks
from ..support.arrays import TINY, Array, Bools, Floats, indices, lerp_at, norm, renumbering
from ..trees.mesh import Mesh, triangle_areas
from ..trees.skin import FOLIAGE, Patch
from ..trees.tree import Tree
from .leaves import Leaves
from .vertex_binding import point_attributes, sampled, taken, with_attributes

_TIP_GIRTH = 0.15  # of a branch's mean radius, added to all its radii, since a tip's own is too near 0 to divide by
_MOST_THICKENING = 4  # past this, a twig's bumps would become boulders
_FIRMNESS = 0.05  # how much a canopy resists being stretched as a whole, against the spread of its guides
_CANOPY_STRETCH = 1.5  # the most, along any axis
_CANOPY_PLAY = 0.025  # of the extent: the furthest that one guide can push it beyond that
_FEWEST_GUIDES = 4  # stations: fewer do not fix a stretch and shear in space


def _handles(patch: Patch, tree: Tree) -> Handles:
    stations, branches, size = patch.bound.stations, patch.bound.station_branches, patch.size
    points, count = lerp_at(tree.points, patch.index, patch.weight), len(patch.index)

    def padded(radii: Floats) -> Floats:
        means = np.add.reduceat(radii, stations.offsets[:-1]) / np.diff(stations.offsets)
        return radii + _TIP_GIRTH * means[branches]

    thickening = padded(lerp_at(tree.radii, patch.index, patch.weight)) / np.maximum(padded(stations.radii), TINY)
    thickening = np.minimum(thickening, _MOST_THICKENING * size)
    swell = patch.swell * patch.shown[branches]
    handles = Handles(
        np.concatenate([stations.points, stations.points, stations.points[:1]]),
        np.concatenate([points, _stiffened(patch, points) if CANOPY in patch.bound.kinds else points, points[:1]]),
        np.tile(patch.turn / size, (2 * count + 1, 1, 1)),
        np.concatenate([thickening, np.full(count, size), thickening[:1]]),
        np.concatenate([swell, swell, swell[:1]]),
    )
    turn_stations(handles, stations.offsets, stations.hosts, patch.swings)
    return handles


def _stiffened(patch: Patch, points: Floats) -> Floats:
    """Where a canopy takes the stations to be. Guides mostly stretch and shear it as a whole, or it would crumple."""
    stations, size = patch.bound.stations, patch.size
    if stations.guides.sum() < _FEWEST_GUIDES:
        return points
    rest, posed = stations.points[stations.guides], points[stations.guides]
    seat = max(int((~stations.guides[: stations.offsets[1]]).sum()) - 1, 0)  # the top of the real trunk holds it
    spokes, centre = (rest - stations.points[seat]) @ patch.turn.T, points[seat]
    firmness = _FIRMNESS * (spokes**2).sum() * np.eye(3)
    stretch = np.linalg.solve(spokes.T @ spokes + firmness, spokes.T @ (posed - centre) + firmness)
    left, factors, right = np.linalg.svd(stretch)
    even = centre + spokes @ (left * factors.clip(1 / _CANOPY_STRETCH, _CANOPY_STRETCH)) @ right
    play = _CANOPY_PLAY * size * np.ptp(stations.points, axis=0).max()
    stiffened = points.copy()
    stiffened[stations.guides] = even + (posed - even) / (1 + norm(posed - even) / play)[:, None]
    return stiffened


def _moved(patch: Patch, handles: Handles) -> tuple[Floats, Floats]:
    """Each anchor's place and swell, and each ring's centre."""
    bound = patch.bound
    moved, rings = np.zeros((len(bound.anchors.points), 4)), np.zeros((len(bound.ring_sizes), 3))
    move_anchors(bound.anchors, handles, bound.ring_sizes, moved, rings)
    if patch.shifts is not None:
        moved[:, :3] += patch.shifts @ patch.turn.T
    return moved, rings


def anchors_on(patch: Patch, tree: Tree) -> Floats:
    return _moved(patch, _handles(patch, tree))[0][:, :3]


def _posed(patch: Patch, tree: Tree) -> tuple[Floats, Floats, Floats]:
    """The (n, 3) vertices and anchors, and the (handles, 3, 3) rotations."""
    bound = patch.bound
    handles = _handles(patch, tree)
    moved, rings = _moved(patch, handles)
    scales = np.array([patch.leafiness, patch.leafiness * patch.size])
    vertices = np.empty_like(bound.mesh.vertices)
    move_vertices(bound.anchors, handles, moved, rings, scales, bound.vertex_anchors, bound.mesh.vertices, vertices)
    return vertices, moved[:, :3], handles.rotations


def vertices_on(patch: Patch, tree: Tree) -> Floats:
    """(n, 3): every vertex of the patch's mesh, shown or not."""
    return _posed(patch, tree)[0]


def foliage_area(patch: Patch, tree: Tree) -> float:
    bound = patch.bound
    area = bound.leaf_areas @ (patch.leafiness * patch.size * patch.shown[bound.station_branches]) ** 2
    if CANOPY in bound.kinds and patch.shown[0]:
        canopy = bound.mesh.triangles[bound.face_kinds[bound.mesh.triangle_faces] == CANOPY]
        area += triangle_areas(vertices_on(patch, tree), canopy).sum()
    return float(area)


def visible_faces(patch: Patch) -> Bools:
    """Those with any area. Where welded wood is cut off, the faces across the cut stay, and close it."""
    bound, anchors = patch.bound, patch.bound.anchors
    shown = patch.shown[bound.station_branches]
    bark, foliage = shown & (patch.swell > 0), shown & (patch.leafiness > 0)
    if bark.all() and foliage.all():
        return np.ones(len(bound.mesh), bool)
    seen = np.where(
        anchors.kinds == WOOD, bark[anchors.stations] | bark[anchors.stations + 1], foliage[anchors.stations]
    )
    return np.logical_or.reduceat(seen[bound.vertex_anchors][bound.mesh.corners], bound.mesh.face_offsets[:-1])


def skinned(
    states: Sequence[Patch],
    poses: Sequence[Tree],
    times: Floats,
    wood: bool = True,
    foliage: bool = True,
    first_leaf: int = 0,
) -> tuple[Mesh, list[Floats], Leaves] | None:
    """One patch in its state on each pose: the mesh, its vertices in each pose, and its leaves. None if nothing shows.

    The mesh's bind pose is the one in which it has the highest weight, and its leaf ids start at `first_leaf`. Vertices
    are measured from the first pose's root, and kept in Blender's 32 bits, since a morph holds many copies.
    """
    bound = states[0].bound
    anchors = bound.anchors
    bind_key = int(np.argmax([patch.presence for patch in states]))
    faces = visible_faces(states[bind_key])
    for patch in () if faces.all() else states:
        faces = faces | visible_faces(patch)
    faces &= np.where(bound.is_foliage, foliage, wood)
    if not faces.any():
        return None
    mesh, used = bound.mesh.take(faces)
    own = bound.vertex_anchors[used]
    is_foliage = anchors.kinds[own] != WOOD
    stalks = np.flatnonzero(np.bincount(anchors.hubs[own[is_foliage]]))  # an anchor for each leaf
    leaves = renumbering(stalks, len(anchors.hubs))[anchors.hubs[own[is_foliage]]]

    def posed(key: int) -> tuple[Floats, Floats, Floats | None]:
        vertices, moved, rotations = _posed(states[key], poses[key])
        vertices -= poses[0].points[0]
        frames = rotations[anchors.stations[stalks]].swapaxes(1, 2).astype(np.float32) if key == bind_key else None
        places = (moved[stalks] - poses[0].points[0]).astype(np.float32)
        return vertices.astype(np.float32).take(used, axis=0), places, frames

    shapes, places, frames = zip(*tasks.in_parallel(posed, range(len(poses))), strict=True)
    if np.linalg.det(states[bind_key].turn) < 0:
        mesh = mesh.inside_out()
    of_anchors = _anchor_attributes(states, poses, times, bind_key)
    attributes = taken(of_anchors, own)
    attributes["leaf_id"] = np.full(len(own), -1, np.int32)
    attributes["leaf_id"][is_foliage] = first_leaf + leaves
    attributes["leaf_along"] = bound.leaf_along[used]
    is_planted = anchors.weights[:, -1] * (anchors.handles[:, -1] == 2 * len(bound.stations.points)) == 1
    attributes["part_kind"] = np.where(is_planted & (anchors.kinds == WOOD), ROOT, anchors.kinds).astype(np.int32)[own]
    attributes[FOLIAGE] = is_foliage.astype(np.float32)
    scales = np.array([patch.size * patch.leafiness[anchors.stations[stalks]] for patch in states], np.float32)
    table = Leaves(np.array(places), frames[bind_key], scales, np.full(len(stalks), -1), (), taken(of_anchors, stalks))
    return replace(with_attributes(mesh, attributes), vertices=shapes[bind_key].astype(float)), list(shapes), table


def _anchor_attributes(states: Sequence[Patch], poses: Sequence[Tree], times: Floats, key: int) -> dict[str, Array]:
    """Measured in the pose `key`. A canopy has those of the station that carries its lump."""
    patch = states[key]
    anchors = patch.bound.anchors
    of_stations = sampled(point_attributes(poses, times, key), patch.index, patch.weight)
    of_stations = taken(of_stations, indices(len(patch.index)))  # in 32 bits, since anchors are many
    first_seen = np.argmax([each.presence > 0 for each in states])
    of_stations["birth"][:] = times[max(first_seen - 1, 0)]
    places = anchors.stations + anchors.fractions
    canopy = anchors.kinds == CANOPY
    places[canopy] = anchors.handles[anchors.hubs[canopy], 0]
    index = np.where(canopy, np.minimum(places, len(patch.index) - 2), anchors.stations).astype(np.int64)
    return sampled(of_stations, index, places - index)
