"""The trunks that show in a cloud, and the points that belong to each. Sizes are fractions of the cloud's height."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..support import tasks
from ..support.arrays import Floats, Ints, norm
from ..support.voxels import box_of, thinned
from .cloud_graph import CloudGraph

VOXEL = 0.0035  # points are thinned to one in each
MOST_TREE_POINTS = 150_000  # and further, to so many in one tree
_FOOT_BAND, _FOOT_CELL = 0.12, 0.025
_DEEPEST_TWIGS = 0.25
_CROWDED, _STEM_POINTS = 0.15, 25  # a trunk's cells hold this fraction of the fullest nearby, and it has so many points
_DETOUR = 2.5  # the path between two trees' feet costs so many times their distance; between two stems of one, less
_STEM_STRENGTH, _STEM_WIDTH, _STEMS_APART = 0.04, 0.09, 0.12  # against the stoutest; its spread; from the next tree
_STOUT, _STOUT_FOR_ITS_CROWN = 0.3, 0.025  # against the stoutest, or its own points: a hanging twig is neither
_FULL_FOOT = 0.3  # a trunk has at least this fraction of its low points in their lowest third
_WIDEST_BASE = 0.4  # stems further apart are two trees, even if a path through their crowns is short
_GROVE_VOXEL = 0.015
_SMALLEST_TREE, _LOWEST_TREE = 0.1, 0.3  # of an equal part of the points, and of the height
_SLICES, _SOLID, _SOLID_WIDTH = 12, 0.75, 0.05  # a trunk that shows has points in most slices, and this spread at most


class Stem(NamedTuple):
    foot: Ints  # its lowest points
    strength: int  # the number of its low points
    hangs: bool = False  # it thins out downwards, as a drooping limb does and no trunk
    is_solid: bool = False  # it is a narrow column without gaps, and no shrub or chance cluster


def _crowding(points: Floats, low: Ints, height: float) -> tuple[tuple[Ints, Ints], Floats]:
    """The cell of each low point as seen from above, and how many each cell holds."""
    across = points[low, :2]
    x, y = ((across - box_of(across)[0]) / (_FOOT_CELL * height)).astype(np.int64).T
    shape = x.max() + 1, y.max() + 1
    return (x, y), np.bincount(x * shape[1] + y, minlength=shape[0] * shape[1]).reshape(shape).astype(float)


def _foot_level(points: Floats, above: Floats, height: float) -> float:
    """Twigs may hang lower than the foot, which is then where the fullest columns of points start."""
    low = np.flatnonzero(above < above.min() + _DEEPEST_TWIGS * height)
    cells, crowding = _crowding(points, low, height)
    around = ndimage.uniform_filter(crowding, 3, mode="constant")[cells]  # a stout trunk spans several cells
    is_full = around > around.max() / 2
    return float(above[low[is_full]].min())


def stems_in(points: Floats, above: Floats, height: float) -> list[Stem]:
    """The stoutest first."""
    band = _FOOT_BAND * height
    level = _foot_level(points, above, height)
    low = np.flatnonzero(above < level + band)
    cells, crowding = _crowding(points, low, height)
    # Only where points crowd, or hanging twigs and grass would join up into something stouter than a trunk.
    fullest = ndimage.maximum_filter(crowding, 2 * int(_STEMS_APART / _FOOT_CELL) + 1)
    labels = ndimage.label(crowding > _CROWDED * fullest, np.ones((3, 3)))[0][cells]
    counts = np.bincount(labels, labels > 0)
    stems: list[Stem] = []
    for label in np.argsort(-counts)[: np.count_nonzero(counts >= max(_STEM_STRENGTH * counts.max(), _STEM_POINTS))]:
        column = low[labels == label]
        across, heights = points[column, :2], points[column, 2]
        is_stem = np.ptp(heights) > band / 2 and norm(across.std(axis=0)) < _STEM_WIDTH * height
        gaps = [norm(points[stem.foot, :2].mean(axis=0) - across.mean(axis=0)) for stem in stems]
        if is_stem and min(gaps, default=np.inf) > _STEMS_APART * height:
            foot = column[heights <= max(np.quantile(heights, 0.02), heights.min() + VOXEL * height)]
            lowest_third = float((heights < heights.min() + np.ptp(heights) / 3).mean())
            filled = np.count_nonzero(np.histogram(above[column], _SLICES, (level, level + band))[0])
            is_solid = filled >= _SOLID * _SLICES and norm(across.std(axis=0)) < _SOLID_WIDTH * height
            stems.append(Stem(foot, len(column), lowest_third < _FULL_FOOT, bool(is_solid)))
    return stems or [Stem(points[:, 2].argmin(keepdims=True), 1)]


def assigned_to_stems(points: Floats, stems: list[Stem], height: float) -> list[tuple[Ints, Ints]]:
    """Each point goes to the stem to which its path is shortest. A stem that gets little is a twig of another tree."""
    if len(stems) == 1:
        return [(np.arange(len(points)), stems[0].foot)]
    few = thinned(points, _GROVE_VOXEL * height, MOST_TREE_POINTS)
    graph = CloudGraph.of(few)
    few = few[graph.order]
    index = cKDTree(few)
    feet = [np.unique(index.query(points[stem.foot])[1]) for stem in stems]
    costs, kept = np.array([graph.shortest_from(foot).costs * graph.width for foot in feet]), [0]
    nearest = index.query(points, workers=tasks.thread_count())[1]
    for number, foot in list(enumerate(feet))[1:]:
        own = points[(costs[number] < costs[kept].min(axis=0))[nearest], 2]
        strength = stems[number].strength
        is_large = len(own) > _SMALLEST_TREE * len(points) / len(stems) and np.ptp(own) > _LOWEST_TREE * height
        bears_its_crown = strength > _STOUT_FOR_ITS_CROWN * len(own) and not stems[number].hangs
        is_stout = strength > _STOUT * stems[0].strength or bears_its_crown
        distances = norm(few[[feet[other][0] for other in kept]] - few[foot[0]])
        is_apart = ((costs[kept, foot[0]] > _DETOUR * distances) | (distances > _WIDEST_BASE * height)).all()
        if is_large and is_stout and is_apart:
            kept.append(number)
    owners = costs[kept].argmin(axis=0)[nearest]
    for number, stem in enumerate(kept):
        owners[stems[stem].foot] = number
    return [(np.flatnonzero(owners == number), stems[stem].foot) for number, stem in enumerate(kept)]
