"""Trees from a point cloud. Sizes are fractions of the cloud's height, so that units do not matter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.spatial import cKDTree

from ..support import limits, tasks
from ..support.arrays import Bools, Floats, Ints, norm
from ..support.errors import ArbormorphError, counted
from ..support.voxels import box_of, thinned
from ..trees.tree import Tree
from .cloud_graph import CloudGraph
from .cloud_ground import fraction_on_walls, ground_under, is_stray
from .cloud_skeleton import skeleton_in, tree_of_skeleton
from .groves import one_of

_FEWEST_POINTS = 50
_VOXEL = 0.0035  # points are thinned to one in each
_MOST_POINTS, _MOST_TREE_POINTS = 1_500_000, 150_000  # and further, to so many in all and in one tree
_TAILS = 0.002  # the fraction of the points at each side that may be far off without counting in the size
_SURVEYED = 10_000  # points that tell the size
_FLAT = 0.02  # of the extent: a lower cloud is no tree
_WALLS = 0.3  # the fraction of the points on flat surfaces from which it is a building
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


class _Stem(NamedTuple):
    foot: Ints  # its lowest points
    strength: int  # the number of its low points
    hangs: bool = False  # it thins out downwards, as a drooping limb does and no trunk


class _Standing(NamedTuple):
    """One tree's points."""

    points: Floats
    is_foot: Bools
    ground: float  # the level that its trunk reaches down to


def tree_from_points(points: ArrayLike, number: int = 0) -> Tree:
    """Reconstruct a tree's skeleton and radii from a point cloud. The ground and stray points are left out.

    Args:
        points: (n, 3) positions in any unit, with Z up. It takes at least 50.
        number: Which of several trees to take, counted from 1 for the tallest. 0 takes the tallest too, and adds
            a note if there are others.

    Returns:
        The tree, in the coordinates of the points. Its `notes` say what was left out or estimated.

    Raises:
        ArbormorphError: The points are not (n, 3) numbers, are too few, show no tree, or hold no tree `number`.
    """
    found, notes = _found_in(points)
    place, more = one_of(len(found), number)
    return _tree_of(found[place], notes + more)


def trees_from_points(points: ArrayLike) -> list[Tree]:
    """Reconstruct every tree of a point cloud, each as `tree_from_points` does.

    Args:
        points: (n, 3) positions in any unit, with Z up. It takes at least 50.

    Returns:
        One or more trees, tallest first, in the coordinates of the points.

    Raises:
        ArbormorphError: The points are not (n, 3) numbers, are too few, or show no tree.
    """
    found, notes = _found_in(points)
    return tasks.in_parallel(lambda each: _tree_of(each, notes), found)


def _checked(given: ArrayLike, notes: list[str]) -> Floats:
    try:
        points = np.asarray(given, float)
    except (TypeError, ValueError):
        points = np.empty(1)
    if points.ndim != 2 or points.shape[1] != 3:
        raise ArbormorphError("a point cloud must be numbers in the shape (n, 3).")
    limits.check_size(len(points), limits.CLOUD_POINTS, "points")
    if not np.abs(points).max(initial=0) < limits.COORDINATE:
        is_sound = (np.abs(points) < limits.COORDINATE).all(axis=1)
        notes.append(f"Skipped {counted(int((~is_sound).sum()), 'point')} without a position.")
        points = points[is_sound]
    return _enough(points, "it holds")


def _enough(points: Floats, subject: str) -> Floats:
    if len(points) < _FEWEST_POINTS:
        raise ArbormorphError(
            f"{subject} only {counted(len(points), 'point')}, too few for a tree. It takes {_FEWEST_POINTS} or more."
        )
    return points


def _found_in(given: ArrayLike) -> tuple[list[_Standing], list[str]]:
    notes: list[str] = []
    points = _checked(given, notes)
    low, high = np.quantile(points[:: len(points) // _SURVEYED + 1], [_TAILS, 1 - _TAILS], axis=0)
    height, extent = float(high[2] - low[2]), float((high - low).max())
    if height <= _FLAT * extent:
        raise ArbormorphError(
            f"its points lie in a flat layer, {extent:.3g} wide and {height:.3g} high, and hold no tree. Z must be up."
        )
    is_near = np.logical_and.reduce(np.abs(points.T - (low + high)[:, None] / 2) < (high - low)[:, None] / 2 + height)
    points = _enough(thinned(points if is_near.all() else points[is_near], _VOXEL * height, _MOST_POINTS), "it holds")
    points = _enough(points[~is_stray(points, height)], "but for stray ones it holds")
    tasks.checkpoint(0.1)

    levels, is_ground = ground_under(points, height)
    if is_ground.any():
        notes.append(f"Took {is_ground.mean():.0%} of the points as the ground, and left them out.")
        points, levels = _enough(points[~is_ground], "it is bare ground: above that it holds"), levels[~is_ground]
    if (walls := fraction_on_walls(points)) > _WALLS:
        raise ArbormorphError(
            f"{walls:.0%} of its points lie on flat surfaces, as of a building or a plane, so it is no tree. "
            "If a tree stands there, cut it out of the cloud."
        )
    stems = _stems(points, points[:, 2] - levels, height)
    found = []
    for own, stem in _assigned_to_stems(points, stems, height):
        is_foot = np.zeros(len(points), bool)
        is_foot[stem] = True
        ground = float(np.median(levels[stem])) if is_ground.any() else np.inf
        found.append(_Standing(points[own], is_foot[own], ground))
    return sorted(found, key=lambda each: -np.ptp(each.points[:, 2])), notes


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


def _stems(points: Floats, above: Floats, height: float) -> list[_Stem]:
    """The stoutest first."""
    band = _FOOT_BAND * height
    low = np.flatnonzero(above < _foot_level(points, above, height) + band)
    cells, crowding = _crowding(points, low, height)
    # Only where points crowd, or hanging twigs and grass would join up into something stouter than a trunk.
    fullest = ndimage.maximum_filter(crowding, 2 * int(_STEMS_APART / _FOOT_CELL) + 1)
    labels = ndimage.label(crowding > _CROWDED * fullest, np.ones((3, 3)))[0][cells]
    counts = np.bincount(labels, labels > 0)
    stems: list[_Stem] = []
    for label in np.argsort(-counts)[: np.count_nonzero(counts >= max(_STEM_STRENGTH * counts.max(), _STEM_POINTS))]:
        column = low[labels == label]
        across, heights = points[column, :2], points[column, 2]
        is_stem = np.ptp(heights) > band / 2 and norm(across.std(axis=0)) < _STEM_WIDTH * height
        gaps = [norm(points[stem.foot, :2].mean(axis=0) - across.mean(axis=0)) for stem in stems]
        if is_stem and min(gaps, default=np.inf) > _STEMS_APART * height:
            foot = column[heights <= max(np.quantile(heights, 0.02), heights.min() + _VOXEL * height)]
            lowest_third = float((heights < heights.min() + np.ptp(heights) / 3).mean())
            stems.append(_Stem(foot, len(column), lowest_third < _FULL_FOOT))
    return stems or [_Stem(points[:, 2].argmin(keepdims=True), 1)]


def _assigned_to_stems(points: Floats, stems: list[_Stem], height: float) -> list[tuple[Ints, Ints]]:
    """Each point goes to the stem to which its path is shortest. A stem that gets little is a twig of another tree."""
    if len(stems) == 1:
        return [(np.arange(len(points)), stems[0].foot)]
    few = thinned(points, _GROVE_VOXEL * height, _MOST_TREE_POINTS)
    graph = CloudGraph.of(few)
    few = few[graph.order]
    index = cKDTree(few)
    feet = [np.unique(index.query(points[stem.foot])[1]) for stem in stems]
    costs, kept = np.array([graph.shortest_from(foot).costs * graph.width for foot in feet]), [0]
    nearest = index.query(points, workers=tasks.thread_count())[1]
    for number, foot in list(enumerate(feet))[1:]:
        own, strength = points[(costs[number] < costs[kept].min(axis=0))[nearest], 2], stems[number].strength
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


def _tree_of(standing: _Standing, notes: list[str]) -> Tree:
    points, is_foot, ground = standing
    if len(points) > _MOST_TREE_POINTS:
        crown = thinned(points[~is_foot], _VOXEL * float(np.ptp(points[:, 2])), _MOST_TREE_POINTS)
        points, is_foot = np.vstack([crown, points[is_foot]]), np.arange(len(crown) + is_foot.sum()) >= len(crown)
    skeleton = skeleton_in(points, is_foot)
    skeleton.points[0, 2] = min(skeleton.points[0, 2], ground)
    if not skeleton.is_measured.any():
        notes = [*notes, "The points do not show the trunk's girth, so the radii are estimated."]
    return tree_of_skeleton(skeleton, notes)
