"""A tree's mesh as welded islands (connected components) of wood and foliage, decimated by edge collapses."""

from dataclasses import replace
from functools import partial
from operator import call

import numpy as np

from ..kernels.collapses import WeldedMesh, add_planes, collapse_edges
from ..reconstruction.surface import Surface, first_copies, places_of
from ..support import tasks
from ..support.arrays import Bools, Floats, Ints, dot, grouped, indices, norm, offsets_of, unit
from ..trees.graphs import grouped_by_vertex, sorted_by
from ..trees.mesh import Mesh, triangle_normals
from ..trees.skin import FOLIAGE

# Errors are in the fourth power of the tree's size. Each pass that finds little allows a larger one.
FINEST_ERROR, _COARSEST_ERROR, _ERROR_STEP = 1e-13, 1.0, 2.5
_LITTLE = 0.05  # of the triangles
_FURTHEST_UV = 1e6
_UV_STEPS = 4096  # UVs on one cell of a grid this fine have no seam between them
_MIXER = 0x9E3779B97F4A7C1
_BATCH = 100_000  # triangles of whole islands, which one thread collapses


def uvs_of(mesh: Mesh) -> Floats:
    """Of each corner."""
    layer = mesh.layers.get(mesh.uv_map)
    return np.nan_to_num(layer.values) if layer else np.zeros((len(mesh.corners), 2))


def is_foliage(mesh: Mesh) -> Bools:
    """Of each vertex."""
    return mesh.layers[FOLIAGE].values > 0.5 if FOLIAGE in mesh.layers else np.zeros(len(mesh.vertices), bool)


def weld(mesh: Mesh, vertices: Floats) -> tuple[WeldedMesh, Ints]:
    """With the mesh's vertices at these places; and a vertex for each point. Foliage is never welded to wood."""
    firsts, places = grouped(2 * places_of(vertices) + is_foliage(mesh))
    corners = mesh.triangle_corners.astype(np.int64, copy=False)
    triangles = places[mesh.triangles]
    whole = (triangles != triangles[:, [1, 2, 0]]).all(axis=1)
    surface = Surface(vertices.take(firsts, axis=0).astype(float, copy=False), triangles.compress(whole, axis=0))
    wedges, quadrics = tasks.side_by_side(lambda: _wedges(mesh), lambda: _quadrics(surface))
    islands = surface.pieces.astype(np.int64)
    counts = np.bincount(islands[surface.triangles[:, 0]], minlength=islands.max() + 1).astype(np.int64)
    parts = surface.vertices, quadrics, surface.triangles, corners.compress(whole, axis=0), wedges
    return WeldedMesh(*parts, islands, counts), firsts


def _wedges(mesh: Mesh) -> Ints:
    """For each corner, a number that those share which have one vertex, one material and one UV."""
    cells = np.rint(uvs_of(mesh).clip(-_FURTHEST_UV, _FURTHEST_UV) * _UV_STEPS).astype(np.int64)
    # It may overflow, which makes it a hash.
    keys = (cells[:, 0] * _MIXER + cells[:, 1]) * _MIXER + mesh.face_materials[mesh.corner_faces]
    return grouped_by_vertex(mesh.corners, keys)[1]


def _quadrics(surface: Surface) -> Floats:
    """The planes of each point's triangles, and perpendicular planes that preserve the boundary edges."""
    points, triangles = surface.vertices, surface.triangles
    normals = triangle_normals(points, triangles)
    areas = norm(normals)
    owners, sides = np.nonzero(surface.is_border[surface.triangle_edges])
    boundary = surface.edges[surface.triangle_edges[owners, sides]]
    along = points[boundary[:, 1]] - points[boundary[:, 0]]
    weights = np.minimum(dot(along, along), areas[owners])
    quadrics = np.zeros((len(points), 4, 4))
    add_planes(points, triangles, unit(normals), areas / 3, quadrics)
    add_planes(points, boundary, unit(np.cross(along, normals[owners])), weights, quadrics)
    return quadrics


def with_triangles(welded: WeldedMesh, triangles: Bools) -> WeldedMesh:
    rows = np.flatnonzero(triangles)
    return welded._replace(triangles=welded.triangles.take(rows, axis=0), corners=welded.corners.take(rows, axis=0))


def collapsed(welded: WeldedMesh, islands: Bools, wanted: int, error: float) -> tuple[WeldedMesh, float]:
    """With that many triangles fewer in the marked islands, if they can spare them; and the error that it took."""
    changing = ("points", "quadrics", "triangles", "corners", "counts")
    welded = welded._replace(**{name: getattr(welded, name).copy() for name in changing})
    while wanted > 0 and error < _COARSEST_ERROR:
        owners = welded.islands[welded.triangles[:, 0]]
        order = np.flatnonzero(islands[owners]).astype(np.int64)
        fans = sorted_by(welded.triangles.ravel(), len(welded.points))
        by_batch, offsets = sorted_by((offsets_of(islands * welded.counts) // _BATCH)[owners[order]], 1)
        batches = np.split(order[by_batch], offsets[1:-1])
        shares = np.diff(wanted * offsets // max(len(order), 1)).tolist()
        removed = 0
        while not removed and error < _COARSEST_ERROR:
            flags = np.zeros((2, len(welded.points)), bool)
            works = [
                partial(collapse_edges, welded, batch, *fans, error, share, flags)
                for batch, share in zip(batches, shares, strict=True)
            ]
            removed = sum(tasks.quietly_in_parallel(call, works))
            error *= _ERROR_STEP if removed < min(wanted, _LITTLE * len(order)) or not removed else 1
        welded, wanted = with_triangles(welded, welded.triangles[:, 0] >= 0), wanted - removed
    return welded, error


def mesh_of(welded: WeldedMesh, places: Floats, mesh: Mesh, firsts: Ints) -> tuple[Mesh, Ints]:
    """The welded mesh with its points at these places and the mesh's layers; and the mesh's vertex for each of its own.

    Vertices that are welded together take their attributes from one, so that wind and bones open no cracks.
    """
    corners = welded.corners.ravel()
    pairs, numbers = grouped_by_vertex(mesh.corners[corners], welded.triangles.ravel())
    points, faces = welded.triangles.ravel()[pairs], mesh.corner_faces[welded.corners[:, 0]]
    picked = mesh.picked(firsts[points], faces, corners, numbers, 3 * indices(len(faces) + 1))
    if not len(picked):
        return picked, points
    single = first_copies(picked.triangles) == indices(len(picked))  # an island that has gone flat has each face twice
    picked, used = replace(picked, vertices=places[points]).take(single)
    return picked, firsts[points[used]]
