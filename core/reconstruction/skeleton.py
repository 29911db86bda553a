"""The skeleton of a surface mesh: one welded skin, loose tubes, or any mix."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from ..support import tasks
from ..support.arrays import (
    Floats,
    Ints,
    best_of_each,
    dot,
    norm,
    offsets_of,
    sum_by,
    unit,
)
from ..support.graphs import edge_graph
from ..trees import hierarchy
from ..trees.lines import Lines, join_lines
from ..trees.nodes import Nodes, branches_of
from .cleaning import branches_of_rings
from .contours import contour_nodes
from .surface import PIECE, Surface

_BATCH = 30_000  # vertices of loose pieces traced at once, which keeps the work in the processor's cache
_STEPS = 220  # rings along the whole tree's extent
_SURVEY_STEPS = 30  # the most rings along a piece, while its foot is sought
_SURVEY_RINGS = 5  # those from an end that tell how thick it is

Tracing = tuple[Lines, Ints, Floats]
_SURVEY_VERTICES, _RING_VERTICES = 8, 4  # for each ring of a piece: more rings than it has vertices for tell nothing
_FEWEST_STEPS = 6.5  # along any piece; the half keeps the last ring off the very tip
_VOLUME_FIRST = 1e6  # so that the child with most wood continues a branch, and length only breaks ties
_LOW_BONUS = 0.25  # how much thicker the lowest end counts than the highest

# In radii of the wood.
_FOOT_REACH, _FOOT_DEPTH = 3.5, 0.7  # how far from its end a foot's vertices lie, and how thick their slice is


def skeleton_of(wood: Surface, root: Floats | None = None) -> Tracing:
    """Lines, parents and attachments, with a root for each connected piece. One starts nearest to `root`, if given."""
    batches = (offsets_of(np.bincount(wood.pieces))[:-1] // _BATCH)[wood.pieces]
    extent = np.ptp(wood.vertices, axis=0).max()
    holder = -1 if root is None else batches[norm(wood.vertices - root).argmin()]
    of_triangles = batches[wood.triangles[:, 0]]
    order = np.argsort(of_triangles, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(of_triangles[order])) + 1)

    def trace(group: Ints) -> Tracing:
        batch = wood.only(wood.triangles[group]) if len(groups) > 1 else wood
        return _traced(batch, extent, root if of_triangles[group[0]] == holder else None)

    return joined_pieces(tasks.in_parallel(trace, groups))


def joined_pieces(parts: Sequence[Tracing]) -> Tracing:
    lines, hosts, attachments = zip(*parts, strict=True)
    firsts = offsets_of([len(each) for each in lines])
    parents = [np.where(own < 0, -1, own + first) for own, first in zip(hosts, firsts, strict=False)]
    return join_lines(lines), np.concatenate(parents), np.concatenate(attachments)


def _traced(wood: Surface, extent: float, root: Floats | None) -> Tracing:
    lengths = np.maximum(norm(np.subtract(*wood.vertices[wood.edges.T])), 1e-30)
    graph = edge_graph(wood.edges, len(wood.vertices), lengths)
    graph = (graph + graph.T).tocsr()

    def distances(sources: Ints) -> Floats:
        return csgraph.dijkstra(graph, indices=sources, min_only=True)

    with tasks.stage("Finding the foot of each limb", 0, 0.6):
        far = best_of_each(wood.pieces, -distances(best_of_each(wood.pieces, wood.vertices[:, 2])))
        surveys, sizes = [], np.bincount(wood.pieces)
        steps = np.clip(sizes // _SURVEY_VERTICES, _SURVEY_RINGS + 2, _SURVEY_STEPS)
        for step in range(2):  # from both ends, since a survey cannot judge the end that it starts from
            heights, start = distances(far), wood.vertices[far]
            far = best_of_each(wood.pieces, -heights)
            spans = np.maximum(heights[far], 1e-30)
            surveys.append(_ends(*contour_nodes(wood, heights * ((steps + 0.5) / spans)[wood.pieces], start)))
            tasks.checkpoint((step + 1) / 2)
        feet = _feet(wood, extent, root, *(np.concatenate(both) for both in zip(*surveys, strict=True)))
    with tasks.stage("Tracing the skeleton", 0.6, 1):
        most_steps = np.maximum(sizes // _RING_VERTICES + 0.5, _FEWEST_STEPS)
        spacings = np.clip(extent / _STEPS, spans / most_steps, spans / _FEWEST_STEPS)
        centres = sum_by(wood.pieces[feet], wood.vertices[feet], len(spans)) / np.bincount(wood.pieces[feet])[:, None]
        nodes, pieces = contour_nodes(wood, distances(feet) / spacings[wood.pieces], centres)
        if len(wood.tags):
            nodes = replace(nodes, attributes={PIECE: wood.tags[far][pieces]})
        volumes = hierarchy.sum_of_subtree(nodes.parents, nodes.radii**2 * norm(nodes.links))
        lines, parents, _ = branches_of(nodes, "longest", volumes / (volumes.max() or 1) * _VOLUME_FIRST)
        lines, parents = branches_of_rings(lines, parents)
        return lines, parents, np.full(len(lines), np.nan)


def _ends(nodes: Nodes, pieces: Ints) -> tuple[Ints, Floats, Floats, Floats]:
    """For each tip: its piece, its place, the wood's direction there, and how thick it is near by."""
    chain = [np.setdiff1d(np.arange(len(nodes)), nodes.parents)]
    for _ in range(_SURVEY_RINGS):
        chain.append(np.where(nodes.parents[chain[-1]] < 0, chain[-1], nodes.parents[chain[-1]]))
    # (rings + 1, tips, 3), from the tip inwards. The first ring lies askew on the cap, so it gives no direction.
    tip, _, second, third, *_, inner, innermost = nodes.points[np.array(chain)]
    outwards = unit(third + second - inner - innermost)
    return pieces[chain[0]], tip, outwards, nodes.radii[np.array(chain[1:])].mean(axis=0)


def _feet(
    wood: Surface, extent: float, root: Floats | None, pieces: Ints, places: Floats, outwards: Floats, radii: Floats
) -> Ints:
    """The vertices on the last slice of each piece's thickest end. Of two ends nearly alike, the lower is the foot."""
    heights = wood.vertices[:, 2]
    merits = radii * (1 + _LOW_BONUS - _LOW_BONUS * (places[:, 2] - heights.min()) / extent)
    if root is not None:
        merits[norm(places - root).argmin()] = np.inf
    best = best_of_each(pieces, -merits)[wood.pieces]
    spokes = wood.vertices - places[best]
    along = np.where(norm(spokes) <= _FOOT_REACH * radii[best], dot(spokes, outwards[best]), -np.inf)
    return np.flatnonzero(along >= along[best_of_each(wood.pieces, -along)][wood.pieces] - _FOOT_DEPTH * radii[best])
