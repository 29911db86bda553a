"""Integrals over the pieces of a surface."""

from math import sqrt
from typing import NamedTuple

from ..support.arrays import Floats, Ints
from .jit import kernel


class Moments(NamedTuple):
    """A row for each piece. Points are measured from its centre."""

    volumes: Floats  # signed, and three times as large
    points: Floats  # (pieces, 3): ∫ p dA
    squares: Floats  # (pieces, 3, 3): ∫ p pᵀ dA
    normals: Floats  # (pieces, 3): ∫ n dA
    normal_squares: Floats  # (pieces, 3, 3): ∫ n nᵀ dA


@kernel
def integrate(spokes: Floats, triangles: Ints, owners: Ints, normals: Floats, moments: Moments) -> None:
    """Add each triangle to its owner's moments. `normals` get a row for each, as long as its area."""
    for triangle in range(len(triangles)):
        a, b, c, piece = triangles[triangle, 0], triangles[triangle, 1], triangles[triangle, 2], owners[triangle]
        squared = 0.0
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            twice = (spokes[b, j] - spokes[a, j]) * (spokes[c, k] - spokes[a, k])
            twice -= (spokes[b, k] - spokes[a, k]) * (spokes[c, j] - spokes[a, j])
            normals[triangle, i] = twice / 2
            squared += twice * twice / 4
        if squared == 0:
            continue
        area = sqrt(squared)
        for i in range(3):
            total = spokes[a, i] + spokes[b, i] + spokes[c, i]
            moments.volumes[piece] += spokes[a, i] * normals[triangle, i]
            moments.points[piece, i] += total * area / 3
            moments.normals[piece, i] += normals[triangle, i]
            for j in range(3):
                products = spokes[a, i] * spokes[a, j] + spokes[b, i] * spokes[b, j] + spokes[c, i] * spokes[c, j]
                products += total * (spokes[a, j] + spokes[b, j] + spokes[c, j])
                moments.squares[piece, i, j] += products * area / 12
                moments.normal_squares[piece, i, j] += normals[triangle, i] * normals[triangle, j] / area
