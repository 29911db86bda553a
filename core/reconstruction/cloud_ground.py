"""What in a scan is no tree: stray points, the ground, walls and noise. Sizes are fractions of the cloud's height."""

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..support.arrays import Bools, Floats, Ints
from ..support.voxels import box_of, one_in_each

_STRAY_CELL, _LONELY = 0.04, 2  # a point with no more company in the cells round it is stray
_MOST_CELLS = 300  # along a side
_GROUND_CELL, _GROUND_DEPTH = 0.035, 0.012
_STEEPEST, _USUAL_SLOPE = 0.5, 0.15  # rise over run
_FEWEST_CELLS, _BARE_FRACTION = 14, 0.5  # ground has so many cells with nothing just above, and most are so
_ROUGHEST = 0.3  # of a cell: how far ground strays from the mean of its neighbours
_WALL_VOXEL, _WALL_POINTS = 0.035, 12  # of the extent; and how many such voxels tell a wall
_WALL_SURVEY, _WALL_PROBES = 8000, 250  # points
_FILLED = 2.0  # on a surface, thrice the points lie within 1.7 times the distance; a fork is flat too, but not filled
_NOISE_CELLS, _NOISE_DISPERSION = (
    5,
    2.0,
)  # along a side; the variance of their counts over the mean, which is 1 in noise
_SLENDER = 0.2  # a box's shortest side against its longest
_THIN, _BROAD = 0.03, 0.25  # a wall's least variance against its middle one, and that against its largest


def _cells_of(points: Floats, width: float) -> tuple[Ints, tuple[int, ...], float]:
    """Each point's cell as one number, the grid's shape, and the cells' width, which is larger in a huge cloud."""
    local = points - box_of(points)[0]
    width = max(width, float(local.max()) / _MOST_CELLS)
    cells = (local / width).astype(np.int64)
    shape = tuple((box_of(cells)[1] + 1).tolist())
    return np.ravel_multi_index(tuple(cells.T), shape).astype(np.int64), shape, width


def is_stray(points: Floats, height: float) -> Bools:
    cells, shape, _ = _cells_of(points, _STRAY_CELL * height)
    counts = np.bincount(cells, minlength=int(np.prod(shape))).reshape(shape).astype(np.float32)
    company = ndimage.uniform_filter(counts, 3, mode="constant").ravel()[cells] * 27
    return (company < _LONELY + 0.5) & (np.median(company) > 4 * _LONELY)


def ground_under(points: Floats, height: float) -> tuple[Floats, Bools]:
    """The ground's level under each point, and which points are ground. Without any, a gentle slope is supposed."""
    cells, shape, width = _cells_of(points[:, :2], _GROUND_CELL * height)
    heights, lowest = points[:, 2], np.full(shape, np.inf)
    np.minimum.at(lowest.ravel(), cells, heights)
    depth, over = _GROUND_DEPTH * height, heights - lowest.ravel()[cells]
    is_low = lowest < _slopes_from(lowest, _STEEPEST * width) + depth
    is_bare = is_low.copy()
    is_bare.ravel()[cells[(over > depth + _STEEPEST * width) & (over < 3 * (depth + _STEEPEST * width))]] = False
    levels = np.where(is_low, lowest, 0)
    around, count = (ndimage.uniform_filter(each, 3, mode="constant") for each in (levels, is_low.astype(float)))
    bumps = np.abs(levels - around / np.maximum(count, 0.1))[is_bare & (count > 0.8)]
    if (
        len(bumps) < _FEWEST_CELLS / 2
        or is_bare.sum() < max(_FEWEST_CELLS, _BARE_FRACTION * is_low.sum())
        or np.median(bumps) > _ROUGHEST * depth
    ):
        return _slopes_from(lowest, _USUAL_SLOPE * width).ravel()[cells], np.zeros(len(points), bool)
    # Beyond the ground's edge a low bough passes for a slope. Unlike a patch of ground, it has few smooth cells.
    patches = ndimage.label(is_low, np.ones((3, 3)))[0]
    smooth = np.bincount(patches[is_bare & (count > 0.8)], bumps < _ROUGHEST * depth, patches.max() + 1)
    is_low &= smooth[patches] >= min(smooth.max(), _FEWEST_CELLS / 2)
    nearest = ndimage.distance_transform_edt(~is_low, return_distances=False, return_indices=True)
    level = lowest[tuple(nearest)]
    rise = np.minimum(ndimage.maximum_filter(level, 3) - level, 1.5 * _STEEPEST * width)
    return level.ravel()[cells], heights < (level + rise).ravel()[cells] + depth


def _slopes_from(lowest: Floats, rise: float) -> Floats:
    """The highest surface under these levels that is nowhere steeper than `rise` a cell, along either axis."""
    for axis in (0, 1):
        ramp = np.expand_dims(rise * np.arange(lowest.shape[axis]), 1 - axis)
        onwards = np.minimum.accumulate(lowest - ramp, axis) + ramp
        back = np.flip(np.minimum.accumulate(np.flip(lowest + ramp, axis), axis), axis) - ramp
        lowest = np.minimum(onwards, back)
    return lowest


def fraction_on_walls(points: Floats) -> float:
    """The fraction of the cloud that lies on flat surfaces, far broader than any trunk."""
    few = points[:: len(points) // _WALL_SURVEY + 1]
    low, high = box_of(few)
    few = few[one_in_each(few, _WALL_VOXEL * float((high - low).max()))]
    probes = few[:: len(few) // _WALL_PROBES + 1]
    if len(few) <= _WALL_POINTS:
        return 0.0
    distances, nearest = cKDTree(few, balanced_tree=False).query(probes, _WALL_POINTS)
    around, is_filled = few[nearest], distances[:, -1] < _FILLED * distances[:, _WALL_POINTS // 3]
    around -= around.mean(axis=1, keepdims=True)
    least, middle, most = np.linalg.eigvalsh(around.transpose(0, 2, 1) @ around).T
    return float((is_filled & (least < _THIN * middle) & (middle > _BROAD * most)).mean())


def fills_its_box(points: Floats) -> bool:
    """Whether the points are spread as evenly as random ones."""
    few = points[:: len(points) // _WALL_SURVEY + 1]
    sides = np.ptp(few, axis=0)
    if sides.min() <= _SLENDER * sides[2]:
        return False
    counts = np.histogramdd(few, _NOISE_CELLS if len(few) > 4 * _NOISE_CELLS**3 else 3)[0]
    return bool(counts.var() < _NOISE_DISPERSION * counts.mean())
