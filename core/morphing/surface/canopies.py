"""Two solid canopies become each other, lump by lump.

A pair of lumps shares its bounding box. The first flattens onto the blend of their two convex hulls, a mesh of that
hull fills it out from within, and the second takes over in the same way. A lump that is left over sinks into the
nearest of the other tree's.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Ints, best_of_each, indices, norm, smoothstep, unit
from ...surfaces.sampling import blended, gathered
from ...surfaces.subdividing import unit_sphere
from ...surfaces.vertex_binding import with_attributes
from ...surfaces.visibility import BOTH, SIDES, with_collapse_groups
from ...trees.mesh import Layer
from ..course import directions
from ..state import State
from ..timing import led
from .legs import Leg
from .lumps import Lumps
from .moving import MovingMesh
from .own import PIECE_LAYERS

_PLANES = 64  # pairs of opposite ones, which bound a hull
_SQUARINGS = 4  # the hull is the 2⁴-norm of its planes, which rounds its edges
_FLATTENED = 0.42  # of the leg: by then a lump lies on the hull
_FILLING = 0.12, 0.42  # of the leg: when the mesh of the hull swells inside a lump
_FILLING_HEIGHT = 0.6  # of the box: from where it swells, since a tier is hollow below
_COVERED = 0.3, 0.5  # of the leg: when a lump sinks beneath that mesh
_COVERED_DEPTH = 0.08  # of its size
_HULL_TRIANGLES = 8000  # for all pairs
_FACETS = 300  # for each, between two canopies that are shaded flat
_LEAST_DEPTH = 0.015  # of its depth below the hull, which a face keeps so that folded layers never coincide
_NEAREST_PLANE = 0.1  # of the box
_SIZE_COST = 0.25  # of a squared log ratio of sizes, against a squared distance in crown radii
# Where a lump that is left over ends, in half sides of the one that takes it in:
_MERGED_OFFSET = 0.45
_MERGED_SIZE = 0.5
_VANISHING = 0.3  # of the leg: it then shrinks to nothing, in case the other is not convex


class PairedCanopies:
    """`meshes` has one for each tree, and then that of the hulls."""

    def __init__(self, leg: Leg, first: Lumps, last: Lumps) -> None:
        self._leg = leg
        self._lumps = first, last
        costs = _costs(first, last)
        paired = linear_sum_assignment(costs)
        # For each tree's lumps: the other's that it becomes, or sinks into.
        self._partners = [costs.argmin(axis=1), costs.argmin(axis=0)]
        self._is_paired = [np.isin(indices(len(each)), own) for each, own in zip(self._lumps, paired, strict=True)]
        for side in range(2):
            self._partners[side][paired[side]] = paired[1 - side]
        # A pair changes when the first tree's lump does.
        self._places = [first.places, np.where(self._is_paired[1], first.places[self._partners[1]], last.places)]
        self._supports = [_supports(each) for each in self._lumps]
        self._shapes = [self._shape_of(side) for side in range(2)]
        self._targets = [self._target_of(side) for side in range(2)]
        self.meshes = [self._moving(side) for side in range(2)] + [self._hulls()]

    def _shape_of(self, side: int) -> tuple[Floats, Floats, Floats, Floats]:
        """For each vertex: the direction of its place on the hull, its offset from there, and the radii in that
        direction of its own hull and its partner's."""
        lumps = self._lumps[side]
        local = lumps.local
        spokes = unit(local)
        own = _hull_radii(spokes, self._supports[side], lumps.owners)
        other = _hull_radii(spokes, self._supports[1 - side], self._partners[side][lumps.owners])
        return spokes, local - spokes * own[:, None], own, other

    def _target_of(self, side: int) -> tuple[Floats, Floats]:
        """The centre and the half sides that each lump takes on the other tree."""
        lumps = self._lumps[side]
        other = self._lumps[1 - side]
        centres = other.centres[self._partners[side]]
        halves = other.halves[self._partners[side]]
        middle, radii = lumps.crown
        other_middle, other_radii = other.crown
        offsets = ((lumps.centres - middle) / radii * other_radii + other_middle - centres) / halves
        offsets *= (_MERGED_OFFSET / np.maximum(norm(offsets), _MERGED_OFFSET))[:, None]
        inner = np.minimum(_MERGED_SIZE * halves, lumps.halves * other_radii / radii)
        is_paired = self._is_paired[side][:, None]
        return np.where(is_paired, centres, centres + offsets * halves), np.where(is_paired, halves, inner)

    def _boxes_at(self, state: State) -> list[tuple[Floats, Floats, Floats]]:
        """For each tree's lumps: their centres and half sides, and how far they are towards the other tree."""
        boxes = []
        for side, lumps in enumerate(self._lumps):
            away = abs(side - self._leg.foliage_progress(state, self._leg.blend_ranges(self._places[side])))[:, None]
            own = (1 - away) * state.scales[lumps.tree]
            other = away * state.scales[self._lumps[1 - side].tree]
            centres = own * lumps.centres + other * self._targets[side][0]
            halves = np.maximum(own * lumps.halves + other * self._targets[side][1], 1e-30)
            boxes.append((centres, halves, away))
        pulls = [each.pulls(state, *box[:2]) for each, box in zip(self._lumps, boxes, strict=True)]
        return [
            (centres + (1 - away) * pulls[side] + away * pulls[1 - side][self._partners[side]], halves, away[:, 0])
            for side, (centres, halves, away) in enumerate(boxes)
        ]

    def _vertices_at(self, state: State, side: int) -> Floats:
        centres, halves, away = self._boxes_at(state)[side]
        spokes, offsets, own, other = self._shapes[side]
        owners = self._lumps[side].owners
        covered = smoothstep((away - _COVERED[0]) / (_COVERED[1] - _COVERED[0])) * self._is_paired[side]
        halves = halves * (1 - _COVERED_DEPTH * covered)[:, None]
        depths = _LEAST_DEPTH + (1 - _LEAST_DEPTH) * smoothstep(1 - away / _FLATTENED)
        radii = own + away[owners] * (other - own)
        halves = halves * np.where(self._is_paired[side], 1, smoothstep((1 - away) / _VANISHING))[:, None]
        return centres[owners] + halves[owners] * (spokes * radii[:, None] + depths[owners, None] * offsets)

    def _moving(self, side: int) -> MovingMesh:
        leg = self._leg
        lumps = self._lumps[side]
        mesh = lumps.mesh
        face_lumps = lumps.owners[mesh.first_vertices]
        other = gathered(
            mesh,
            self._lumps[1 - side].mesh,
            self._facing(1 - side, self._shapes[side][0][mesh.triangles], self._partners[side][face_lumps]),
        )
        mesh = blended(*((mesh, other) if side == 0 else (other, mesh)), leg.suffix, like=mesh)
        mesh = leg.with_blend(mesh, self._places[side][lumps.owners], leg.leaves_lead)
        sides = np.where(self._is_paired[side][face_lumps], mesh.layers[SIDES].values, BOTH)  # nothing takes over
        mesh = mesh.with_layers({SIDES: mesh.layers[SIDES]._replace(values=sides.astype(np.int8))})
        starts, ends = leg.blend_ranges(self._places[side])
        swaps = (starts + (ends - starts) * led(np.array(0.5), -leg.leaves_lead))[face_lumps]
        mesh = leg.shown_on_one_side(mesh, side, swaps, self._is_paired[side][face_lumps])
        return MovingMesh(mesh, lumps.places[lumps.owners], lumps.tree, lambda state: self._vertices_at(state, side))

    def _hulls(self) -> MovingMesh:
        """For each pair of lumps, a sphere that is mapped to the blend of their convex hulls."""
        leg = self._leg
        first = self._lumps[0]
        lumps = np.flatnonzero(self._is_paired[0])
        is_faceted = all(each.is_faceted for each in self._lumps)
        sphere = unit_sphere(min(_HULL_TRIANGLES // len(lumps), _FACETS if is_faceted else _HULL_TRIANGLES))
        mesh = sphere.repeated(np.tile(sphere.vertices, (len(lumps), 1)))
        spokes = mesh.vertices
        owners = np.repeat(lumps, len(sphere.vertices))
        ends = []
        radii = []
        for side, own in enumerate((owners, self._partners[0][owners])):
            faces = self._facing(side, spokes[mesh.triangles], own[mesh.first_vertices])
            ends.append(gathered(mesh, self._lumps[side].mesh, faces))
            radii.append(_hull_radii(spokes, self._supports[side], own))
        members = best_of_each(first.owners, first.owners)[owners]
        binding = {name: first.mesh.layers[name].values[members] for name in PIECE_LAYERS}
        mesh = with_collapse_groups(with_attributes(blended(ends[0], ends[1], leg.suffix), binding), owners)
        mesh = mesh.with_layers({"sharp_face": Layer("FACE", "BOOLEAN", np.full(len(mesh), is_faceted))})

        def vertices_at(state: State) -> Floats:
            centres, halves, away = (each[owners] for each in self._boxes_at(state)[0])
            hull = spokes * (radii[0] + away * (radii[1] - radii[0]))[:, None]
            filled = smoothstep((np.minimum(away, 1 - away) - _FILLING[0]) / (_FILLING[1] - _FILLING[0]))
            start = np.array([0, 0, _FILLING_HEIGHT])
            return centres + halves * (start + filled[:, None] * (hull - start))

        mesh = replace(mesh, vertices=first.centres[owners] + first.halves[owners] * spokes * radii[0][:, None])
        mesh = leg.shown_between(leg.with_blend(mesh, first.places[owners], leg.leaves_lead))
        return MovingMesh(mesh, first.places[owners], first.tree, vertices_at)

    def _facing(self, side: int, corners: Floats, lumps: Ints) -> Ints:
        """For triangles of (n, 3, 3) unit vectors: the outermost face in that direction, on those of a tree's lumps."""
        own = self._lumps[side]
        spokes, offsets, _, _ = self._shapes[side]
        triangles = own.mesh.triangles
        depths = norm(offsets)[triangles].mean(axis=1)
        apart = 10  # further than any two directions
        known = np.column_stack([spokes[triangles].mean(axis=1), depths / 2, apart * own.owners[triangles[:, 0]]])
        search = cKDTree(known, balanced_tree=False, compact_nodes=False)
        return search.query(np.column_stack([corners.mean(axis=1), 0 * lumps, apart * lumps]), eps=0.2)[1]


def _costs(first: Lumps, last: Lumps) -> Floats:
    """(first, last): how much each two differ in their place and size within their crowns."""
    features = []
    for lumps in (first, last):
        middle, radii = lumps.crown
        sizes = np.log(lumps.halves / radii).mean(axis=1)
        features.append(np.column_stack([(lumps.centres - middle) / radii, np.sqrt(_SIZE_COST) * sizes]))
    return norm(features[0][:, None] - features[1]) ** 2


def _normals() -> Floats:
    return np.vstack([directions(_PLANES), -directions(_PLANES)]).astype(np.float32)


def _supports(lumps: Lumps) -> Floats:
    """(lumps, planes): how far each reaches along each plane's normal."""
    order = np.argsort(lumps.owners, kind="stable")
    firsts = np.searchsorted(lumps.owners[order], indices(len(lumps)))
    reaches = _normals() @ lumps.local[order].astype(np.float32).T
    return np.maximum.reduceat(reaches, firsts, axis=1).T.clip(_NEAREST_PLANE)


def _hull_radii(spokes: Floats, supports: Floats, owners: Ints) -> Floats:
    """From the centre to the rounded hull of each unit vector's lump, along that vector."""
    cosines = np.maximum(spokes.astype(np.float32) @ _normals().T, 0.05)
    ratios = np.array([cosines / supports[owners], cosines])
    for _ in range(_SQUARINGS):
        ratios *= ratios
    of_hull, of_sphere = ratios.sum(axis=2, dtype=float)
    return (of_sphere / of_hull) ** (0.5**_SQUARINGS)
