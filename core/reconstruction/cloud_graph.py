"""Which points of a cloud are neighbours, and the shortest paths among them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from ..kernels.cloud_grid import Cloud, find_nearest
from ..kernels.cloud_links import Links, link_both_ways
from ..support import tasks
from ..support.arrays import TINY, Floats, Ints, dot, norm, offsets_of, unit
from ..support.voxels import box_of, one_in_each
from ..trees import hierarchy
from ..trees.graphs import components

_CELL = 0.0125  # of the extent
_NEIGHBOURS, _BRIDGES = 7, 10
_GAP = 2.0  # in cells: the voxels between which gaps are bridged
_DEAREST = 3.0  # a step across a gap costs up to so many times its length, so ways keep to the wood, within reason
_SIDEWAYS, _LINELIKE = 12.0, 0.55  # and so many times more out of the side of a clean twig; from which it is one
_STEEP = 0.8  # a sine
_TILE = 20_000  # points in one piece of parallel work


class Shortest(NamedTuple):
    """Of each point's shortest path to the foot."""

    costs: Floats
    previous: Ints
    along: Floats  # its Euclidean length


@dataclass(frozen=True, eq=False)
class CloudGraph:
    """It is connected. Its points are the given ones in this `order`, in cells of this `width` from the `corner`."""

    cloud: Cloud
    order: Ints
    corner: Floats
    width: float
    links: Links
    spacing: float  # the usual distance from a point to the nearest, in cells

    @staticmethod
    def of(points: Floats) -> "CloudGraph":
        corner, far = box_of(points)
        width = _CELL * float((far - corner).max())
        cloud, order = _on_grid((points - corner) / width)
        distances, nearest = _nearest(cloud, _NEIGHBOURS)
        count, spacing = len(points), max(float(np.median(distances[:, 0])), TINY)
        costs = (distances * np.minimum(1 + distances / (4 * spacing), _DEAREST)).ravel()
        near = np.repeat(np.arange(count, dtype=np.int64), nearest.shape[1]), nearest.ravel(), costs
        across = _bridges(cloud.points, nearest)
        degrees = sum(np.bincount(ends, minlength=count) for ends in (*near[:2], *across[:2]))
        offsets = offsets_of(degrees)
        others = np.empty(offsets[-1], np.int32)  # scipy's index type, so that it makes no copy
        links = Links(offsets, offsets[:-1].copy(), others, np.empty(offsets[-1]))
        link_both_ways(*near, links, links.near_ends)
        link_both_ways(*across, links, links.near_ends.copy())
        return CloudGraph(cloud, order, corner, width, links, spacing)

    def shortest_from(self, feet: Ints) -> Shortest:
        """`feet` are distinct points, in the graph's order."""
        count = len(self.order)
        graph = csr_matrix((self.links.costs, self.links.others, self.links.offsets), (count, count))
        costs, previous, _ = csgraph.dijkstra(graph, indices=feet, return_predecessors=True, min_only=True)
        previous = np.maximum(previous, -1, dtype=np.int64)
        steps = norm(self.cloud.points - self.cloud.points.take(previous, axis=0)) * (previous >= 0)
        return Shortest(costs, previous, hierarchy.sum_from_root(previous, steps))


def _on_grid(local: Floats) -> tuple[Cloud, Ints]:
    x, y, z = local.astype(np.int64).T
    shape = np.array([x.max(), y.max(), z.max()], np.int64) + 1
    cells = (x * shape[1] + y) * shape[2] + z
    order, starts = np.argsort(cells), np.zeros(shape.prod() + 1, np.int64)
    np.cumsum(np.bincount(cells, minlength=shape.prod()), out=starts[1:])
    return Cloud(local[order], shape, starts), order


def _nearest(cloud: Cloud, most: int) -> tuple[Floats, Ints]:
    """The distances and indices of each point's nearest others."""
    count = len(cloud.points)
    shape = count, min(most, count - 1)
    distances, nearest = np.empty(shape), np.empty(shape, np.int64)
    # The tiles do not depend on the threads, since each point's search starts from the one before.
    bounds = np.linspace(0, count, 2 * (count // _TILE + 1) + 1).astype(np.int64)
    tasks.in_parallel(lambda tile: find_nearest(cloud, np.array(tile), nearest, distances), list(pairwise(bounds)))
    return distances, nearest


def _bridges(points: Floats, nearest: Ints) -> tuple[Ints, Ints, Floats]:
    """Steps, with their costs, between envoys of the voxels; and of ever larger voxels, until all is connected."""
    count, row = nearest.shape
    near = csr_matrix((np.ones(nearest.size), nearest.ravel(), np.arange(count + 1) * row), (count, count))
    pieces, width = csgraph.connected_components(near, directed=False)[1].astype(np.int64), _GAP
    found: list[tuple[Ints, Ints, Floats]] = []
    while not found or pieces.any():
        envoys = one_in_each(points, width, pieces)
        grid, order = _on_grid(points[envoys] / (2 * width))
        (lengths, others), envoys = _nearest(grid, _BRIDGES), envoys[order]
        others = envoys[others]
        costs = _DEAREST * 2 * width * lengths * (1 + _SIDEWAYS * _sidewayness(points, nearest, envoys, others))
        firsts, seconds = np.repeat(envoys, others.shape[1]), others.ravel()
        apart = pieces[firsts] != pieces[seconds]
        kept = apart if found else slice(None)
        found.append((firsts[kept], seconds[kept], costs.ravel()[kept]))
        joined = np.column_stack([pieces[firsts[apart]], pieces[seconds[apart]]])
        pieces, width = components(joined, pieces.max() + 1)[pieces], 3 * width
    firsts, seconds, costs = map(np.concatenate, zip(*found, strict=True))
    return firsts, seconds, costs


def _sidewayness(points: Floats, nearest: Ints, envoys: Ints, others: Ints) -> Floats:
    """For each envoy's bridges: from 0, to 1 for one that leaves a line of points at right angles."""
    spokes = points.take(nearest[envoys], axis=0) - points[envoys, None]
    spreads = np.matmul(spokes.transpose(0, 2, 1), spokes)
    spreads /= np.maximum(np.einsum("nii->n", spreads), TINY)[:, None, None]
    linearity = ((np.einsum("nij,nij->n", spreads, spreads) - _LINELIKE) / (1 - _LINELIKE)).clip(0)
    bridges = unit(points.take(others, axis=0) - points[envoys, None])
    is_steep = np.abs(bridges[..., 2]) > _STEEP  # as a stem is, where something hid a stretch of it
    return linearity[:, None] * (1 - dot(bridges @ spreads, bridges)).clip(0) * ~is_steep
