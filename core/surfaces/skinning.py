"""A skin's vertices and faces on a pose of its tree."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..kernels.anchors import CANOPY, ROOT, WOOD
from ..kernels.skin import Handles, move_anchors, move_vertices, turn_stations
from ..support import tasks
from ..support.arrays import TINY, Array, Bools, Floats, Ints, indices, lerp_at, norm, offsets_of, renumbering
from ..trees.mesh import Mesh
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


def posed_with_anchors(patch: Patch, tree: Tree) -> tuple[Floats, Floats]:
    """As `vertices_on` and `anchors_on`."""
    return _posed(patch, tree)[:2]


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
    patches: Iterable[Sequence[Patch]],
    poses: Sequence[Tree],
    times: Floats,
    wood: bool = True,
    foliage: bool = True,
    reserved: int = 0,
) -> tuple[list[Mesh], list[Floats], list[Leaves]]:
    """Patches, each in its state on every pose: the meshes of those that show, all vertices in each pose, and leaves.

    A mesh's bind pose is the one in which it has the highest weight. Vertices are measured from the first pose's root,
    follow `reserved` rows that the caller fills, and are kept in Blender's 32 bits, since a morph holds many copies.
    """
    shown = ((states, _shown_faces(states) & np.where(states[0].bound.is_foliage, foliage, wood)) for states in patches)
    parts = [(states, *states[0].bound.mesh.take(faces)) for states, faces in shown if faces.any()]
    starts = reserved + offsets_of([len(vertices) for *_, vertices in parts])
    shapes = [np.empty((starts[-1], 3), np.float32) for _ in poses] if parts else []
    meshes: list[Mesh] = []
    tables: list[Leaves] = []
    for (states, mesh, vertices), start in zip(parts, starts, strict=False):
        own = [shape[start : start + len(vertices)] for shape in shapes]
        bind_key = int(np.argmax([patch.presence for patch in states]))
        attributes, stalks, of_leaves = _attributes(states, poses, times, bind_key, vertices, sum(map(len, tables)))
        tables.append(replace(_pose_into(own, states, poses, vertices, stalks, bind_key), attributes=of_leaves))
        mesh = mesh.inside_out() if np.linalg.det(states[bind_key].turn) < 0 else mesh
        meshes.append(replace(with_attributes(mesh, attributes), vertices=own[bind_key].astype(float)))
    return meshes, shapes, tables


def _shown_faces(states: Sequence[Patch]) -> Bools:
    faces = visible_faces(max(states, key=lambda patch: patch.presence))
    for patch in () if faces.all() else states:
        faces = faces | visible_faces(patch)
    return faces


def _pose_into(
    shapes: list[Floats], states: Sequence[Patch], poses: Sequence[Tree], vertices: Ints, stalks: Ints, bind_key: int
) -> Leaves:
    """Write those vertices into each pose's shape. Returns the leaves whose anchors are the `stalks`."""
    stations = states[0].bound.anchors.stations[stalks]
    places = np.empty((len(poses), len(stalks), 3), np.float32)
    frames = np.empty((len(stalks), 3, 3), np.float32)

    def pose(key: int) -> None:
        posed, anchors, rotations = _posed(states[key], poses[key])
        posed -= poses[0].points[0]
        shapes[key][:] = posed if len(posed) == len(vertices) else posed.take(vertices, axis=0)
        places[key] = anchors[stalks] - poses[0].points[0]
        if key == bind_key:
            frames[:] = rotations.take(stations, axis=0).swapaxes(1, 2)

    tasks.in_parallel(pose, range(len(poses)))
    scales = np.array([patch.size * patch.leafiness[stations] for patch in states], np.float32)
    return Leaves(places, frames, scales, np.full(len(stalks), -1))


def _attributes(
    states: Sequence[Patch], poses: Sequence[Tree], times: Floats, key: int, vertices: Ints, first_leaf: int
) -> tuple[dict[str, Array], Ints, dict[str, Array]]:
    """Those of some vertices, measured in the pose `key`; their leaves' anchors; and those of the leaves."""
    patch = states[key]
    bound = patch.bound
    of_stations = sampled(point_attributes(poses, times, key), patch.index, patch.weight)
    of_stations = taken(of_stations, indices(len(patch.index)))  # in 32 bits, since vertices are many
    first_seen = np.argmax([each.presence > 0 for each in states])
    of_stations["birth"][:] = times[max(first_seen - 1, 0)]
    index, weight = bound.anchor_places
    own = bound.vertex_anchors[vertices]
    attributes = sampled(of_stations, index[own], weight[own])
    kinds = bound.part_kinds[own]
    is_foliage = (kinds != WOOD) & (kinds != ROOT)
    hubs = bound.anchors.hubs[own[is_foliage]]
    stalks = np.flatnonzero(np.bincount(hubs))
    leaf_ids = np.full(len(own), -1, np.int32)
    leaf_ids[is_foliage] = first_leaf + renumbering(stalks, len(index))[hubs]
    attributes |= {"leaf_id": leaf_ids, "leaf_along": bound.leaf_along[vertices], "part_kind": kinds}
    attributes[FOLIAGE] = is_foliage.astype(np.float32)
    return attributes, stalks, sampled(of_stations, index[stalks], weight[stalks])
