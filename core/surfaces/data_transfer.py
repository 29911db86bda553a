"""Which elements of an old mesh correspond to those of a new mesh of the same tree."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import TINY, Floats, Ints, best_of_each, indices, norm, sum_by, take_rows
from ..trees.mesh import Mesh


def same_topology(old: Mesh, new: Mesh) -> bool:
    return np.array_equal(old.corners, new.corners) and np.array_equal(old.face_offsets, new.face_offsets)


def nearest_elements(
    old: Mesh, old_shapes: Sequence[Floats], new: Mesh, new_shapes: Sequence[Floats]
) -> dict[str, Ints]:
    """For each domain of a layer, the old row of every new one. The shapes are a morph's keys, or the mesh itself.

    All corners of a new face come from one old face, so that no face spans a UV seam.
    """
    if same_topology(old, new):
        return {domain: indices(new.size_of(domain)) for domain in ("POINT", "FACE", "CORNER", "EDGE")}
    before = _coordinates(old_shapes)
    after = _coordinates(new_shapes)
    faces = cKDTree(_face_centres(old, before)).query(_face_centres(new, after))[1]
    candidates, offsets = take_rows(old.face_offsets, faces[new.corner_faces])
    askers = np.repeat(indices(len(new.corners)), np.diff(offsets))
    corners = candidates[best_of_each(askers, norm(before[old.corners[candidates]] - after[new.corners[askers]]))]
    return {"POINT": cKDTree(before).query(after)[1], "FACE": faces, "CORNER": corners, "EDGE": corners}


def _coordinates(shapes: Sequence[Floats]) -> Floats:
    """(vertices, 6): the position at both ends, each within its bounding box, since a tree may have been moved."""
    ends = (shapes[0], shapes[-1])
    return np.hstack([(each - each.min(axis=0)) / np.maximum(np.ptp(each, axis=0).max(), TINY) for each in ends])


def _face_centres(mesh: Mesh, coordinates: Floats) -> Floats:
    return sum_by(mesh.corner_faces, coordinates[mesh.corners], len(mesh)) / mesh.face_sizes[:, None]
