"""Cutting a mesh's triangles into smaller ones, which lie where they did."""

from dataclasses import replace

import numpy as np

from ..support.arrays import Floats, Ints, indices, unit
from ..trees.mesh import Mesh, mesh_of_faces
from .sampling import sampled_layers

_MOST_SPHERE_CUTS = 20


def subdivided(mesh: Mesh, cuts: int) -> tuple[Mesh, Ints]:
    """With `cuts`² smooth triangles for each, and the nearest of the old vertices to each new one.

    Where the mesh is shaded flat its faces come apart, so that they still shade as they did.
    """
    sources = indices(len(mesh.vertices))
    if mesh.is_faceted():
        sources = mesh.corners
        corners = indices(len(sources))
        mesh = mesh.picked(sources, indices(len(mesh)), corners, corners, mesh.face_offsets)
    points, faces = _pattern(cuts)
    # A new vertex is named by the old ones that it is a blend of, and by their weights.
    terms = np.where(points > 0, mesh.triangles[:, None] * (cuts + 1) + points, -1).reshape(-1, 3)
    terms.sort(axis=1)
    keys = np.unique(terms[:, 0] * (terms.max() + 2) + terms[:, 1], return_inverse=True)[1]
    _, firsts, numbers = np.unique(keys * (terms.max() + 2) + terms[:, 2], return_index=True, return_inverse=True)
    triangles, rows = np.divmod(firsts, len(points))
    weights: Floats = points / cuts
    vertices = np.einsum("nk,nki->ni", weights[rows], mesh.vertices[mesh.triangles[triangles]])
    fine = mesh_of_faces(vertices, [numbers.reshape(-1, len(points))[:, faces].reshape(-1, 3)])
    fine = replace(fine, face_materials=np.repeat(mesh.face_materials[mesh.triangle_faces], len(faces)))
    count = len(mesh.triangles)
    fine = sampled_layers(
        fine, mesh, np.repeat(indices(count), faces.size), np.tile(weights[faces.ravel()], (count, 1))
    )
    return fine, sources[mesh.triangles[triangles, points[rows].argmax(axis=1)]]


def unit_sphere(triangles: int) -> Mesh:
    """A subdivided octahedron with about so many."""
    corners = np.array([(x, y, z) for x in (0, 3) for y in (1, 4) for z in (2, 5)], np.int64)
    is_mirrored = (corners > 2).sum(axis=1) % 2 == 1
    corners[is_mirrored] = corners[is_mirrored, ::-1]
    octahedron = mesh_of_faces(np.vstack([np.eye(3), -np.eye(3)]), [corners])
    mesh, _ = subdivided(octahedron, int(np.clip(np.sqrt(triangles / len(corners)), 2, _MOST_SPHERE_CUTS)))
    return replace(mesh, vertices=unit(mesh.vertices))


def _pattern(cuts: int) -> tuple[Ints, Ints]:
    """The (n, 3) barycentric coordinates of one triangle's new vertices, times `cuts`; and its (cuts², 3) faces."""
    rows = {(i, j): 0 for i in range(cuts + 1) for j in range(cuts + 1 - i)}
    rows = {place: row for row, place in enumerate(rows)}
    faces = [((i, j), (i + 1, j), (i, j + 1)) for i, j in rows if i + j < cuts]
    faces += [((i + 1, j), (i + 1, j + 1), (i, j + 1)) for i, j in rows if i + j < cuts - 1]
    points = np.array([(cuts - i - j, i, j) for i, j in rows], np.int64)
    return points, np.array([[rows[corner] for corner in face] for face in faces], np.int64)
