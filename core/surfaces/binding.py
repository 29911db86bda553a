"""Binding a mesh to its skeleton: stations along every branch, and each vertex's weights on them."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..kernels.anchors import CANOPY, LEAF, WOOD, Anchors
from ..kernels.skin import Axes, bind_wood, find_stalks
from ..reconstruction.foliage import Islands
from ..reconstruction.surface import PIECE
from ..support import tasks
from ..support.arrays import (
    TINY,
    Bools,
    Floats,
    Ints,
    best_of_each,
    grouped,
    indices,
    lerp_at,
    norm,
    offsets_of,
    owners_of,
    pair_keys,
    ranks,
    renumbering,
    sum_by,
    take_rows,
)
from ..trees.graphs import Paths, components, sorted_by
from ..trees.mesh import Mesh
from ..trees.rooting import growth_axis
from ..trees.skin import GUIDE, BoundMesh, Patch, Stations
from ..trees.tree import Tree

_STATIONS_ACROSS = 56  # along the tree's whole extent
_CANDIDATES = 8  # segments near a vertex or a leaf, among which the nearest is sought
_HANDLES = 8  # for an anchor; the last is the ground
_PROBES = 12  # the most edges of a leaf on which its stalk is sought
_GUIDE_PENALTY = 0.04  # of the extent: a leaf this near to real wood is bound to that, and not to a guide
_CANOPY_SPACING = 0.16  # of the extent: a canopy follows stations this far apart, so that it bends and never crumples
_STATION_SPACING = 1.5  # in radii, at least: closer stations would fold the bark at a bend
_BASE_DEPTH = 0.5  # in radii: the vertices this near to a piece's start are its first ring
_LEAST_FADE = 0.05  # of the extent: the height over which the ground lets go, even of a thin trunk
_FIRMLY_PLANTED = 0.1  # of that height: what does not move at all
_FREE_CLIMB = 3  # in such heights along the wood: a limb this far from the root is free, however low it hangs
_JUST_BEYOND = 1 + 1e-9  # leaves some weight where all the nearest stations are equally far
_LINKS = {sides: list(combinations(range(sides), 2)) for sides in (3, 4)}  # every two corners of a face


class _Skeleton(NamedTuple):
    """The stations, with what only binding needs."""

    axes: Axes
    offsets: Ints
    segments: Ints
    middles: Floats  # of the segments
    islands: Ints  # the piece of the mesh that each station was traced from, or -1
    guides: Bools
    distances: Floats  # from the root, along the wood
    extent: float


def bind(tree: Tree, islands: Islands, ground: float = -np.inf) -> Patch:
    """The mesh of `islands` on its own tree. All wood up to the height `ground`, such as roots, stays planted."""
    thick = np.maximum.reduceat(tree.radii, tree.offsets[:-1])
    spacings = np.maximum(tree.extent / _STATIONS_ACROSS, _STATION_SPACING * thick)
    counts = np.ceil(tree.lengths / spacings).astype(np.int64) + 1
    offsets, branches = offsets_of(counts), np.repeat(np.arange(len(tree)), counts)
    fractions = ranks(counts) / (counts - 1)[branches]
    index, weight = tree.locate(branches, fractions)
    skeleton = _skeleton(tree, offsets, index, weight, fractions)

    mesh, kinds = islands.mesh, islands.kinds[islands.of_vertices]
    makers = {WOOD: _wood_anchors, LEAF: _leaf_anchors, CANOPY: _canopy_anchors}
    members = {kind: np.flatnonzero(kinds == kind) for kind in makers if kind in kinds}
    made = tasks.in_parallel(lambda kind: makers[kind](skeleton, islands, members[kind]), list(members))
    vertex_anchors = np.zeros(len(mesh.vertices), np.int64)
    blocks = []
    count = 0
    for (kind, vertices), (block, own) in zip(members.items(), made, strict=True):
        blocks.append(block._replace(hubs=block.hubs + count * (kind != WOOD)))
        vertex_anchors[vertices] = own + count
        count += len(block.points)
    anchors = Anchors(*map(np.concatenate, zip(*blocks, strict=True)))
    if growth_axis(tree)[2] > 0:
        _plant(anchors, skeleton, max(ground, tree.points[0, 2]))

    hosts = offsets[tree.parents] + np.rint(tree.attachments * (counts - 1)[tree.parents]).astype(np.int64)
    hosts[0] = 0
    own, hosting = skeleton.islands[offsets[:-1] + 1], skeleton.islands[hosts]
    loose = ((own != hosting) | (own < 0)) & (tree.parents >= 0) & (CANOPY not in islands.kinds)
    stations = Stations(skeleton.axes.points, skeleton.axes.radii, skeleton.guides, offsets, hosts, loose)
    mesh = replace(mesh)  # without its cached tables, which are as large as it is
    return Patch.whole(BoundMesh(mesh, stations, anchors, vertex_anchors), index, weight)


def _skeleton(tree: Tree, offsets: Ints, index: Ints, weight: Floats, fractions: Floats) -> _Skeleton:
    points, branches = lerp_at(tree.points, index, weight), owners_of(offsets)
    guides = tree.attributes.get(GUIDE, np.zeros(len(tree.points), bool))[index + 1]
    traced = tree.attributes.get(PIECE, np.full(len(tree.points), -1))[index + 1]
    segments = np.flatnonzero(fractions < 1)
    axes = Axes(
        points, lerp_at(tree.radii, index, weight), branches, tree.parents.copy(), tree.starts,
        _GUIDE_PENALTY * tree.extent * guides,
    )  # fmt: skip
    middles = (points[segments] + points[segments + 1]) / 2
    distances = tree.start_distances[branches] + fractions * tree.lengths[branches]
    return _Skeleton(axes, offsets, segments, middles, np.where(guides, -1, traced), guides, distances, tree.extent)


def _nearest(known: Floats, asked: Floats, count: int, within: float = np.inf) -> Ints:
    """(asked, count): the nearest known points, and `len(known)` for each that is missing."""
    search = cKDTree(known, balanced_tree=False, compact_nodes=False)
    return search.query(asked, count, distance_upper_bound=within)[1].reshape(len(asked), count).astype(np.int64)


def _blank(points: Floats, kind: int, segments: Ints, fractions: Floats) -> Anchors:
    """Anchors that follow the two ends of one segment each, and are their own hubs."""
    handles, weights = np.zeros((len(points), _HANDLES), np.int32), np.zeros((len(points), _HANDLES))
    handles[:, 0], handles[:, 1] = segments, segments + 1
    weights[:, 0], weights[:, 1] = 1 - fractions, fractions
    kinds = np.full(len(points), kind, np.int64)
    return Anchors(points, handles, weights, kinds, segments, fractions, indices(len(points)))


def _welded(islands: Islands, vertices: Ints) -> tuple[Ints, Ints]:
    """One vertex for each place in each piece, so that seams stay shut; and which of them each vertex is."""
    keys = pair_keys(islands.of_vertices[vertices], islands.places[vertices], len(islands.places))
    firsts, same = grouped(keys)
    return vertices[firsts], same


def _wood_anchors(skeleton: _Skeleton, islands: Islands, vertices: Ints) -> tuple[Anchors, Ints]:
    firsts, same = _welded(islands, vertices)
    points, owners = islands.mesh.vertices[firsts], islands.of_vertices[firsts]
    # A fourth coordinate keeps each piece to the branches that were traced from it, however near others pass.
    traced, apart = skeleton.islands[skeleton.segments], 10 * skeleton.extent
    known, asked = np.column_stack([skeleton.middles, traced * apart]), np.column_stack([points, owners * apart])
    near = _nearest(known, asked, _CANDIDATES, within=apart / 2)
    if (untraced := near[:, 0] == len(known)).any():
        near[untraced] = _nearest(skeleton.middles, points[untraced], _CANDIDATES)
    segments = np.empty((len(points), 2), np.int64)
    fractions = np.empty((len(points), 2))
    seconds = np.empty(len(points))
    bind_wood(skeleton.axes, points, np.append(skeleton.segments, -1)[near], segments, fractions, seconds)

    anchors = _blank(points, WOOD, segments[:, 0], fractions[:, 0])
    # Handles come in pairs, the two ends of a segment: first the nearest, then the nearest across a fork.
    anchors.weights[:, :2] *= 1 - seconds[:, None]
    anchors.handles[:, 2], anchors.handles[:, 3] = segments[:, 1], segments[:, 1] + 1
    anchors.weights[:, 2] = seconds * (1 - fractions[:, 1])
    anchors.weights[:, 3] = seconds * fractions[:, 1]
    of_vertices = np.full(len(islands.mesh.vertices), -1, np.int64)
    of_vertices[vertices] = same
    distances = lerp_at(skeleton.distances, anchors.stations, anchors.fractions)
    rings = _rings(islands.mesh, of_vertices, distances, skeleton.axes.radii[anchors.stations])
    return anchors._replace(hubs=rings), same


def _rings(mesh: Mesh, of_vertices: Ints, distances: Floats, radii: Floats) -> Ints:
    """Groups of anchors such that no triangle has its corners in three: with each at one point, no area is left.

    They are the connected parts of the anchors that lie equally many faces from their piece's base.
    """
    corners, count = of_vertices[mesh.corners], len(distances)
    is_wooden = corners[mesh.face_offsets[:-1]] >= 0
    polygons = take_rows(mesh.face_offsets, np.flatnonzero(is_wooden & (mesh.face_sizes > 4)))[0]
    merged = indices(count)
    if len(polygons):  # these may be cut into triangles in any way
        merged = components(np.column_stack([corners[polygons], corners[mesh.next_corners[polygons]]]), count)
        corners = np.append(merged, -1)[corners]
    blocks = []
    for sides, pairs in _LINKS.items():
        firsts = mesh.face_offsets[:-1][is_wooden & (mesh.face_sizes == sides)]
        blocks += [(firsts, pair) for pair in pairs]
    links = np.empty((sum(len(firsts) for firsts, _ in blocks), 2), np.int64)
    for start, (firsts, pair) in zip(offsets_of([len(firsts) for firsts, _ in blocks]), blocks, strict=False):
        for end, corner in enumerate(pair):
            links[start : start + len(firsts), end] = corners[corner:][firsts]
    size = int(merged.max()) + 1
    pieces = components(links, size)
    shells = pieces[merged]
    base = best_of_each(shells, distances)[shells]
    sources = np.unique(merged[distances <= distances[base] + _BASE_DEPTH * radii[base]])
    hops = Paths(links, np.ones(len(links)), pieces).distances_from(sources)
    of_ends = hops.astype(np.float32).take(links)
    return components(links.compress(of_ends[:, 0] == of_ends[:, 1], axis=0), size)[merged]


def _numbered(islands: Islands, vertices: Ints) -> tuple[Ints, Floats, Ints]:
    """The islands of these vertices, counted anew: each vertex's, their centres, and the new number of every piece."""
    owners = islands.of_vertices[vertices]
    used = np.flatnonzero(np.bincount(owners))
    numbers = renumbering(used, len(islands.kinds))
    own = numbers[owners]
    return own, sum_by(own, islands.mesh.vertices[vertices], len(used)) / np.bincount(own)[:, None], numbers


def _leaf_anchors(skeleton: _Skeleton, islands: Islands, vertices: Ints) -> tuple[Anchors, Ints]:
    """A stalk is a corner of its leaf, or the middle of an edge."""
    mesh, (own, centres, numbers) = islands.mesh, _numbered(islands, vertices)
    leaves = numbers[islands.of_vertices[mesh.corners]]
    corners = np.flatnonzero(leaves >= 0)
    corners = corners[sorted_by(leaves[corners])[0]]
    counts = np.bincount(leaves[corners])
    tried = np.minimum(counts, _PROBES * max(1, 1000 // len(counts)))
    corners = corners[np.repeat(offsets_of(counts)[:-1], tried) + ranks(tried) * np.repeat(counts // tried, tried)]
    probes = np.empty((2 * len(corners), 3))
    probes[::2] = mesh.vertices.take(mesh.corners[corners], axis=0)
    probes[1::2] = (probes[::2] + mesh.vertices.take(mesh.corners[mesh.next_corners[corners]], axis=0)) / 2

    real = ~skeleton.guides[skeleton.segments]
    few = _CANDIDATES * max(1, min(4, 2000 // len(counts)))  # few leaves are large ones, and reach further
    near = [
        skeleton.segments[group][_nearest(skeleton.middles[group], centres, min(few, int(group.sum())))]
        for group in (real, ~real)
        if group.any()
    ]
    stalks, segments = np.zeros((2, len(counts)), np.int64)
    fractions = np.zeros(len(counts))
    find_stalks(skeleton.axes, probes, 2 * offsets_of(tried), np.hstack(near), stalks, segments, fractions)
    # A leaf that stands off is bound to the bark all the same, or a thickening branch would push it far away.
    feet, radii = (lerp_at(values, segments, fractions) for values in (skeleton.axes.points, skeleton.axes.radii))
    spokes = probes[stalks] - feet
    anchors = _blank(
        feet + spokes * np.minimum(radii / np.maximum(norm(spokes), TINY), 1)[:, None], LEAF, segments, fractions
    )
    if len(near) == 2:  # a card on the trunk turns with the guide that runs through it
        to_wood, to_guide = (norm(skeleton.axes.points[group[:, 0]] - centres) for group in near)
        anchors = anchors._replace(stations=np.where(to_guide < to_wood, near[1][:, 0], segments))
    return anchors, own


def _canopy_anchors(skeleton: _Skeleton, islands: Islands, vertices: Ints) -> tuple[Anchors, Ints]:
    """Its vertices, and then a hub for each piece, on the wood that is nearest to its centre."""
    firsts, same = _welded(islands, vertices)
    points, stations = islands.mesh.vertices[firsts], skeleton.axes.points
    own, centres, _ = _numbered(islands, firsts)
    real = np.flatnonzero(~skeleton.guides) if not skeleton.guides.all() else np.zeros(1, np.int64)
    hubs = real[_nearest(stations[real], centres, 1)[:, 0]]

    cells = np.floor((stations - stations[0]) / (_CANOPY_SPACING * skeleton.extent) + 0.5).astype(np.int64)
    cells = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
    controls = best_of_each(cells, -skeleton.distances)
    count = min(_HANDLES, len(controls))
    near = controls[_nearest(stations[controls], points, count)]
    gaps = norm(stations[near] - points[:, None])
    # The furthest has no weight, so none jumps where the nearest stations change.
    limit = gaps[:, -1:] * (_JUST_BEYOND if count == _HANDLES else 2) + 1e-30
    weights = ((1 - gaps / limit) ** 2)[:, : _HANDLES - 1]

    everything = np.vstack([points, stations[hubs]])
    anchors = _blank(everything, CANOPY, np.zeros(len(everything), np.int64), np.zeros(len(everything)))
    anchors.weights[: len(points), : weights.shape[1]] = weights / weights.sum(axis=1, keepdims=True)
    anchors.handles[: len(points), : weights.shape[1]] = len(stations) + near[:, : _HANDLES - 1]
    anchors.handles[len(points) :, 0] = hubs
    anchors.hubs[: len(points)] = len(points) + own
    _bind_to_bark(anchors, skeleton, real)
    return anchors, same


def _bind_to_bark(anchors: Anchors, skeleton: _Skeleton, real: Ints) -> None:
    """Where a canopy meets the bark it moves with the bark, or it would come off."""
    nearest = real[_nearest(skeleton.axes.points[real], anchors.points, 1)[:, 0]]
    radii = np.maximum(skeleton.axes.radii[nearest], 1e-30)
    weight = np.clip(2 - norm(anchors.points - skeleton.axes.points[nearest]) / (2 * radii), 0, 1)
    weakest = _HANDLES - 2
    anchors.weights[:, weakest] = 0
    anchors.weights[:] *= ((1 - weight) / anchors.weights.sum(axis=1))[:, None]
    anchors.handles[:, weakest], anchors.weights[:, weakest] = nearest, weight


def _plant(anchors: Anchors, skeleton: _Skeleton, ground: float) -> None:
    """Hand what lies at the foot over to the ground. A limb that only hangs that low stays free."""
    fade = max(2 * skeleton.axes.radii[0], _LEAST_FADE * skeleton.extent, 2 * (ground - skeleton.axes.points[0, 2]))
    heights = anchors.points[:, 2] - ground - _FIRMLY_PLANTED * fade
    climbed = skeleton.distances[anchors.stations] - (ground - skeleton.axes.points[0, 2])
    planted = np.clip(1 - heights / fade, 0, 1) * np.clip(_FREE_CLIMB - climbed / fade, 0, 1) * (anchors.kinds != LEAF)
    anchors.weights[:] *= 1 - planted[:, None]
    anchors.handles[:, -1], anchors.weights[:, -1] = 2 * len(skeleton.distances), planted
