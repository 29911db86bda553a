"""What a cloud's own classes and tree ids say, once they are checked against its points."""

import numpy as np
from scipy.spatial import cKDTree

from ..support import tasks
from ..support.arrays import TINY, Bools, Floats, Ints, norm
from ..support.voxels import thinned
from .cloud_scan import CLASS, GROUND, TREE_ID, Scan

_NO_VEGETATION = (6, 7, 9, 10, 11, 13, 14, 15, 16, 17, 18)  # ASPRS: buildings, noise, water, roads, wires, bridges
_MOST_GROUND_POINTS, _GROUND_NEIGHBOURS = 100_000, 4
_PROBES = 5000  # points that tell the size of a tree
_THICKEST_GROUND = 0.05  # of the height above it: how far most ground points lie from their neighbours' level
_NO_IDS = (2**16 - 1, 2**31 - 1, 2**32 - 1)  # the largest values of integer types stand for no tree
_LARGEST_ID = 2**63
_WIDEST_ZERO, _LOWEST_ZERO = 1.5, 0.5  # against the widest and the lowest of the other trees


def classed_ground(scan: Scan, notes: list[str]) -> tuple[Floats, Bools] | None:
    """The ground's level under each point, and which points are ground; None if no class tells."""
    if CLASS not in scan.labels or not (is_ground := scan.labels[CLASS] == GROUND).any():
        return None
    points = scan.points
    ground = thinned(points[is_ground], TINY, _MOST_GROUND_POINTS)
    index = cKDTree(ground[:, :2])
    ranks = list(range(1, min(_GROUND_NEIGHBOURS, len(ground)) + 1))
    levels = ground[index.query(points[:, :2], ranks, workers=tasks.thread_count())[1], 2].mean(axis=1)
    above = points[:, 2] - levels
    if not is_ground.all():
        below, height = np.quantile(above[~is_ground], [0.1, 0.99])
        if max(np.quantile(np.abs(above[is_ground]), 0.75), -below) > _THICKEST_GROUND * height:
            notes.append(f"Its class {GROUND} is no surface under the other points, so it was not taken as the ground.")
            return None
    return levels, is_ground


def is_classed_as_other(scan: Scan) -> Bools:
    """Which points are neither plants nor unclassified, in a cloud with standard classes."""
    return np.isin(scan.labels[CLASS], _NO_VEGETATION)


def groups_of(labels: Ints | Floats, members: Ints) -> list[Ints]:
    """The `members` that share each label, in the order of the labels."""
    members = members[np.argsort(labels[members], kind="stable")]
    return np.split(members, np.flatnonzero(np.diff(labels[members])) + 1) if len(members) else []


def trees_by_id(scan: Scan) -> list[Ints]:
    """The points of each tree that the cloud's ids mark; none if it has no ids, or they are all alike."""
    ids = scan.labels.get(TREE_ID)
    if ids is None or (ids == ids[0]).all():
        return []
    groups = groups_of(ids, np.flatnonzero((ids >= 0) & (ids < _LARGEST_ID) & ~np.isin(ids, _NO_IDS)))
    if len(groups) > 1 and ids[groups[0][0]] == 0:
        # Most programs give 0 to all that is left over, but some count their trees from it.
        samples = [scan.points[group[:: len(group) // _PROBES + 1]] for group in groups]
        widths = [norm(each[:, :2].std(axis=0)) for each in samples]
        heights = [each[:, 2].std() for each in samples]
        if widths[0] > _WIDEST_ZERO * max(widths[1:]) or heights[0] < _LOWEST_ZERO * min(heights[1:]):
            return groups[1:]
    return groups
