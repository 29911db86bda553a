"""Trees from a point cloud. Sizes are fractions of the cloud's height, so that units do not matter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.spatial import cKDTree

from ..kernels.cloud_tracing import Skeleton
from ..support import limits, tasks
from ..support.arrays import Bools, Floats, Ints, norm
from ..support.errors import ArbormorphError, counted
from ..support.voxels import box_of, kept_in_thinning, thinned
from ..trees.tree import Tree
from .cloud_crowns import crowns_in, skeleton_under
from .cloud_graph import CloudGraph
from .cloud_ground import fills_its_box, fraction_on_walls, ground_under, is_stray
from .cloud_labels import classed_ground, is_classed_as_other, trees_by_id
from .cloud_scan import Scan
from .cloud_skeleton import skeleton_in, tree_of_skeleton
from .groves import one_of

_FEWEST_POINTS = 50
_VOXEL = 0.0035  # points are thinned to one in each
_MOST_POINTS, _MOST_TREE_POINTS = 1_500_000, 150_000  # and further, to so many in all and in one tree
_TAILS = 0.002  # the fraction of the points at each side that may be far off without counting in the size
_SURVEYED = 10_000  # points that tell the size
_FLAT = 0.02  # of the extent: a lower cloud is no tree
_NEEDLE = 0.002  # a narrower cloud has degrees across and metres up
_PLOT = 1.5  # a wider cloud without trunks holds several crowns, even if it shows no ground
_WIDE_PLOT, _CROWNS_PER_TRUNK = 3.0, 12  # in a cloud so wide, so many tops outvote each trunk that shows
_CLEAR_TRUNKS = 0.01  # but not if the trunks' feet have this fraction of the points
_SLICES, _SOLID, _SOLID_WIDTH = 12, 0.75, 0.05  # a trunk that shows has points in most slices, and this spread at most
_HIDDEN_FOOT = 0.15  # a trunk that starts higher above the ground is a part of the crown
_TOP_HEAVY, _SPRAWLING = 1.5, 3.0  # a trunk's radius above against below, and a tree's width, that raise a doubt
_HILLY = 0.8  # where the trees have less of the cloud's height, sizes go by theirs
_FAINT_POINTS, _FAINT = 100, 0.005  # in a plot, a column with fewer points, and a smaller fraction, is there by chance
_LOW_POINTS = 0.1  # a scan from above has at most this fraction below the crowns, and one of a bushy tree more
_LYING, _LYING_POINTS = 2.5, 0.015  # a column along Y is the trunk with so many times the points, and this fraction
_FEW_POINTS = 20  # in a crown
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
    is_solid: bool = False  # it is a narrow column without gaps, and no shrub or chance cluster


class _Standing(NamedTuple):
    """One tree's points."""

    points: Floats
    is_foot: Bools | None  # None if only its crown shows
    ground: float  # the level that its trunk reaches down to

    @property
    def height(self) -> float:
        return float(self.points[:, 2].max() - (self.ground if self.is_foot is None else self.points[:, 2].min()))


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
    return tree_of_scan(_scan_of(points), number)


def tree_of_scan(scan: Scan, number: int = 0) -> Tree:
    """As `tree_from_points`, but it obeys the scan's tree ids and ground class."""
    found, notes = _found_in(scan)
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
    return trees_of_scan(_scan_of(points))


def trees_of_scan(scan: Scan) -> list[Tree]:
    """As `trees_from_points`, but it obeys the scan's tree ids and ground class."""
    found, notes = _found_in(scan)
    return tasks.in_parallel(lambda each: _tree_of(each, notes), found)


def _scan_of(given: ArrayLike) -> Scan:
    try:
        points = np.asarray(given, float)
    except (TypeError, ValueError):
        points = np.empty(1)
    if points.ndim != 2 or points.shape[1] != 3:
        raise ArbormorphError("a point cloud must be numbers in the shape (n, 3).")
    return Scan(points)


def _checked(scan: Scan, notes: list[str]) -> Scan:
    limits.check_size(len(scan.points), limits.CLOUD_POINTS, "points")
    if not np.abs(scan.points).max(initial=0) < limits.COORDINATE:
        is_sound = (np.abs(scan.points) < limits.COORDINATE).all(axis=1)
        notes.append(f"Skipped {counted(int((~is_sound).sum()), 'point')} without a position.")
        scan = scan.take(is_sound)
    low, high = _robust_box(_enough(scan.points, "it holds"))
    width, height = float((high - low)[:2].max()), float(high[2] - low[2])
    if width < _NEEDLE * height:
        raise ArbormorphError(
            f"it is {width:.3g} wide and {height:.3g} high, so x and y seem to be degrees. Reproject it, for example "
            "to UTM, or save it as text with the headings longitude, latitude and z."
        )
    return scan


def _robust_box(points: Floats) -> Floats:
    """The lowest and the highest corner, but for a few points that are far off."""
    return np.quantile(points[:: len(points) // _SURVEYED + 1], [_TAILS, 1 - _TAILS], axis=0)


def _enough(points: Floats, subject: str) -> Floats:
    if len(points) < _FEWEST_POINTS:
        raise ArbormorphError(
            f"{subject} only {counted(len(points), 'point')}, too few for a tree. It takes {_FEWEST_POINTS} or more."
        )
    return points


def _found_in(scan: Scan) -> tuple[list[_Standing], list[str]]:
    """The trees, tallest first, and the notes that they share."""
    notes = list(scan.notes)
    scan = _checked(scan, notes)
    ground = classed_ground(scan, notes)
    if groups := trees_by_id(scan):
        found = _marked_trees(scan.points, groups, ground, notes)
    else:
        found = _unmarked_trees(*_vegetation(scan, ground, notes), notes)
    return sorted(found, key=lambda each: -each.height), notes


def _marked_trees(
    points: Floats, groups: list[Ints], ground: tuple[Floats, Bools] | None, notes: list[str]
) -> list[_Standing]:
    """One for each group of points, unless it does not rise above the ground."""
    levels, is_ground = ground or ground_under(points, float(np.ptp(_robust_box(points)[:, 2])) or 1.0)
    found = []
    for number, group in enumerate(groups):
        tasks.checkpoint(0.1 * number / len(groups))
        own = group if is_ground[group].all() else group[~is_ground[group]]
        if (points[own, 2] > levels[own]).any():
            found.append(_marked_tree(points[own], levels[own], bool(is_ground.any())))
    if not found:
        raise ArbormorphError("none of its tree ids marks points above the ground. Correct or remove the ids.")
    notes.append(f"Its own tree ids mark {counted(len(groups), 'tree')}.")
    if len(found) < len(groups):
        notes.append(f"Skipped {counted(len(groups) - len(found), 'tree id')} with no point above the ground.")
    return found


def _marked_tree(points: Floats, levels: Floats, has_ground: bool) -> _Standing:
    above = points[:, 2] - levels
    height = float(above.max())
    kept = kept_in_thinning(points, _VOXEL * height, _MOST_POINTS)
    if len(kept) >= _FEWEST_POINTS:
        stem = _stems(points[kept], above[kept], height)[0]
        foot = kept[stem.foot]
        if stem.is_solid and above[foot].min() < _HIDDEN_FOOT * height:
            kept = np.union1d(kept[~is_stray(points[kept], height)], foot)
            return _Standing(
                points[kept], np.isin(kept, foot), float(np.median(levels[foot])) if has_ground else np.inf
            )
    return _Standing(points, None, float(levels[above.argmax()]))


def _vegetation(
    scan: Scan, ground: tuple[Floats, Bools] | None, notes: list[str]
) -> tuple[Floats, Floats, float, bool]:
    """The thinned points that may be trees, the ground's level under each, their height, and whether ground shows."""
    points = scan.points
    if ground:
        levels, is_ground = ground
        is_plant = ~is_ground & ~is_classed_as_other(scan)
        notes.append(f"Left out {1 - is_plant.mean():.0%} of the points, which are classed as ground or as no plant.")
        points, levels = _enough(points[is_plant], "it is bare ground: above that it holds"), levels[is_plant]
    low, high = _robust_box(points)
    height, extent = float(high[2] - low[2]), float((high - low).max())
    if ground and height > 0:
        height = float(np.quantile(np.abs(points[:, 2] - levels), 1 - _TAILS))
    elif height <= _FLAT * extent:
        raise ArbormorphError(
            f"its points lie in a flat layer, {extent:.3g} wide and {height:.3g} high, and hold no tree. Z must be up. "
            "Of a wide survey, cut out a plot or classify the ground."
        )
    is_near = np.logical_and.reduce(np.abs(points.T - (low + high)[:, None] / 2) < (high - low)[:, None] / 2 + height)
    kept = np.flatnonzero(is_near)[kept_in_thinning(points[is_near], _VOXEL * height, _MOST_POINTS)]
    kept = kept[~is_stray(_enough(points[kept], "it holds"), height)]
    points = _enough(points[kept], "but for stray ones it holds")
    tasks.checkpoint(0.1)

    if ground:
        levels, is_ground = levels[kept], np.zeros(len(points), bool)
    else:
        levels, is_ground = ground_under(points, height)
    if is_ground.any():
        notes.append(f"Took {is_ground.mean():.0%} of the points as the ground, and left them out.")
        points, levels = _enough(points[~is_ground], "it is bare ground: above that it holds"), levels[~is_ground]
        over_ground = float(np.quantile(points[:, 2] - levels, 1 - _TAILS))
        height = over_ground if 0 < over_ground < _HILLY * height else height
    if not is_near.all():
        notes.append(f"Left out {counted(int((~is_near).sum()), 'point')} far from all others.")
    return points, levels, height, bool(ground or is_ground.any())


def _check_is_vegetation(points: Floats, height: float) -> None:
    # Seen as a whole, a wide canopy is a flat surface too.
    offsets = np.abs(points[:, :2] - np.median(points[:, :2], axis=0)).max(axis=1)
    if (walls := fraction_on_walls(points[offsets < offsets.min() + _WIDE_PLOT * height / 2])) > _WALLS:
        raise ArbormorphError(
            f"{walls:.0%} of its points lie on flat surfaces, as of a building or a plane, so it is no tree. "
            "If a tree stands there, cut it out of the cloud."
        )
    if fills_its_box(points):
        raise ArbormorphError("its points fill a box evenly, as random ones do, so it is no tree. Check the columns.")


def _unmarked_trees(
    points: Floats, levels: Floats, height: float, has_ground: bool, notes: list[str]
) -> list[_Standing]:
    """From their trunks if those show, and else from their tops."""
    _check_is_vegetation(points, height)
    above = points[:, 2] - levels
    stems = _stems(points, above, height)
    trunks = [stem for stem in stems if stem.is_solid and above[stem.foot].min() < _HIDDEN_FOOT * height]
    if not has_ground and (axis := _likelier_up(points)):
        notes.append(f"A trunk seems to run along {axis}, so it may lie on its side. Check the up axis.")
    elif crowns := _crowns_without_trunks(points, above, height, trunks, has_ground):
        notes.append(
            f"Few trunks or none show, so {counted(len(crowns), 'tree')} came from the tops of the canopy. "
            "Crowns that touch may be joined, and broad ones split."
        )
        if not has_ground:
            notes.append("No ground shows, so the trees stand on the lowest points, and may be too short.")
        return [_Standing(points[own], None, float(levels[own[above[own].argmax()]])) for own in crowns]
    if not trunks:
        notes.append("No trunk shows clearly, so its foot is a guess. Check the up axis, and the tree with Inspect.")
    found = []
    for own, stem in _assigned_to_stems(points, stems, height):
        is_foot = np.zeros(len(points), bool)
        is_foot[stem] = True
        found.append(_Standing(points[own], is_foot[own], float(np.median(levels[stem])) if has_ground else np.inf))
    return found


def _likelier_up(points: Floats) -> str:
    """The axis, "Y" or "-Y", along which a far clearer trunk stands than along Z; or else nothing."""
    few = points[:: len(points) // _SURVEYED + 1]
    strengths = {}
    for axis, turned in (("", few), ("Y", few[:, [0, 2, 1]]), ("-Y", -few[:, [0, 2, 1]])):
        above = turned[:, 2] - turned[:, 2].min()
        is_tall = above.max() > np.ptp(few, axis=0).max() / _WIDE_PLOT
        stem = _stems(turned, above, float(above.max()))[0] if is_tall else None
        strengths[axis] = stem.strength if stem and stem.is_solid else 0
    strengths[""] = max(round(_LYING * strengths[""]), round(_LYING_POINTS * len(few)))
    return max(strengths, key=strengths.__getitem__)


def _crowns_without_trunks(
    points: Floats, above: Floats, height: float, trunks: list[_Stem], has_ground: bool
) -> list[Ints]:
    """The points of each crown, if the cloud was scanned from above. Otherwise none."""
    width = float(np.ptp(points[:, :2], axis=0).max()) / height
    if width > _PLOT:
        trunks = [stem for stem in trunks if stem.strength > min(_FAINT_POINTS, _FAINT * len(points))]
    if sum(stem.strength for stem in trunks) > _CLEAR_TRUNKS * len(points):
        return []
    is_bushy = (above < _HIDDEN_FOOT * height).mean() > _LOW_POINTS * max(width, 1)
    if width <= _WIDE_PLOT and (trunks or is_bushy or not (has_ground or width > _PLOT)):
        return []
    crowns = crowns_in(points, above, float(np.quantile(above, 1 - _TAILS)))
    return crowns if len(crowns) > _CROWNS_PER_TRUNK * len(trunks) else []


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
    level = _foot_level(points, above, height)
    low = np.flatnonzero(above < level + band)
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
            filled = np.count_nonzero(np.histogram(above[column], _SLICES, (level, level + band))[0])
            is_solid = filled >= _SOLID * _SLICES and norm(across.std(axis=0)) < _SOLID_WIDTH * height
            stems.append(_Stem(foot, len(column), lowest_third < _FULL_FOOT, bool(is_solid)))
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
    if is_foot is None:
        notes = [*notes, "Only its crown was scanned, so the trunk, the limbs and their radii are estimated."]
        if len(points) < _FEW_POINTS:
            notes.append(f"It has fewer than {_FEW_POINTS} points, which tell little but its place and its height.")
        return tree_of_skeleton(skeleton_under(points, ground), notes + _doubts_about_width(standing))
    if len(points) > _MOST_TREE_POINTS:
        crown = thinned(points[~is_foot], _VOXEL * float(np.ptp(points[:, 2])), _MOST_TREE_POINTS)
        points, is_foot = np.vstack([crown, points[is_foot]]), np.arange(len(crown) + is_foot.sum()) >= len(crown)
    skeleton = skeleton_in(points, is_foot)
    skeleton.points[0, 2] = min(skeleton.points[0, 2], ground)
    if not skeleton.is_measured.any():
        notes = [*notes, "The points do not show the trunk's girth, so the radii are estimated."]
    else:
        notes = notes + _doubts_about_up(skeleton)
    return tree_of_skeleton(skeleton, notes + _doubts_about_width(standing))


def _doubts_about_up(skeleton: Skeleton) -> list[str]:
    points, radii, _, is_measured = skeleton
    heights = points[:, 2] - points[:, 2].min()
    lower = radii[heights < heights.max() / 3]
    upper = radii[is_measured & (heights > 2 * heights.max() / 3)]
    if upper.max(initial=0) > _TOP_HEAVY * lower.max(initial=0):
        return ["Its wood is thickest at the top, so it may be upside down. Check the up axis."]
    return []


def _doubts_about_width(standing: _Standing) -> list[str]:
    if np.ptp(standing.points[:, :2], axis=0).max() <= _SPRAWLING * standing.height:
        return []
    return ["It is far wider than tall, so it may be several trees, or lie on its side. Check it with Inspect."]
