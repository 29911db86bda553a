"""The foliage of a leg's two trees: which pieces are leaves and which are lumps, and what each becomes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import TINY, Bools, Floats, Ints, dot, indices, norm, offsets_of, sum_by, take_rows, unit
from ...surfaces.leaves import Leaves, default_leaf
from ...surfaces.sampling import blended, gathered
from ...trees.mesh import Mesh, triangle_normals
from ..state import State
from .copies import recoloured
from .leaves import LeafChange, LeafPairs, LeafPoses, LeafSet, on_the_bark
from .legs import End, Leg
from .lumps import Lumps, is_lump
from .moving import MovingMesh
from .shards import shards_of

_LUMP_TRIANGLES = 9_000  # for each tree
_SHARDS = 8_000  # the triangles into which a canopy breaks up
_SAME_SHAPE = 0.1  # of a leaf's length: two that differ by less, once they share a frame, are merged


@dataclass(frozen=True, eq=False)
class _Faces:
    """Leaves that are faces: `owners` has each vertex's row among them, and `spokes` lead there from its stalk."""

    mesh: Mesh
    owners: Ints
    spokes: Floats

    def leaf_set(self, tree: int, places: Floats, stalks_at: Callable[[State], Floats]) -> LeafSet:
        count = len(places)
        normals = triangle_normals(self.spokes, self.mesh.triangles)
        of_triangles = self.owners[self.mesh.triangles[:, 0]]
        centres = sum_by(self.owners, self.spokes, count) / np.bincount(self.owners)[:, None]
        firsts = np.empty(count, np.int64)
        firsts[self.owners[::-1]] = indices(len(self.owners))[::-1]
        areas = sum_by(of_triangles, norm(normals), count)
        return LeafSet(
            tree, places, stalks_at, centres, sum_by(of_triangles, normals, count), areas, self.spokes[firsts]
        )


class _Skinning:
    """The vertices of leaves that are faces, or the given `rows` of those, for their poses."""

    def __init__(self, faces: _Faces, rotations: Floats, rows: Ints | slice = slice(None)) -> None:
        self._owners = faces.owners[rows]
        self._angles = norm(rotations)
        spokes = faces.spokes[rows]
        axes = unit(rotations).take(self._owners, axis=0)
        along = axes * dot(axes, spokes)[:, None]
        # The terms of Rodrigues' formula, with a row for each coordinate, which numpy multiplies far faster.
        self._terms = [each.T.copy() for each in (along, spokes - along, np.cross(axes, spokes))]

    def __call__(self, poses: LeafPoses) -> Floats:
        angles = self._angles * poses.turned
        vertices = poses.stalks.T.take(self._owners, axis=1)
        for term, factor in zip(self._terms, (1, np.cos(angles), np.sin(angles)), strict=True):
            vertices += term * (poses.scales * factor).take(self._owners)
        return vertices.T


class _Side:
    """One tree's leaves in a leg. Their rows are its own pieces, and then its instances."""

    def __init__(self, end: End, tree: int, is_leaf: Bools, instances: Leaves | None) -> None:
        self.pieces = np.flatnonzero(is_leaf)
        self.own: _Faces | None = None
        sets = []
        if end.surface and len(self.pieces):
            surface = end.surface
            mesh, self.vertices = surface.mesh.take(surface.faces_of(is_leaf))
            of_vertices = surface.pieces[self.vertices]
            self.own = _Faces(
                mesh, np.searchsorted(self.pieces, of_vertices), mesh.vertices - surface.stalks[of_vertices]
            )
            places = surface.stalk_places[self.pieces]
            sets.append(
                self.own.leaf_set(tree, places, on_the_bark(tree, end.state, places, surface.stalks[self.pieces]))
            )
        self.first_instance = sum(map(len, sets))
        if instances:
            sets.append(_instance_set(instances, tree, end.state))
        self.leaves = _joined(sets, tree)


class Foliage:
    """`meshes` are what shows within the leg, besides the trees' own leaves.

    `is_replaced` marks, for each of the two trees, the pieces of its own surface that those stand in for, and
    `is_leaf` those that `pose_own_leaves` moves.
    `instances` has each tree's instanced leaves, measured from its root, with "place" among their attributes.
    """

    def __init__(self, leg: Leg, instances: tuple[Leaves | None, Leaves | None]) -> None:
        self._leg = leg
        self.meshes: list[MovingMesh] = list(filter(None, [recoloured(leg)]))
        is_copy = bool(self.meshes)  # then that mesh stands in for every piece
        surfaces = [each.surface for each in leg.ends]
        solid = [is_lump(each) | is_copy if each else np.zeros(0, bool) for each in surfaces]
        has_leaves = [(~own).any() or bool(found) for own, found in zip(solid, instances, strict=True)]
        are_paired = all(each.any() for each in solid)
        shattered: list[Lumps | None] = [None, None]
        if are_paired and not is_copy:
            from .canopies import PairedCanopies  # loads scipy

            lumps = [self._lumps(side, solid[side], _LUMP_TRIANGLES) for side in range(2)]
            self.meshes += PairedCanopies(leg, *lumps).meshes
        if not any(each.any() for each in solid):  # a crown of a few huge cards would else shrink to a core
            solid = [each.is_card_canopy if each else np.zeros(0, bool) for each in surfaces]
        for side in () if are_paired else range(2):
            if solid[side].any() and not solid[1 - side].any() and has_leaves[1 - side]:
                shattered[side] = self._lumps(side, solid[side], _SHARDS)
        self.is_replaced = [own & (are_paired or bool(lumps)) for own, lumps in zip(solid, shattered, strict=True)]
        self.is_leaf = [~each for each in self.is_replaced]
        self._sides = [
            _Side(leg.ends[side], leg.index + side, self.is_leaf[side], instances[side]) for side in range(2)
        ]
        sets = self._sides[0].leaves, self._sides[1].leaves
        pairs = LeafPairs(sets, leg.halfway)
        is_merged = self._have_one_shape(pairs)
        self._change = LeafChange(leg, sets, pairs, is_merged)
        self._skinnings = [
            _Skinning(each.own, rotations) if each.own else None
            for each, rotations in zip(self._sides, self._change.rotations, strict=True)
        ]
        self.meshes += [shards_of(leg, side, own, sets[1 - side]) for side, own in enumerate(shattered) if own]
        if is_merged.any():
            self.meshes.append(self._merged(pairs.rows[:, is_merged], is_merged))

    def _lumps(self, side: int, chosen: Bools, triangles: int) -> Lumps:
        end = self._leg.ends[side]
        assert end.surface
        return Lumps.of(end.surface, self._leg.index + side, chosen, end.has_wood, triangles)

    def pose_own_leaves(self, state: State, side: int, vertices: Floats) -> None:
        """Write the leaves among the (n, 3) vertices of one tree's own surface."""
        if skinning := self._skinnings[side]:
            vertices[self._sides[side].vertices] = skinning(self._change.poses_at(state)[side])

    def own_poses(self, state: State, side: int) -> tuple[Ints, Floats, Floats]:
        """Those of one tree's pieces that are leaves, with their stalks and scales."""
        pieces = self._sides[side].pieces
        poses = self._change.poses_at(state)[side]
        return pieces, poses.stalks[: len(pieces)], poses.scales[: len(pieces)]

    def instance_poses(self, state: State, side: int) -> tuple[Floats, Floats, Floats]:
        """The stalks, scales and rotation vectors of one tree's instances."""
        rows = slice(self._sides[side].first_instance, None)
        poses = self._change.poses_at(state)[side]
        return poses.stalks[rows], poses.scales[rows], self._change.rotations[side][rows] * poses.turned[rows, None]

    def _have_one_shape(self, pairs: LeafPairs) -> Bools:
        """Of each pair: whether its two have the same faces, and about the same vertices in their shared frame."""
        first, last = (each.own for each in self._sides)
        is_same = np.all([rows < len(each.pieces) for rows, each in zip(pairs.rows, self._sides, strict=True)], axis=0)
        if not (first and last and is_same.any()):
            return np.zeros(len(is_same), bool)
        counts = [_topologies(each)[rows[is_same]] for each, rows in zip((first, last), pairs.rows, strict=True)]
        is_same[is_same] = (counts[0] == counts[1]).all(axis=1)
        rows = pairs.rows[:, is_same]
        (own, offsets), (others, _) = (
            _members(each.owners, row) for each, row in zip((first, last), rows, strict=True)
        )
        if len(own):
            leaves = self._sides[0].leaves
            rotations = np.zeros((len(leaves), 3))
            rotations[pairs.rows[0]] = pairs.rotations
            scales = np.ones(len(leaves))
            scales[rows[0]] = self._sides[1].leaves.sizes[rows[1]] / leaves.sizes[rows[0]]
            turned = _Skinning(first, rotations, own)(LeafPoses(0 * rotations, scales, np.ones(len(leaves))))
            misses = np.maximum.reduceat(norm(turned - last.spokes[others]), offsets[:-1])
            is_same[is_same] = misses <= _SAME_SHAPE * np.maximum.reduceat(norm(last.spokes[others]), offsets[:-1])
        return is_same

    def _merged(self, rows: Ints, is_merged: Bools) -> MovingMesh:
        """One leaf with both materials for each of these (2, pairs) rows."""
        first, last = (each.own for each in self._sides)
        assert first and last
        for side, own in enumerate(rows):
            self.is_replaced[side][self._sides[side].pieces[own]] = True
        partners = np.full(len(self._sides[0].pieces), -1)
        partners[rows[0]] = rows[1]
        face_owners = [each.owners[each.mesh.first_vertices] for each in (first, last)]
        mesh, used = first.mesh.take(partners[face_owners[0]] >= 0)
        faces = np.zeros(len(first.mesh), np.int64)
        faces[_members(face_owners[0], rows[0])[0]] = _members(face_owners[1], rows[1])[0]
        vertices = np.zeros(len(first.owners), np.int64)
        vertices[_members(first.owners, rows[0])[0]] = _members(last.owners, rows[1])[0]
        mesh = blended(mesh, gathered(mesh, last.mesh, faces[partners[face_owners[0]] >= 0]), self._leg.suffix)
        places = self._sides[0].leaves.places[first.owners[used]]
        mesh = self._leg.shown_between(self._leg.with_blend(mesh, places, self._leg.leaves_lead))
        pair_of = np.zeros(len(partners), np.int64)
        pair_of[rows[0]] = np.flatnonzero(is_merged)

        pairs = pair_of[first.owners[used]]
        skinnings = [
            _Skinning(*each) for each in zip((first, last), self._change.rotations, (used, vertices[used]), strict=True)
        ]

        def vertices_at(state: State) -> Floats:
            start, end = (skinning(own) for skinning, own in zip(skinnings, self._change.poses_at(state), strict=True))
            return start + self._change.merged_progress(state)[pairs, None] * (end - start)

        return MovingMesh(mesh, places, self._leg.index, vertices_at)


def _members(owners: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The elements that belong to each of the rows, in their order, and their offsets."""
    members, offsets = take_rows(offsets_of(np.bincount(owners)), rows)
    return np.argsort(owners, kind="stable")[members], offsets


def _topologies(faces: _Faces) -> Ints:
    """(leaves, 3): numbers that agree for leaves whose faces are joined in the same way."""
    mesh = faces.mesh
    counts = np.bincount(faces.owners)
    local = np.empty(len(faces.owners), np.int64)
    local[np.argsort(faces.owners, kind="stable")] = indices(len(local)) - np.repeat(offsets_of(counts)[:-1], counts)
    links = (local[mesh.corners] + 1) * (local[mesh.corners[mesh.next_corners]] + 1) ** 2
    face_counts = np.bincount(faces.owners[mesh.first_vertices])
    return np.column_stack([counts, face_counts, np.bincount(faces.owners[mesh.corners], links)]).astype(np.int64)


def _instance_set(instances: Leaves, tree: int, home: State) -> LeafSet:
    """A prototype that is a Blender object is taken to be like the default leaf."""
    meshes = [each if isinstance(each, Mesh) else default_leaf() for each in instances.prototypes]
    normals = [triangle_normals(each.vertices, each.triangles) for each in meshes]
    vectors = np.array(
        [
            [each.vertices.mean(axis=0), own.sum(axis=0), each.vertices[0]]
            for each, own in zip(meshes, normals, strict=True)
        ]
    )
    spokes, facing, corners = (vectors[instances.prototype_ids] @ instances.frames).swapaxes(0, 1)
    stretch = norm(np.cross(instances.frames[:, 0], instances.frames[:, 1])).clip(TINY)
    areas = np.array([norm(each).sum() for each in normals])[instances.prototype_ids] * stretch
    places = instances.attributes["place"]
    return LeafSet(tree, places, on_the_bark(tree, home, places, instances.stalks[0]), spokes, facing, areas, corners)


def _joined(sets: list[LeafSet], tree: int) -> LeafSet:
    if len(sets) == 1:
        return sets[0]
    none = np.empty((0, 3))
    empty = LeafSet(tree, none[:, 0], lambda state: none.copy(), none, none, none[:, 0], none)
    names = ("places", "spokes", "normals", "areas", "corners")
    arrays = {name: np.concatenate([getattr(each, name) for each in (empty, *sets)]) for name in names}
    return replace(
        empty, stalks_at=lambda state: np.vstack([none, *(each.stalks_at(state) for each in sets)]), **arrays
    )
