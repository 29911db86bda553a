"""Parting welded wood: a limb comes off as a loose piece, and the hole that it leaves is closed with bark."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kernels.anchors import WOOD
from ..support.arrays import (
    TINY,
    Bools,
    Floats,
    Ints,
    best_of_each,
    indices,
    lerp_at,
    norm,
    pair_keys,
)
from ..trees import hierarchy
from ..trees.lines import Lines
from ..trees.skin import BoundMesh, Patch
from ..trees.tree import Tree, with_patches
from .mesh_builder import MeshBuilder, distinct_pairs

_PLUG = 0.75  # of its rim's size: the ring in which a loose limb ends, inside its parent
_SCAR = 1.02  # of the parent's radius: where the rim of a hole comes to lie


def severed(tree: Tree, limbs: Bools) -> Tree:
    """The tree with the marked (branches,) limbs made loose. Nothing moves but the bark in their forks."""
    patches = []
    for patch in tree.skin.patches:
        marked = limbs[patch.branches_on(tree)] & patch.shown & ~patch.bound.stations.loose
        marked[0] = False
        patches.append(_with_bound(patch, _with_loose(patch.bound, marked)) if marked.any() else patch)
    return with_patches(tree, patches)


def with_stub(tree: Tree, branch: int, fraction: float) -> Tree:
    """The tree without the bark of a branch beyond that fraction, or of what grows there. The cut is closed."""
    is_beyond = hierarchy.on_marked(tree.parents, (tree.parents == branch) & (tree.attachments > fraction))
    patches = []
    for patch in tree.skin.patches:
        along = lerp_at(tree.fractions, patch.index, patch.weight)
        owners = tree.owners[patch.index]
        past = np.where(owners == branch, along - fraction, np.where(is_beyond[owners], 1.0, -1.0))
        past[patch.bound.stations.offsets[1:-1]] = np.where(
            owners[patch.bound.stations.offsets[1:-1] + 1] == branch,
            -fraction,
            past[patch.bound.stations.offsets[1:-1] + 1],
        )
        patches.append(_with_bound(patch, _cut_off(patch.bound, lerp_at(past, *patch.bound.anchor_places))))
    return with_patches(tree, patches)


def _with_bound(patch: Patch, bound: BoundMesh) -> Patch:
    if patch.shifts is None:
        return replace(patch, bound=bound)
    added = np.zeros((len(bound.anchors.points) - len(patch.shifts), 3))
    return replace(patch, bound=bound, shifts=np.vstack([patch.shifts, added]))


class _Parting(NamedTuple):
    """A mesh whose wood is in parts, each numbered above the one that carries it.

    A face belongs to the lowest part among its corners. Its other corners are the rim of a hole.
    """

    of_corners: Ints  # the part of each corner's anchor
    of_faces: Ints
    rim: Ints  # corners
    holes: Ints  # the corners whose edges bound a hole, on the carrying side
    bases: Ints  # the corners of the same edges, on the carried side


def _parting_of(bound: BoundMesh, of_anchors: Ints) -> _Parting:
    mesh = bound.mesh
    anchors = bound.vertex_anchors[mesh.corners]
    of_corners = of_anchors[anchors]
    of_faces = np.minimum.reduceat(of_corners, mesh.face_offsets[:-1])
    own = of_faces[mesh.corner_faces]
    rim = np.flatnonzero(of_corners != own)
    is_on_rim = np.zeros(len(of_anchors), bool)
    is_on_rim[anchors[rim]] = True
    near = np.flatnonzero(is_on_rim[anchors] | is_on_rim[anchors[mesh.next_corners]])
    ends = np.sort([anchors[near], anchors[mesh.next_corners[near]]], axis=0)
    edges = np.unique(pair_keys(ends[0], ends[1], len(of_anchors)), return_inverse=True)[1]
    lowest, highest = (near[best_of_each(edges, sign * own[near])] for sign in (1, -1))
    is_parted = own[lowest] != own[highest]
    return _Parting(of_corners, of_faces, rim, lowest[is_parted], highest[is_parted])


def _with_loose(bound: BoundMesh, marked: Bools) -> BoundMesh:
    """`marked` has an entry for each branch of the bound mesh."""
    stations = bound.stations
    anchors = bound.anchors
    mesh = bound.mesh
    parents = np.append(-1, bound.station_branches[stations.hosts[1:]])
    parts = hierarchy.roots_of(np.where(marked, -1, parents))[bound.station_branches]  # of each station
    parting = _parting_of(bound, np.where(anchors.kinds == WOOD, parts[anchors.stations], 0))
    # No wood may follow the stations of another part.
    handle_parts = np.concatenate([parts, parts, [0]])[anchors.handles]
    weights = anchors.weights * ((handle_parts == parts[anchors.stations, None]) | (anchors.kinds != WOOD)[:, None])
    anchors = anchors._replace(weights=weights / np.maximum(weights.sum(axis=1, keepdims=True), TINY))
    builder = MeshBuilder(replace(bound, anchors=anchors, stations=stations._replace(loose=stations.loose | marked)))
    if not len(parting.rim):
        return builder.finished()

    lines = Lines(stations.points, stations.radii, stations.offsets)
    holders = bound.vertex_anchors[mesh.corners[best_of_each(mesh.corner_faces, parting.of_corners)]]

    def on_the_bark(points: Floats, hosts: Ints) -> Ints:
        index, weight = lines.locate(hosts, lines.nearest_fractions(hosts, points))
        spokes = points - lerp_at(stations.points, index, weight)
        sinking = np.minimum(_SCAR * lerp_at(stations.radii, index, weight) / np.maximum(norm(spokes), TINY), 1)
        return builder.add_anchors(points + (sinking[:, None] - 1) * spokes, index, weight)

    hosts = bound.station_branches[anchors.stations[holders[mesh.corner_faces]]]
    old = bound.vertex_anchors[mesh.corners[parting.rim]]
    firsts, same = distinct_pairs(old, parting.of_faces[mesh.corner_faces[parting.rim]])
    builder.move(parting.rim, on_the_bark(anchors.points[old[firsts]], hosts[parting.rim[firsts]])[same])
    centres, loops = builder.loops_of(parting.holes)
    builder.add_fans(parting.holes, on_the_bark(centres, hosts[parting.holes[best_of_each(loops, loops)]])[loops])

    centres, loops = builder.loops_of(parting.bases)
    starts = stations.offsets[parting.of_faces[mesh.corner_faces[parting.bases]]]
    ends = np.concatenate([parting.bases, mesh.next_corners[parting.bases]])
    old = builder.anchors_at(ends)
    firsts, same = distinct_pairs(old, np.tile(starts, 2))
    places = stations.points[np.tile(starts, 2)] + _PLUG * (builder.points_of(old) - centres[np.tile(loops, 2)])
    plugs = builder.add_anchors(places[firsts], np.tile(starts, 2)[firsts], np.zeros(len(firsts)))
    builder.add_strips(parting.bases, plugs[same].reshape(2, -1))
    return builder.finished()


def _cut_off(bound: BoundMesh, past: Floats) -> BoundMesh:
    """`past` is positive for each anchor that lies beyond the cut, and 0 at the cut."""
    mesh = bound.mesh
    anchors = bound.anchors
    parting = _parting_of(bound, (past > 0).astype(np.int64))
    builder = MeshBuilder(bound)
    if len(parting.rim):
        # Each vertex of the rim moves back to the cut, along the edge to its nearest neighbour that stays.
        of_corners = bound.vertex_anchors[mesh.corners]
        links = np.array([of_corners, of_corners[mesh.next_corners]])
        beyond, before = np.hstack([links, links[::-1]])
        crossing = np.flatnonzero((past[beyond] > 0) & (past[before] <= 0))
        shortest = crossing[
            best_of_each(beyond[crossing], norm(anchors.points[beyond] - anchors.points[before])[crossing])
        ]
        neighbours = indices(len(past))
        neighbours[of_corners[parting.rim]] = of_corners[best_of_each(mesh.corner_faces, parting.of_corners)][
            mesh.corner_faces[parting.rim]
        ]
        neighbours[beyond[shortest]] = before[shortest]
        old, same = np.unique(of_corners[parting.rim], return_inverse=True)
        kept = neighbours[old]
        along = (past[kept] / (past[kept] - past[old]))[:, None]
        places = anchors.points[kept] + along * (anchors.points[old] - anchors.points[kept])
        builder.move(parting.rim, builder.add_anchors(places, anchors.stations[kept], anchors.fractions[kept])[same])
        centres, loops = builder.loops_of(parting.holes)
        seats = neighbours[of_corners[parting.holes[best_of_each(loops, loops)]]]
        builder.add_fans(
            parting.holes, builder.add_anchors(centres, anchors.stations[seats], anchors.fractions[seats])[loops]
        )
    cut = builder.finished()
    return cut.take(np.append(parting.of_faces == 0, np.ones(len(cut.mesh) - len(mesh), bool)))
