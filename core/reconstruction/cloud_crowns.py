"""Trees that were scanned from above, so that only their crowns show. Sizes are fractions of a tree's height."""

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..kernels.cloud_tracing import Skeleton
from ..support.arrays import TINY, Bools, Floats, Ints, best_of_each, norm
from ..support.voxels import box_of
from ..trees import hierarchy
from .cloud_labels import groups_of

_CELL, _MOST_CELLS = 0.02, 3000  # of the canopy height model; along a side
_UNDERGROWTH = 0.1  # of the canopy's height
_WINDOW, _SPARSE_WINDOW = 0.09, 3.0  # a top is the highest point within this radius, and within so many point spacings
_NEIGHBOURS = 96  # cells: more than such a window holds
_DIP, _WIDEST_CROWN = 0.03, 0.5  # the canopy sinks so far between two tops, unless they are further apart than this
_DIP_IN_DOME, _WIDEST_DOME = 0.3, 0.8  # a lone broad crown has deeper dips; its radius
_DOME_CORRELATION = 0.5  # of depth with the distance from the middle
_PROFILE = np.linspace(0, 1, 24)[:, None, None]
_FEWEST_POINTS = 5  # in a crown
_STEP, _SLACK = 0.025, 0.035  # from node to node; a point this near to the wood needs no limb of its own
_MOST_LIMBS, _MOST_POINTS = 80, 2000
_RISE = 0.4  # the weight of the path from the foot against a limb's length, and so the sine at which limbs rise
_FOOT_RADIUS = 0.012


def crowns_in(points: Floats, above: Floats, height: float) -> list[Ints]:
    """The points of each crown. Tops are local maxima of the canopy, and all else goes to the top that it climbs to.

    `above` is each point's height over the ground, and `height` the canopy's.
    """
    tall = np.flatnonzero(above > _UNDERGROWTH * height)
    if len(tall) < _FEWEST_POINTS:
        return []
    across = points[tall, :2] - box_of(points[tall, :2])[0]
    width = max(_CELL * height, float(across.max()) / _MOST_CELLS)
    cells = (across / width).astype(np.int64)
    shape = tuple((box_of(cells)[1] + 1).tolist())
    cell_of_point = np.unique(np.ravel_multi_index(tuple(cells.T), shape), return_inverse=True)[1]
    highest = best_of_each(cell_of_point, -above[tall])
    places, levels = across[highest], above[tall[highest]]

    distances, nearest = cKDTree(places).query(places, list(range(1, min(_NEIGHBOURS, len(places)) + 1)))
    spacing = float(np.median(distances[:, min(4, len(places) - 1)]))
    windows = np.maximum(_WINDOW * (levels + height) / 2, _SPARSE_WINDOW * spacing)
    ranks = np.argsort(np.argsort(levels, kind="stable"))  # without ties
    is_higher = (ranks[nearest] > ranks[:, None]) & (distances < windows[:, None])
    parents = np.where(is_higher.any(axis=1), nearest[np.arange(len(places)), is_higher.argmax(axis=1)], -1)

    canopy = np.zeros(shape)
    canopy[tuple(cells[highest].T)] = levels
    canopy = ndimage.grey_closing(canopy, 2 * round(spacing / width) + 1)  # fills the pits where pulses went through
    tops = np.flatnonzero(parents < 0)
    dips = np.where(_is_on_dome(canopy / width, cells[highest[tops]]), _DIP_IN_DOME, _DIP)
    hosts = _tops_of_same_crown(places[tops] / width, levels[tops] / width, ranks[tops], dips, canopy / width)
    parents[tops] = np.where(hosts < 0, -1, tops[hosts])

    owners = np.zeros(len(points), np.int64)
    owners[tall] = hierarchy.roots_of(parents)[cell_of_point]
    return [crown for crown in groups_of(owners, tall) if len(crown) >= _FEWEST_POINTS]


def _is_on_dome(canopy: Floats, cells: Ints) -> Bools:
    """Whether each cell is on a lone patch of canopy that falls from its middle, as one broad crown does."""
    patches = ndimage.label(canopy > 0, np.ones((3, 3)))[0]
    boxes, of_cells = ndimage.find_objects(patches), patches[tuple(cells.T)]
    domes = []
    for patch in np.flatnonzero(np.bincount(of_cells) > 1):
        box = boxes[patch - 1]
        is_inside = patches[box] == patch
        places, levels = np.argwhere(is_inside), canopy[box][is_inside]
        radii = norm(places - places.mean(axis=0))
        falls = np.cov(radii, levels)[0, 1] < -_DOME_CORRELATION * radii.std() * levels.std()
        if falls and radii.max() < _WIDEST_DOME * levels.max():
            domes.append(patch)
    return np.isin(of_cells, domes)


def _tops_of_same_crown(places: Floats, levels: Floats, ranks: Ints, dips: Floats, canopy: Floats) -> Ints:
    """For each top, a higher one nearby with no dip in the canopy between them, or -1. All sizes are in cells."""
    hosts = np.full(len(places), -1, np.int64)
    distances, nearest = cKDTree(places).query(places, list(range(1, min(9, len(places)) + 1)))
    for distance, other in zip(distances.T[::-1], nearest.T[::-1], strict=True):
        profiles = (places + _PROFILE * (places[other] - places)).astype(np.int64)
        saddles = canopy[profiles[..., 0], profiles[..., 1]].min(axis=0)
        is_one = (ranks[other] > ranks) & (distance < _WIDEST_CROWN * levels) & (saddles > (1 - dips) * levels)
        hosts[is_one] = other[is_one]
    return hosts


def skeleton_under(crown: Floats, ground: float) -> Skeleton:
    """A plausible skeleton for (n, 3) points: a trunk from the `ground` to the highest, and limbs to the farthest."""
    top = crown[crown[:, 2].argmax()]
    height = float(top[2] - ground)
    crown = crown[:: len(crown) // _MOST_POINTS + 1]
    crown = crown[crown[:, 2] - ground >= min(_UNDERGROWTH * height, crown[:, 2].max() - ground)]
    middle = crown[crown[:, 2] >= np.median(crown[:, 2])].mean(axis=0)
    fractions = np.linspace(0, 1, round(1 / _STEP) + 1)
    nodes = np.column_stack([middle[:2] + fractions[:, None] ** 3 * (top - middle)[:2], ground + fractions * height])
    parents = np.arange(-1, len(nodes) - 1, dtype=np.int64)
    # Limbs start neither below the crown nor on a tip, where they would continue the branch.
    costs = np.where(nodes[:, 2] >= np.quantile(crown[:, 2], 0.05) - 2 * _STEP * height, fractions * height, np.inf)
    costs[[0, -1]] = np.inf
    misses = norm(crown[:, None] - nodes).min(axis=1)
    for _ in range(_MOST_LIMBS):
        if misses.max() < _SLACK * height:
            break
        tip = crown[misses.argmax()]
        lengths = norm(tip - nodes)
        host = int((lengths + _RISE * costs).argmin())
        fractions = np.linspace(0, 1, int(lengths[host] / (_STEP * height)) + 2)[1:]
        limb = nodes[host] + fractions[:, None] * (tip - nodes[host])
        parents = np.concatenate([parents, [host], len(nodes) + np.arange(len(limb) - 1)])
        costs = np.concatenate([costs, costs[host] + fractions[:-1] * lengths[host], [np.inf]])
        nodes = np.vstack([nodes, limb])
        misses = np.minimum(misses, norm(crown[:, None] - limb).min(axis=1))
    pipes = np.sqrt(hierarchy.sum_of_subtree(parents, norm(nodes - nodes[np.maximum(parents, 0)])))
    return Skeleton(nodes, _FOOT_RADIUS * height * pipes / max(pipes[0], TINY), parents, np.zeros(len(nodes), bool))
