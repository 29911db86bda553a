"""The figures by which foresters describe a stand."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from arbormorph.core.support.arrays import Floats, norm
from scipy.spatial import cKDTree

if TYPE_CHECKING:
    from bpy.types import Object


class Figures(NamedTuple):
    trees: int
    clark_evans: float
    girth_spread: float  # the coefficient of variation of trunk diameter
    touching: int  # pairs of trunks
    overlap: float  # of the upper layer's crowns, against the same trees placed at random


def figures_of(forest: "Object", side: float) -> Figures:
    """Of a forest on a square about the origin, from the trees that its nodes give."""
    from arbormorph.scene.build import forests
    from arbormorph.scene.support import buffers, records

    placed = forests.at_rest(forest)
    sizes = []
    for variant in placed.variants:
        points = buffers.positions_of(buffers.mesh_of(variant))
        trunk = records.recall(variant.data).tree[0].radii.max()
        sizes.append((trunk, np.quantile(norm(points[:, :2]), 0.9), points[:, 2].max()))
    trunks, crowns, heights = np.array(sizes)[placed.choices].T * norm(placed.matrices[:, :3, 0])
    places = placed.matrices[:, :2, 3]
    first, second = cKDTree(places).query_pairs(2 * trunks.max(), output_type="ndarray").T
    touching = int((norm(places[first] - places[second]) < trunks[first] + trunks[second]).sum())
    is_upper = heights > 2 / 3 * np.quantile(heights, 0.95)
    random = np.random.default_rng(0)
    by_chance = np.mean([overlap(random.uniform(0, side, (is_upper.sum(), 2)), crowns[is_upper]) for _ in range(5)])
    shared = overlap(places[is_upper], crowns[is_upper]) / float(by_chance)
    return Figures(len(places), clark_evans(places, side**2), trunks.std() / trunks.mean(), touching, shared)


def clark_evans(places: Floats, area: float) -> float:
    """Of (n, 2) places: 1 if they are random, more if they are regular, and less if they cluster."""
    return float(cKDTree(places).query(places, 2)[0][:, 1].mean() * 2 * np.sqrt(len(places) / area))


def overlap(places: Floats, radii: Floats) -> float:
    """The area that discs share, summed over all pairs."""
    first, second = cKDTree(places).query_pairs(2 * radii.max(), output_type="ndarray").T
    distances = np.maximum(norm(places[first] - places[second]), 1e-9)
    area = 0.0
    for own, other in ((radii[first], radii[second]), (radii[second], radii[first])):
        angles = 2 * np.arccos(((distances**2 + own**2 - other**2) / (2 * distances * own)).clip(-1, 1))
        area += float((own**2 * (angles - np.sin(angles))).sum() / 2)
    return area
