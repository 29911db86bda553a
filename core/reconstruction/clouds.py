"""Trees from a point cloud. Sizes are fractions of the cloud's height, so that units do not matter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.cloud_tracing import Skeleton
from ..support import limits, tasks
from ..support.arrays import Bools, Floats, Ints
from ..support.errors import ArbormorphError, counted
from ..support.voxels import box_of, kept_in_thinning, thinned
from ..trees.tree import Tree
from .cloud_crowns import crowns_in, skeleton_under
from .cloud_ground import fills_its_box, fraction_on_walls, ground_under, is_stray
from .cloud_labels import classed_ground, is_classed_as_other, trees_by_id
from .cloud_scan import Scan
from .cloud_skeleton import skeleton_in, tree_of_skeleton
from .cloud_stems import MOST_TREE_POINTS, VOXEL, Stem, assigned_to_stems, stems_in
from .groves import one_of

_FEWEST_POINTS = 50
_MOST_POINTS = 1_500_000  # in all, after thinning
_TAILS = 0.002  # the fraction of the points at each side that may be far off without counting in the size
_SURVEYED = 10_000  # points that tell the size
_FLAT = 0.02  # of the extent: a lower cloud is no tree
_NEEDLE = 0.002  # a narrower cloud has degrees across and metres up
_PLOT = 1.5  # a wider cloud without trunks holds several crowns, even if it shows no ground
_WIDE_PLOT, _CROWNS_PER_TRUNK = 3.0, 12  # in a cloud so wide, so many tops outvote each trunk that shows
_CLEAR_TRUNKS = 0.01  # but not if the trunks' feet have this fraction of the points
_HIDDEN_FOOT = 0.15  # a trunk that starts higher above the ground is a part of the crown
_TOP_HEAVY, _SPRAWLING = 1.5, 3.0  # a trunk's radius above against below, and a tree's width, that raise a doubt
_HILLY = 0.8  # where the trees have less of the cloud's height, sizes go by theirs
_FAINT_POINTS, _FAINT = 100, 0.005  # in a plot, a column with fewer points, and a smaller fraction, is there by chance
_LOW_POINTS = 0.1  # a scan from above has at most this fraction below the crowns, and one of a bushy tree more
_LYING, _LYING_POINTS = 2.5, 0.015  # a column along Y is the trunk with so many times the points, and this fraction
_AXIS_PROBES = 3000  # points
_FEW_POINTS = 20  # in a crown
_WALLS = 0.3  # the fraction of the points on flat surfaces from which it is a building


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
    kept = kept_in_thinning(points, VOXEL * height, _MOST_POINTS)
    if len(kept) >= _FEWEST_POINTS:
        stem = stems_in(points[kept], above[kept], height)[0]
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
        points = _enough(points[is_plant], "it is bare ground: above that it holds")
        levels = levels[is_plant]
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
    kept = np.flatnonzero(is_near)[kept_in_thinning(points[is_near], VOXEL * height, _MOST_POINTS)]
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
    offsets = np.maximum(*(np.abs(each - np.median(each)) for each in points.T[:2]))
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
    stems = stems_in(points, above, height)
    trunks = [stem for stem in stems if stem.is_solid and above[stem.foot].min() < _HIDDEN_FOOT * height]
    is_upright = has_ground or (trunks and trunks[0].strength > _LYING_POINTS * len(points))
    if not is_upright and (axis := _likelier_up(points)):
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
    for own, stem in assigned_to_stems(points, stems, height):
        is_foot = np.zeros(len(points), bool)
        is_foot[stem] = True
        found.append(_Standing(points[own], is_foot[own], float(np.median(levels[stem])) if has_ground else np.inf))
    return found


def _likelier_up(points: Floats) -> str:
    """The axis, "Y" or "-Y", along which a far clearer trunk stands than along Z; or else nothing."""
    few = points[:: len(points) // _AXIS_PROBES + 1]
    extent = float(np.ptp(box_of(few), axis=0).max())
    strengths = {}
    for axis, turned in (("", few), ("Y", few[:, [0, 2, 1]]), ("-Y", -few[:, [0, 2, 1]])):
        above = turned[:, 2] - turned[:, 2].min()
        is_tall = above.max() > extent / _WIDE_PLOT
        stem = stems_in(turned, above, float(above.max()))[0] if is_tall else None
        strengths[axis] = stem.strength if stem and stem.is_solid else 0
    strengths[""] = max(round(_LYING * strengths[""]), round(_LYING_POINTS * len(few)))
    return max(strengths, key=strengths.__getitem__)


def _crowns_without_trunks(
    points: Floats, above: Floats, height: float, trunks: list[Stem], has_ground: bool
) -> list[Ints]:
    """The points of each crown, if the cloud was scanned from above. Otherwise none."""
    width = float(np.ptp(box_of(points[:, :2]), axis=0).max()) / height
    if width > _PLOT:
        trunks = [stem for stem in trunks if stem.strength > min(_FAINT_POINTS, _FAINT * len(points))]
    if sum(stem.strength for stem in trunks) > _CLEAR_TRUNKS * len(points):
        return []
    is_bushy = (above < _HIDDEN_FOOT * height).mean() > _LOW_POINTS * max(width, 1)
    if width <= _WIDE_PLOT and (trunks or is_bushy or not (has_ground or width > _PLOT)):
        return []
    crowns = crowns_in(points, above, float(np.quantile(above, 1 - _TAILS)))
    return crowns if len(crowns) > _CROWNS_PER_TRUNK * len(trunks) else []


def _tree_of(standing: _Standing, notes: list[str]) -> Tree:
    points, is_foot, ground = standing
    if is_foot is None:
        notes = [*notes, "Only its crown was scanned, so the trunk, the limbs and their radii are estimated."]
        if len(points) < _FEW_POINTS:
            notes.append(f"It has fewer than {_FEW_POINTS} points, which tell little but its place and its height.")
        return tree_of_skeleton(skeleton_under(points, ground), notes + _doubts_about_width(standing))
    if len(points) > MOST_TREE_POINTS:
        crown = thinned(points[~is_foot], VOXEL * float(np.ptp(points[:, 2])), MOST_TREE_POINTS)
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
    if np.ptp(box_of(standing.points[:, :2]), axis=0).max() <= _SPRAWLING * standing.height:
        return []
    return ["It is far wider than tall, so it may be several trees, or lie on its side. Check it with Inspect."]
