"""The skeleton of a surface mesh: one welded skin, loose tubes, or any mix."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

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
from ..trees import hierarchy
from ..trees.graphs import Paths, sorted_by
from ..trees.lines import Lines, join_lines
from ..trees.nodes import Nodes, branches_of
from .contours import contour_nodes
from .ground import Ground
from .piece_shapes import PieceShapes
from .ring_lines import branches_of_rings
from .stacks import axis_of, stacks_of, stubs_of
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
_SOLE = 0.15  # of a piece's height: the wood that tells how thick it is at the ground
_UPRIGHT = 3  # radii: a piece that is no taller lies on the ground

# In radii of the wood.
_FOOT_REACH, _FOOT_DEPTH = 3.5, 0.7  # how far from its end a foot's vertices lie, and how thick their slice is


class _Ends(NamedTuple):
    """One end of each piece."""

    places: Floats
    outwards: Floats
    radii: Floats


def skeleton_of(wood: Surface, ground: Ground, root: Floats | None = None) -> Tracing:
    """Lines, parents and attachments, with a root for each connected piece. One starts nearest to `root`, if given."""
    shapes = PieceShapes(wood)
    stacks = stacks_of(shapes)
    stacks += [np.array([stub]) for stub in stubs_of(shapes) if not any(stub in stack for stack in stacks)]
    tracings = [(axis_of(shapes, stack), np.array([-1]), np.array([np.nan])) for stack in stacks]
    if stacks:
        wood = wood.only(wood.triangles[~np.isin(shapes.owners, np.concatenate(stacks))])
    del shapes  # several times the size of the mesh
    if not len(wood.triangles):
        return joined_pieces(tracings)
    batches = (offsets_of(np.bincount(wood.pieces))[:-1] // _BATCH)[wood.pieces]
    extent = np.ptp(wood.vertices, axis=0).max()
    holder = -1 if root is None else batches[norm(wood.vertices - root).argmin()]
    of_triangles = batches[wood.triangles[:, 0]]
    order = sorted_by(of_triangles)[0]
    groups = np.split(order, np.flatnonzero(np.diff(of_triangles[order])) + 1)

    def trace(group: Ints) -> Tracing:
        batch = wood.only(wood.triangles[group]) if len(groups) > 1 else wood
        return _traced(batch, extent, ground, root if of_triangles[group[0]] == holder else None)

    return joined_pieces([*tracings, *tasks.in_parallel(trace, groups)])


def joined_pieces(parts: Sequence[Tracing]) -> Tracing:
    lines, hosts, attachments = zip(*parts, strict=True)
    firsts = offsets_of([len(each) for each in lines])
    parents = [np.where(own < 0, -1, own + first) for own, first in zip(hosts, firsts, strict=False)]
    return join_lines(lines), np.concatenate(parents), np.concatenate(attachments)


def _traced(wood: Surface, extent: float, ground: Ground, root: Floats | None) -> Tracing:
    """Each piece's foot is found by two coarse tracings; the rings of the last are level sets of the distance to it."""
    lengths = np.maximum(norm(np.subtract(*wood.vertices.take(wood.edges.T, axis=0))), 1e-30)
    distances = Paths(wood.edges, lengths, wood.pieces).distances_from

    with tasks.stage("Finding the foot of each limb", 0, 0.6):
        far = best_of_each(wood.pieces, -distances(best_of_each(wood.pieces, wood.vertices[:, 2])))
        surveys, sizes = [], np.bincount(wood.pieces)
        steps = np.clip(sizes // _SURVEY_VERTICES, _SURVEY_RINGS + 2, _SURVEY_STEPS)
        for step in range(2):  # from both ends, since a survey cannot judge the end that it starts from
            heights, start = distances(far), wood.vertices[far]
            far = best_of_each(wood.pieces, -heights)
            spans = np.maximum(heights[far], 1e-30)
            surveys.append(contour_nodes(wood, heights * ((steps + 0.5) / spans)[wood.pieces], start))
            tasks.checkpoint((step + 1) / 2)
        ends = _thickest_ends(surveys, ground.floor, extent, root)
        if root is None:
            ends = _on_the_ground(wood, ends, surveys, ground)
        feet = _last_slices(wood, ends)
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


def _thickest_ends(surveys: list[tuple[Nodes, Ints]], floor: float, extent: float, root: Floats | None) -> _Ends:
    """Of two ends that are nearly alike, the lower counts as thicker. That nearest to `root` outranks all."""
    pieces, places, outwards, radii = map(np.concatenate, zip(*(_ends(*each) for each in surveys), strict=True))
    merits = radii * (1 + _LOW_BONUS - _LOW_BONUS * (places[:, 2] - floor) / extent)
    if root is not None:
        merits[norm(places - root).argmin()] = np.inf
    best = best_of_each(pieces, -merits)
    return _Ends(places[best], outwards[best], radii[best])


def _on_the_ground(wood: Surface, ends: _Ends, surveys: list[tuple[Nodes, Ints]], ground: Ground) -> _Ends:
    """A piece that stands on the ground starts there, unless it is far thinner there than at a raised end.

    Its lowest place need not be an end: twin stems meet in it.
    """
    lowest, highest = (wood.vertices[best_of_each(wood.pieces, sign * wood.vertices[:, 2])] for sign in (1, -1))
    heights, count = highest[:, 2] - lowest[:, 2], len(lowest)
    sums, rings = np.zeros(count), np.zeros(count)
    for nodes, pieces in surveys:
        is_low = nodes.points[:, 2] < (lowest[:, 2] + _SOLE * heights)[pieces]
        sums += np.bincount(pieces, is_low * nodes.radii, count)
        rings += np.bincount(pieces, is_low, count)
    radii = sums / np.maximum(rings, 1)
    preference = ground.preference(lowest, radii)
    stands = (preference > 1) & (preference * radii > ends.radii) & (heights > _UPRIGHT * radii)
    stands &= ground.is_raised(ends.places)
    return _Ends(
        np.where(stands[:, None], lowest, ends.places),
        np.where(stands[:, None], (0.0, 0.0, -1.0), ends.outwards),
        np.where(stands, radii, ends.radii),
    )


def _last_slices(wood: Surface, ends: _Ends) -> Ints:
    """The vertices at the very end of each piece."""
    places, outwards, radii = (values[wood.pieces] for values in ends)
    spokes = wood.vertices - places
    along = np.where(norm(spokes) <= _FOOT_REACH * radii, dot(spokes, outwards), -np.inf)
    return np.flatnonzero(along >= along[best_of_each(wood.pieces, -along)][wood.pieces] - _FOOT_DEPTH * radii)
