"""Reference vertices, by which wind's nodes notice that a mesh has been moved within its object."""

from collections.abc import Sequence

import numpy as np

from ..support.arrays import Floats, Ints

GROUPS = 4  # each is fitted by itself, so that an edit to the mesh spoils only some
GROUP_SIZE = 5  # four vertices fix an affine map, and the fifth checks it
_CANDIDATES = 256


def reference_vertices(shapes: Sequence[Floats]) -> Ints:
    """(GROUPS * GROUP_SIZE,) vertices, whose groups start with tetrahedra that are large in all the shapes."""
    groups = np.random.default_rng(0).integers(len(shapes[0]), size=(_CANDIDATES, GROUP_SIZE), dtype=np.int64)
    volumes = np.abs([np.linalg.det(shape[groups[:, 1:4]] - shape[groups[:, :1]]) for shape in shapes])
    volumes = volumes[volumes.max(axis=1) > 0]  # a tree that grows from nothing starts as a point
    scores = (volumes / volumes.max(axis=1, keepdims=True)).min(axis=0, initial=1)
    return groups[np.argsort(-scores, kind="stable")[:GROUPS]].ravel()
