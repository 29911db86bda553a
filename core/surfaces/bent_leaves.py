"""Leaves that were left behind when their wood was bent."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..reconstruction.surface import places_of
from ..support.arrays import Floats, best_of_each
from ..trees.graphs import components
from ..trees.mesh import Mesh

_NEIGHBOURS = 24  # vertices of the wood, which must span more than one ring to tell how it has turned


def carried(leaves: Mesh, before: Floats, after: Floats) -> Mesh:
    """Each piece, moved and turned as the wood nearest to it was when its vertices went from `before` to `after`."""
    places = places_of(leaves.vertices)
    links = np.column_stack([places[leaves.corners], places[leaves.first_vertices[leaves.corner_faces]]])
    pieces = components(links, int(places.max()) + 1)[places]
    search = cKDTree(before)
    stalks = leaves.vertices[best_of_each(pieces, search.query(leaves.vertices)[0])]
    near = search.query(stalks, min(_NEIGHBOURS, len(before)))[1].reshape(len(stalks), -1)
    old, new = before[near] - before[near[:, :1]], after[near] - after[near[:, :1]]  # (pieces, neighbours, 3)
    left, _, right = np.linalg.svd(np.einsum("pni,pnj->pij", old, new))  # Kabsch
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    spokes = leaves.vertices - before[near[pieces, 0]]
    return replace(leaves, vertices=after[near[pieces, 0]] + np.einsum("ni,nij->nj", spokes, (left @ right)[pieces]))
