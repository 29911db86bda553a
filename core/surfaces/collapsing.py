"""A tree's mesh as welded islands (connected components) of wood and foliage, decimated by edge collapses."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from ..kernels.collapses import WeldedMesh, collapse_edges
from ..reconstruction.surface import Surface, first_copies, places_of
from ..support import tasks
from ..support.arrays import Bools, Floats, Ints, dot, grouped, indices, norm, offsets_of, pair_keys, unit
from ..trees.mesh import Mesh, triangle_normals
from ..trees.skin import FOLIAGE

# Errors are in the fourth power of the tree's size. Each pass that finds little allows a larger one.
FINEST_ERROR, _COARSEST_ERROR, _ERROR_STEP = 1e-13, 1.0, 2.5
_LITTLE = 0.05  # of the triangles
_FURTHEST_UV = 1e6
_UV_STEPS = 4096  # UVs on one cell of a grid this fine have no seam between them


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
    corners = mesh.triangle_corners.astype(np.int64)
    triangles = places[mesh.corners[corners]].astype(np.int64)
    whole = (triangles != triangles[:, [1, 2, 0]]).all(axis=1)
    surface = Surface(vertices[firsts].astype(float), triangles[whole])
    wedges, quadrics = tasks.side_by_side(lambda: _wedges(mesh), lambda: _quadrics(surface))
    islands = surface.pieces.astype(np.int64)
    counts = np.bincount(islands[surface.triangles[:, 0]], minlength=islands.max() + 1).astype(np.int64)
    parts = surface.vertices, quadrics, surface.triangles, corners[whole], wedges.astype(np.int64)
    return WeldedMesh(*parts, islands, counts), firsts


def _wedges(mesh: Mesh) -> Ints:
    """For each corner, a number that those share which have one vertex, one material and one UV."""
    wedges = pair_keys(mesh.corners, mesh.face_materials[mesh.corner_faces], len(mesh.materials))
    for column in np.rint(uvs_of(mesh).clip(-_FURTHEST_UV, _FURTHEST_UV) * _UV_STEPS).astype(np.int64).T:
        wedges = grouped(pair_keys(wedges, column - column.min(), int(np.ptp(column)) + 1))[1]
    return wedges


def _quadrics(surface: Surface) -> Floats:
    """The planes of each point's triangles, and perpendicular planes that preserve the boundary edges."""
    points, triangles = surface.vertices, surface.triangles
    normals = triangle_normals(points, triangles)

    def summed(across: Floats, weights: Floats, ends: Ints) -> Floats:
        planes = np.vstack([across.T, -dot(across, points[ends[:, 0]])])
        corners = np.ascontiguousarray(ends.T)
        sums = np.empty((4, 4, len(points)))
        for row, column in zip(*np.tril_indices(4), strict=True):
            squares = planes[row] * planes[column] * weights
            sums[row, column] = sums[column, row] = sum(np.bincount(each, squares, len(points)) for each in corners)
        return sums

    owners, sides = np.nonzero(surface.is_border[surface.triangle_edges])
    boundary = surface.edges[surface.triangle_edges[owners, sides]]
    along = points[boundary[:, 1]] - points[boundary[:, 0]]
    weights = np.minimum(dot(along, along), norm(normals)[owners])
    on_boundary = summed(unit(np.cross(along, normals[owners])), weights, boundary)
    return np.ascontiguousarray((summed(unit(normals), norm(normals) / 3, triangles) + on_boundary).transpose(2, 0, 1))


def with_triangles(welded: WeldedMesh, triangles: Bools) -> WeldedMesh:
    return welded._replace(triangles=welded.triangles[triangles], corners=welded.corners[triangles])


def collapsed(welded: WeldedMesh, islands: Bools, wanted: int, error: float) -> tuple[WeldedMesh, float]:
    """With that many triangles fewer in the marked islands, if they can spare them; and the error that it took."""
    welded = deepcopy(welded)
    while wanted > 0 and error < _COARSEST_ERROR:
        ends = welded.triangles.ravel()
        order = np.flatnonzero(islands[welded.islands[welded.triangles[:, 0]]]).astype(np.int64)
        slots = (3 * order[:, None] + indices(3)).ravel()
        fans = slots[np.argsort(ends[slots], kind="stable")]
        offsets = offsets_of(np.bincount(ends[slots], minlength=len(welded.points)))
        removed = 0
        while not removed and error < _COARSEST_ERROR:
            flags = np.zeros((2, len(welded.points)), bool)
            removed = collapse_edges(welded, order, fans, offsets, error, wanted, flags)
            error *= _ERROR_STEP if removed < min(wanted, _LITTLE * len(order)) or not removed else 1
        welded, wanted = with_triangles(welded, welded.triangles[:, 0] >= 0), wanted - removed
    return welded, error


def mesh_of(welded: WeldedMesh, places: Floats, mesh: Mesh, firsts: Ints) -> tuple[Mesh, Ints]:
    """The welded mesh with its points at these places and the mesh's layers; and the mesh's vertex for each of its own.

    Vertices that are welded together take their attributes from one, so that wind and bones open no cracks.
    """
    corners, count = welded.corners.ravel(), len(welded.points)
    pairs, numbers = grouped(pair_keys(mesh.corners[corners], welded.triangles.ravel(), count))
    points, faces = welded.triangles.ravel()[pairs], mesh.corner_faces[welded.corners[:, 0]]
    picked = mesh.picked(firsts[points], faces, corners, numbers, 3 * indices(len(faces) + 1))
    if not len(picked):
        return picked, points
    single = first_copies(picked.triangles) == indices(len(picked))  # an island that has gone flat has each face twice
    picked, used = replace(picked, vertices=places[points]).take(single)
    return picked, firsts[points[used]]
