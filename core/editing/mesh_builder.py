"""Adding faces to the wood of a bound mesh, and moving its corners to new anchors."""

import numpy as np

from ..kernels.anchors import WOOD, Anchors
from ..support.arrays import Floats, Ints, indices, offsets_of, pair_keys, sum_by
from ..trees.graphs import components
from ..trees.mesh import NORMALS, Layer, Mesh
from ..trees.skin import BoundMesh


def distinct_pairs(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """One row for each distinct pair of numbers, and which of those each row is."""
    _, firsts, same = np.unique(
        pair_keys(first, second, int(second.max(initial=0)) + 1), return_index=True, return_inverse=True
    )
    return firsts, same


class MeshBuilder:
    """Edits a bound mesh's wood. Each new corner takes its layers from an old one, and has an anchor of its own."""

    def __init__(self, bound: BoundMesh) -> None:
        self._bound = bound
        self._anchors = bound.anchors
        self._corner_anchors = bound.vertex_anchors[bound.mesh.corners]
        self._faces: list[tuple[Ints, Ints]] = []  # (faces, corners) of their old corners, and of their anchors

    def anchors_at(self, corners: Ints) -> Ints:
        return self._corner_anchors[corners]

    def points_of(self, anchors: Ints) -> Floats:
        return self._anchors.points[anchors]

    def add_anchors(self, points: Floats, stations: Ints, fractions: Floats) -> Ints:
        """Their numbers. They follow one segment each."""
        old = self._anchors
        handles = np.zeros((len(points), old.handles.shape[1]), old.handles.dtype)
        weights = np.zeros(handles.shape)
        handles[:, :2] = np.column_stack([stations, stations + 1])
        weights[:, :2] = np.column_stack([1 - fractions, fractions])
        rings = old.hubs[old.kinds == WOOD].max() + 1 + np.unique(stations, return_inverse=True)[1]
        new = Anchors(points, handles, weights, np.full(len(points), WOOD, np.int64), stations, fractions, rings)
        self._anchors = Anchors._make(map(np.concatenate, zip(old, new, strict=True)))
        return len(old.points) + indices(len(points))

    def move(self, corners: Ints, anchors: Ints) -> None:
        self._corner_anchors[corners] = anchors

    def loops_of(self, corners: Ints) -> tuple[Floats, Ints]:
        """The centre of each closed loop among the edges that leave these corners, and the loop of each."""
        ends = np.column_stack([self.anchors_at(corners), self.anchors_at(self._bound.mesh.next_corners[corners])])
        loops = np.unique(components(ends, len(self._anchors.points))[ends[:, 0]], return_inverse=True)[1]
        count = loops.max(initial=-1) + 1
        return sum_by(loops, self.points_of(ends[:, 0]), count) / np.bincount(loops, minlength=count)[:, None], loops

    def add_fans(self, corners: Ints, centres: Ints) -> None:
        """A triangle from the edge that leaves each corner to an anchor."""
        following = self._bound.mesh.next_corners[corners]
        sources = np.column_stack([following, corners, self._bound.mesh.next_corners[following]])
        self._faces.append((sources, np.column_stack([self.anchors_at(following), self.anchors_at(corners), centres])))

    def add_strips(self, corners: Ints, anchors: Ints) -> None:
        """A quad from the edge that leaves each corner to the edge between (2, corners) anchors."""
        following = self._bound.mesh.next_corners[corners]
        further = self._bound.mesh.next_corners[following]
        sources = np.column_stack([following, corners, self._bound.mesh.next_corners[further], further])
        self._faces.append((sources, np.column_stack([self.anchors_at(following), self.anchors_at(corners), *anchors])))

    def finished(self) -> BoundMesh:
        bound = self._bound
        mesh = bound.mesh
        sources = np.concatenate([indices(len(mesh.corners)), *(each.ravel() for each, _ in self._faces)])
        anchors = np.concatenate([self._corner_anchors, *(each.ravel() for _, each in self._faces)])
        faces = np.concatenate([indices(len(mesh)), *(mesh.corner_faces[each[:, 0]] for each, _ in self._faces)])
        sizes = np.concatenate([mesh.face_sizes, *(np.full(len(each), each.shape[1]) for each, _ in self._faces)])
        corners = mesh.corners[sources]
        moved = np.flatnonzero(anchors != bound.vertex_anchors[corners])
        # A moved corner keeps its vertex's UV seams, but the centre of a fan is one vertex.
        is_added = moved >= len(mesh.corners)
        is_reused = np.isin(anchors[moved], self._corner_anchors)
        firsts, same = distinct_pairs(anchors[moved], np.where(is_added & ~is_reused, 0, corners[moved]))
        vertices = np.append(indices(len(mesh.vertices)), corners[moved[firsts]])
        corners[moved] = len(mesh.vertices) + same
        built = mesh.picked(vertices, faces, sources, corners, offsets_of(sizes))
        built.vertices[len(mesh.vertices) :] = self._anchors.points[anchors[moved[firsts]]]
        vertex_anchors = np.append(bound.vertex_anchors, anchors[moved[firsts]])
        return BoundMesh(_with_own_normals(built, len(mesh.corners)), bound.stations, self._anchors, vertex_anchors)


def _with_own_normals(mesh: Mesh, first: int) -> Mesh:
    """The corners from the `first` on get the normals that Blender works out."""
    layer = mesh.layers.get(NORMALS)
    if layer is None or layer.kind != "INT16_2D":
        return mesh
    return mesh.with_layers(
        {
            NORMALS: Layer(
                layer.domain,
                layer.kind,
                layer.values * (indices(len(layer.values)) < first)[:, None].astype(layer.values.dtype),
            )
        }
    )
