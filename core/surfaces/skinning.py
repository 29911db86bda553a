"""A skin's vertices and faces on the tree that wears it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..kernels.anchors import CANOPY, WOOD
from ..kernels.skin import Handles, move_anchors, move_vertices, turn_stations
from ..support import tasks
from ..support.arrays import TINY, Array, Bools, Floats, Ints, lerp_at, norm
from ..trees.mesh import Layer, Mesh, triangle_areas
from ..trees.skin import FOLIAGE, Patch
from ..trees.tree import Tree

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


def vertices_on(patch: Patch, tree: Tree) -> Floats:
    """(n, 3): every vertex of the patch's mesh, shown or not."""
    bound, handles = patch.bound, _handles(patch, tree)
    moved, rings = _moved(patch, handles)
    scales, vertices = np.array([patch.leafiness, patch.leafiness * patch.size]), np.empty_like(bound.mesh.vertices)
    move_vertices(bound.anchors, handles, moved, rings, scales, bound.vertex_anchors, bound.mesh.vertices, vertices)
    return vertices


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


def faces_to_show(states: Sequence[Patch], wood: bool, foliage: bool) -> Bools:
    """Those that any state of a patch shows."""
    faces = visible_faces(max(states, key=lambda patch: patch.presence))
    for patch in () if faces.all() else states:
        faces = faces | visible_faces(patch)
    return faces & np.where(states[0].bound.face_kinds == WOOD, wood, foliage)


def mesh_on(patches: Sequence[Patch], poses: Sequence[Tree], times: Floats, faces: Bools) -> tuple[Mesh, list[Floats]]:
    """The marked faces of one patch through several poses: the mesh where it is most itself, and all its vertices.

    They are measured from the first pose's root, and kept in Blender's 32 bits, since a morph holds many copies.
    """
    (mesh, used), origin = patches[0].bound.mesh.take(faces), poses[0].points[0]

    def shape(key: int) -> Floats:
        vertices = vertices_on(patches[key], poses[key])
        vertices -= origin
        return vertices.astype(np.float32).take(used, axis=0)

    shapes = tasks.in_parallel(shape, range(len(poses)))
    home = int(np.argmax([patch.presence for patch in patches]))
    if np.linalg.det(patches[home].turn) < 0:
        mesh = mesh.inside_out()

    patch, tree, anchors = patches[home], poses[home], patches[0].bound.anchors
    branches = tree.owners[patch.index]
    along = lerp_at(tree.fractions, patch.index, patch.weight)
    first_seen = np.argmax([each.presence > 0 for each in patches])
    of_stations = {
        "branch_id": tree.attributes["id"][patch.index] if "id" in tree.attributes else branches,
        "level": tree.depths[branches] + 1,
        "pivot": poses[0].starts[branches] - poses[0].points[0],
        "birth": np.full(len(branches), times[max(first_seen - 1, 0)]),
    }
    if len(poses) > 1:
        of_stations["pivot_end"] = poses[-1].starts[branches] - poses[0].points[0]
    between_stations = {
        "along": along,
        "root_distance": tree.start_distances[branches] + along * tree.lengths[branches],
        "radius": lerp_at(tree.radii, patch.index, patch.weight),
    }
    own = patch.bound.vertex_anchors[used]
    stations = anchors.stations[own]
    layers = {name: point_layer(values, stations) for name, values in of_stations.items()}
    for name, values in between_stations.items():
        layers[name] = point_layer(lerp_at(values, anchors.stations, anchors.fractions), own)
    layers[FOLIAGE] = point_layer((anchors.kinds != WOOD).astype(float), own)
    return replace(mesh.with_layers(layers), vertices=shapes[home].astype(float)), shapes


def point_layer(values: Array, rows: Ints | slice = slice(None)) -> Layer:
    """Numbers or vectors as an attribute of vertices, each of which takes one of the rows."""
    if values.dtype.kind != "f":
        return Layer("POINT", "INT", values.astype(np.int32)[rows])
    return Layer("POINT", "FLOAT_VECTOR" if values.ndim == 2 else "FLOAT", values.astype(np.float32)[rows])
