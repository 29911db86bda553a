"""The Reeb graph of a surface: cut it where the distance from a start passes each step, and link the rings."""

import numpy as np

from ..support.arrays import Floats, Ints, best_of_each, dot, norm, offsets_of, ranks, sum_by, unit
from ..trees.graphs import components
from ..trees.nodes import Nodes
from .surface import Surface

_RADIUS_POWER = 8  # a high mean finds the corners of a ring with few sides, where its radius is


def contour_nodes(surface: Surface, heights: Floats, roots: Floats) -> tuple[Nodes, Ints]:
    """A node for each piece's root, each ring at a whole number of `heights`, and each tip; and the piece of each."""
    count, bands = len(heights), heights.astype(np.int64)
    first, second = np.ascontiguousarray(surface.edges.T)
    rises = heights[first] < heights[second]
    low, high = np.where(rises, first, second), np.where(rises, second, first)
    cuts = bands[high] - bands[low]
    first_cut, cut_edges = offsets_of(cuts), np.repeat(np.arange(len(cuts)), cuts)
    below, above = low[cut_edges], high[cut_edges]
    levels = bands[below] + 1 + ranks(cuts)
    fraction = (levels - heights[below]) / (heights[above] - heights[below])
    places = surface.vertices.take(below, axis=0)
    places += fraction[:, None] * (surface.vertices.take(above, axis=0) - places)

    # In a triangle, the edge that spans all its levels meets one of the two others at each.
    a, b, c = surface.triangle_edges.T
    longer = np.where(cuts[b] >= cuts[a], b, a)
    longest = np.where(cuts[c] >= cuts[longer], c, longer)
    short = np.column_stack([a + b - longer, longer + c - longest]).ravel()
    is_cut = np.flatnonzero(cuts[short])
    short, long = short[is_cut], longest[is_cut // 2]
    one = np.repeat(first_cut[short], cuts[short]) + ranks(cuts[short])
    long = np.repeat(long, cuts[short])
    arcs = np.column_stack([one, first_cut[long] + levels[one] - bands[low[long]] - 1])
    ring_of = components(arcs, len(places))
    rings, arc_rings = int(ring_of.max(initial=-1)) + 1, ring_of[one]
    starts, ends = (places.take(each, axis=0) for each in arcs.T)
    lengths = np.maximum(norm(starts - ends), 1e-100)
    perimeters = np.bincount(arc_rings, lengths, rings)
    centres = sum_by(arc_rings, (starts + ends) * (lengths / 2)[:, None], rings) / perimeters[:, None]

    # Slabs between levels, as a graph of the vertices, the rings' undersides and the rings' tops.
    under, over = count + ring_of, count + rings + ring_of
    is_first, is_last = levels == bands[below] + 1, levels == bands[above]
    links = [
        (low[cuts == 0], high[cuts == 0]),
        (np.where(is_first, below, np.roll(over, 1)), under),
        (over[is_last], above[is_last]),
    ]
    slabs = components(np.vstack([np.column_stack(pair) for pair in links]), count + 2 * rings)
    vertex_slabs, slab_under, slab_over = slabs[:count], slabs[count : count + rings], slabs[count + rings :]
    pieces = len(roots)
    entrances = np.empty(slabs.max() + 1, np.int64)
    entrances[vertex_slabs] = surface.pieces
    widest = best_of_each(slab_over, -perimeters)
    entrances[slab_over[widest]] = pieces + widest

    # A slab that no ring leaves is a tip.
    ring_pieces = np.empty(rings, np.int64)
    ring_pieces[ring_of] = surface.pieces[below]
    last = np.flatnonzero(~np.isin(vertex_slabs, slab_under))
    farthest = last[best_of_each(vertex_slabs[last], -heights[last])]
    points = np.vstack([roots, centres, surface.vertices[farthest]])
    parents = np.concatenate([np.full(pieces, -1), entrances[slab_under], entrances[vertex_slabs[farthest]]])

    own = np.arange(pieces, pieces + rings)
    onward = sum_by(parents[pieces:], unit(points[pieces:] - points[parents[pieces:]]), len(points))
    axes = unit(unit(points[own] - points[parents[own]]) + unit(onward[own]))
    radii = np.zeros(len(points))
    radii[own] = _ring_radii(places - centres.take(ring_of, axis=0), axes.take(ring_of, axis=0), ring_of, rings)
    radii[pieces + rings :] = radii[parents[pieces + rings :]]
    np.maximum.at(radii, parents[own][parents[own] < pieces], radii[own][parents[own] < pieces])
    nodes = Nodes(points, radii, parents, np.zeros(len(points), bool))
    return nodes, np.concatenate([np.arange(pieces), ring_pieces, surface.pieces[farthest]])


def _ring_radii(spokes: Floats, axes: Floats, ring_of: Ints, rings: int) -> Floats:
    squares = np.maximum(dot(spokes, spokes) - dot(spokes, axes) ** 2, 0)
    means = np.bincount(ring_of, squares ** (_RADIUS_POWER / 2), rings) / np.bincount(ring_of, minlength=rings)
    return means ** (1 / _RADIUS_POWER)
