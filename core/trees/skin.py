"""A tree's own surface, and how it is bound to the skeleton. The maths moves the skeleton, and the skin follows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..kernels.anchors import CANOPY, LEAF, ROOT, WOOD, Anchors
from ..support.arrays import TINY, Bools, Floats, Ints, best_of_each, lerp_at, norm, owners_of, renumbering, sum_by
from .mesh import Material, Mesh, triangle_areas

GUIDE = "guide"  # a tree's attribute: True at the points of hidden branches, which only carry foliage
FOLIAGE = "foliage"  # a result's attribute: 1 on leaves and canopies, 0 on wood


class Branching(Protocol):
    """What a patch needs to know of its tree."""

    @property
    def owners(self) -> Ints: ...
    @property
    def fractions(self) -> Floats: ...
    @property
    def parents(self) -> Ints: ...
    @property
    def attachments(self) -> Floats: ...


class Stations(NamedTuple):
    """Places along every branch of the tree that a mesh was bound to, parents first."""

    points: Floats
    radii: Floats
    guides: Bools
    offsets: Ints
    hosts: Ints  # (branches,): the station on the parent that each branch starts from
    loose: Bools  # (branches,): whether the branch can be taken off without tearing the surface


@dataclass(frozen=True, eq=False)
class BoundMesh:
    mesh: Mesh
    stations: Stations
    anchors: Anchors
    vertex_anchors: Ints

    @cached_property
    def station_branches(self) -> Ints:
        return owners_of(self.stations.offsets)

    @cached_property
    def vertex_stations(self) -> Ints:
        return self.anchors.stations[self.vertex_anchors]

    @property
    def vertex_kinds(self) -> Ints:
        return self.anchors.kinds[self.vertex_anchors]

    @cached_property
    def face_anchors(self) -> Ints:
        return self.vertex_anchors[self.mesh.first_vertices]

    @cached_property
    def face_kinds(self) -> Ints:
        return self.anchors.kinds[self.face_anchors]

    @property
    def is_foliage(self) -> Bools:
        """Of each face."""
        return self.face_kinds != WOOD

    @cached_property
    def kinds(self) -> set[int]:
        return set(np.flatnonzero(np.bincount(self.face_kinds)).tolist())

    def take(self, faces: Bools) -> "BoundMesh":
        mesh, used = self.mesh.take(faces)
        return replace(self, mesh=mesh, vertex_anchors=self.vertex_anchors[used])

    @cached_property
    def ring_sizes(self) -> Ints:
        return np.bincount(self.anchors.hubs[self.anchors.kinds == WOOD])

    @cached_property
    def anchor_places(self) -> tuple[Ints, Floats]:
        """The station before each anchor, and the weight of the next. A canopy lies at the one that carries it."""
        anchors = self.anchors
        canopy = anchors.kinds == CANOPY
        places = anchors.stations + anchors.fractions
        places[canopy] = anchors.handles[anchors.hubs[canopy], 0]
        index = np.where(canopy, np.minimum(places, len(self.stations.points) - 2), anchors.stations).astype(np.int64)
        return index, (places - index).astype(np.float32)

    @cached_property
    def part_kinds(self) -> Ints:
        """Of each anchor. Wood that follows nothing but the ground is a root."""
        anchors = self.anchors
        is_planted = (anchors.weights[:, -1] == 1) & (anchors.handles[:, -1] == 2 * len(self.stations.points))
        return np.where(is_planted & (anchors.kinds == WOOD), ROOT, anchors.kinds).astype(np.int32)

    @cached_property
    def leaf_along(self) -> Floats:
        """For each vertex: from 0 at its leaf's stalk to 1 at the far end, and 0 on wood."""
        result = np.zeros(len(self.mesh.vertices), np.float32)
        foliage = np.flatnonzero(self.vertex_kinds != WOOD)
        stalks = self.anchors.hubs[self.vertex_anchors[foliage]]
        leaves = renumbering(np.flatnonzero(np.bincount(stalks)), len(self.anchors.hubs))[stalks]
        points = self.mesh.vertices[foliage]
        result[foliage] = along_leaves(points, leaves, norm(points - self.anchors.points[stalks]))
        return result

    @cached_property
    def leaf_areas(self) -> Floats:
        """The area of the leaves on each station."""
        faces = self.mesh.triangle_faces
        areas = triangle_areas(self.mesh.vertices, self.mesh.triangles) * (self.face_kinds[faces] == LEAF)
        return sum_by(self.anchors.stations[self.face_anchors[faces]], areas, len(self.stations.points))

    @cached_property
    def triangle_counts(self) -> Floats:
        """On each branch."""
        branches = self.station_branches[self.anchors.stations[self.face_anchors]]
        return sum_by(branches, self.mesh.face_sizes - 2, len(self.stations.hosts))


@dataclass(frozen=True, eq=False)
class Patch:
    """A bound mesh on a tree. Station i lies `weight[i]` of the way from the tree's point `index[i]` to the next."""

    bound: BoundMesh
    index: Ints
    weight: Floats
    turn: Floats  # (3, 3): how the whole has been turned, mirrored and scaled since it was bound
    shown: Bools  # (branches,) of the bound mesh
    swings: Floats  # (branches,): how much further than its parent each has been turned about the vertical
    swell: Floats  # (stations,): 1 where the bark stands at the tree's radius, 0 where it has sunk to the axis
    leafiness: Floats  # (stations,): the scale of the foliage
    presence: float = 1.0  # 1 where the tree is this mesh's own, 0 where a morph has left it behind
    shifts: Floats | None = None  # (anchors, 3), before `turn`: how far an edit has displaced them after skinning

    @staticmethod
    def whole(bound: BoundMesh, index: Ints, weight: Floats) -> "Patch":
        branches, ones = len(bound.stations.hosts), np.ones(len(index))
        return Patch(bound, index, weight, np.eye(3), np.ones(branches, bool), np.zeros(branches), ones, ones)

    @property
    def size(self) -> float:
        return float(abs(np.linalg.det(self.turn)) ** (1 / 3))

    def branches_on(self, tree: Branching) -> Ints:
        """The tree's branch for each of the bound mesh's."""
        return tree.owners[self.index[self.bound.stations.offsets[1:] - 1]]

    def moved(self, tree: Branching, kept: Bools, locate: Callable[[Ints, Floats], tuple[Ints, Floats]]) -> "Patch":
        """On another tree, which has the `kept` branches of this one. `locate` finds a branch's fraction there.

        What lay on any other branch is hidden, and gathers where that branch left the rest.
        """
        branches, fractions = tree.owners[self.index], lerp_at(tree.fractions, self.index, self.weight)
        while len(lost := np.flatnonzero(~kept[branches])):
            fractions[lost], branches[lost] = tree.attachments[branches[lost]], tree.parents[branches[lost]]
        index, weight = locate(branches, fractions)
        # A bound branch can run over several of the tree's. Its first station may lie on the one that it leaves.
        stays, firsts = kept[tree.owners[self.index]], self.bound.stations.offsets[:-1]
        stays[firsts] = False
        return replace(self, index=index, weight=weight, shown=self.shown & np.logical_or.reduceat(stays, firsts))


@dataclass(frozen=True, eq=False)
class Skin:
    """A tree's own surface. Where no patch has wood, the wood is tubes, of the material `bark` if there is one."""

    patches: tuple[Patch, ...] = ()
    bark: Material | None = None
    depth: float = 0.0  # how far the tree's root lies below the ground

    @property
    def has_wood(self) -> bool:
        """Whether it has all the wood that its tree needs. A bush of cards, which is only guides, needs none."""
        return any(WOOD in patch.bound.kinds or patch.bound.stations.guides.all() for patch in self.patches)

    @property
    def has_foliage(self) -> bool:
        return any(patch.bound.kinds - {WOOD} for patch in self.patches)

    @property
    def materials(self) -> list[Material]:
        return [*(each for patch in self.patches for each in patch.bound.mesh.materials), *filter(None, [self.bark])]

    def with_materials(self, replacements: Mapping[Material, Material]) -> "Skin":
        patches = []
        for patch in self.patches:
            materials = tuple(replacements.get(each, each) for each in patch.bound.mesh.materials)
            bound = replace(patch.bound, mesh=replace(patch.bound.mesh, materials=materials))
            patches.append(replace(patch, bound=bound))
        return Skin(tuple(patches), self.bark and replacements.get(self.bark, self.bark), self.depth)

    def transformed(self, matrix: Floats) -> "Skin":
        patches = tuple(replace(patch, turn=matrix @ patch.turn) for patch in self.patches)
        return replace(self, patches=patches, depth=self.depth * float(abs(np.linalg.det(matrix)) ** (1 / 3)))


def along_leaves(points: Floats, leaves: Ints, stalk_distances: Floats) -> Floats:
    """For (n, 3) vertices of `leaves` that are numbered from 0: from 0 nearest to the stalk to 1 at the far end."""
    distances = norm(points - points[best_of_each(leaves, stalk_distances)][leaves])
    return distances / np.maximum(distances[best_of_each(leaves, -distances)][leaves], TINY)
