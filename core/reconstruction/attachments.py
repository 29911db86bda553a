"""Solid pieces that sit on the wood and are no limbs: fruit, spines and snow.

Each has a material that the trunk has not. The material's name and colour do not count.
"""

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Bools, Ints
from .piece_shapes import ROUND, PieceShapes

_SPINE_LENGTH = 0.35  # a spine's spread along its axis, in radii of the trunk; it is about 3.5 times as long
_SAMPLES = 20_000  # on the wood, to measure the distance to it
_CLOSE = 3  # in a piece's own thickness
_MOSTLY = 0.85  # of a piece's vertices


def fruit_and_spines(shapes: PieceShapes, is_wood: Bools, materials: Ints) -> Bools:
    """Which pieces are small and round, and share no material with a limb, as a knot would.

    `materials` has one for each triangle.
    """
    trunks = is_wood & (shapes.lowest == shapes.lowest[is_wood].min(initial=np.inf))
    is_short = shapes.lengths < _SPINE_LENGTH * shapes.thickness[trunks].max(initial=0)
    is_small = (shapes.broad & ~shapes.grounded) | (is_short & (shapes.roundness > ROUND) & ~trunks)
    limbs = is_wood & ~is_small
    return is_wood & is_small & _has_own_material(shapes, limbs, materials)


def coatings(shapes: PieceShapes, is_wood: Bools, materials: Ints) -> Bools:
    """Which pieces lie along the wood from end to end, as snow and moss do. They bend with it."""
    trunks = is_wood & shapes.grounded
    found = ~shapes.cards & ~shapes.broad & _has_own_material(shapes, trunks, materials)
    if not found.any() or not trunks.any():
        return np.zeros(shapes.count, bool)
    surface, is_bark = shapes.surface, (is_wood & ~found)[shapes.owners]
    areas, rng = shapes.triangle_areas[is_bark], np.random.default_rng(0)
    triangles = rng.choice(surface.triangles[is_bark], _SAMPLES, p=areas / areas.sum())
    bark = np.einsum("nk,nki->ni", rng.dirichlet(np.ones(3), _SAMPLES), surface.vertices[triangles])
    asked = np.flatnonzero(found[surface.pieces])
    owners = surface.pieces[asked]
    reaches = _CLOSE * shapes.thickness[owners] + np.sqrt(areas.sum() / _SAMPLES)
    is_close = cKDTree(bark).query(surface.vertices[asked], distance_upper_bound=reaches.max())[0] < reaches
    return np.bincount(owners, is_close, shapes.count) > _MOSTLY * np.bincount(owners, minlength=shapes.count)


def _has_own_material(shapes: PieceShapes, others: Bools, materials: Ints) -> Bools:
    is_shared = np.isin(materials, materials[others[shapes.owners]])
    return np.bincount(shapes.owners, is_shared, shapes.count) == 0
