"""A scene of instanced meshes that rays can be cast at.

Embree's Python bindings offer neither instances nor a test for a texture's holes, so the kernel is our own.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core.kernels.tracing import STACK, Instances, Meshes, trace
from ..core.support import tasks
from ..core.support.arrays import Bools, Floats, Ints, indices, norm, offsets_of, renumbering, unit
from ..core.surfaces.bounding_boxes import morton_order
from ..core.surfaces.vertex_binding import binding_on, is_foliage
from ..core.trees.mesh import Material, Mesh

GROUND, WOOD, LEAF = range(3)  # the parts
_LEAF_SIZE = 3  # triangles, at most
_CHUNK = 32768  # rays for one thread at a time
_SLACK = 1e-6  # of a box's coordinates, for its rounding to 32 bits


class Hits(NamedTuple):
    """A row for each ray. One that hits nothing has an infinite distance, and -1 for the labels."""

    distances: Floats
    instances: Ints
    triangles: Ints  # rows of the scene's `parts` and `branches`


def _hierarchy(lows: Floats, highs: Floats, leaf_size: int) -> tuple[Floats, Ints]:
    """By the median splits of least area: the (nodes, 6) boxes, and the items in the order of the leaves.

    Some items come twice, so that all leaves are full.
    """
    depth = max(int(np.ceil(np.log2(len(lows) / leaf_size))), 0)
    size = -(-len(lows) >> depth) << depth
    order = indices(size) * len(lows) // size
    bounds = np.vstack([lows.T, -highs.T]).astype(np.float32)  # so that a box is the least of each row
    for level in range(depth):
        order = order.reshape(1 << level, -1)
        own = bounds[:, order]
        tries = np.argsort(own[:3] - own[3:], axis=2, kind="stable")
        areas = []
        for ranks in tries:
            halves = np.take_along_axis(own, ranks[None], axis=2).reshape(6, len(order), 2, -1).min(axis=3)
            sides = halves[:3] + halves[3:]
            areas.append((sides * np.roll(sides, 1, axis=0)).sum(axis=(0, 2)))
        order = np.take_along_axis(order, tries[np.argmin(areas, axis=0), indices(len(order))], axis=1)
    order = order.reshape(1 << depth, -1)
    levels = [np.hstack([lows[order].min(axis=1), -highs[order].max(axis=1)])]
    while len(levels[0]) > 1:
        levels.insert(0, levels[0].reshape(-1, 2, 6).min(axis=1))
    boxes = np.vstack(levels)
    return ((boxes - _SLACK * (1 + np.abs(boxes))) * (1, 1, 1, -1, -1, -1)).astype(np.float32), order.ravel()


class RayScene:
    """Instance i is `meshes[choices[i]]` at the (4, 4) `matrices[i]`. A mesh without a binding is the ground.

    `cutouts` has a square picture of where each see-through material is solid. All have one size.
    """

    def __init__(
        self, meshes: Sequence[Mesh], choices: Ints, matrices: Floats, cutouts: Mapping[Material, Bools]
    ) -> None:
        self._matrices = matrices
        numbers = {material: index for index, material in enumerate(cutouts)}
        boxes, triangles, uvs, pictures, parts, branches = zip(
            *(_rows_of(each, numbers) for each in meshes), strict=True
        )
        inner = np.array([len(each) // 2 for each in boxes])
        firsts = [offsets_of(list(map(len, each)))[:-1] for each in (boxes, triangles)]
        layouts = np.column_stack([*firsts, inner, list(map(len, triangles)) // (inner + 1)]).astype(np.int64)
        solid = np.array(list(cutouts.values()) or [np.ones((1, 1), bool)])
        self._meshes = Meshes._make([layouts, *map(np.concatenate, (boxes, triangles, uvs, pictures)), solid])
        self.parts: Ints = np.concatenate([*parts, [-1]])
        self.branches: Ints = np.concatenate([*branches, [-1]])

        # A turned tree fills little of its turned box, so the boxes are those of its hierarchy's fourth level.
        cells = [each[len(each[:31]) // 2 : 31].reshape(-1, 2, 3) for each in boxes]
        lows, highs = np.empty((2, len(choices), 3))
        for index, own in enumerate(cells):
            linear = matrices[choices == index, :3, :3].swapaxes(1, 2)
            centres = own.mean(axis=1) @ linear + matrices[choices == index, None, :3, 3]
            halves = (own[:, 1] - own[:, 0]) / 2 @ np.abs(linear)
            lows[choices == index] = (centres - halves).min(axis=1)
            highs[choices == index] = (centres + halves).max(axis=1)
        top, order = _hierarchy(lows, highs, 1)
        is_first = np.isin(indices(len(order)), np.unique(order, return_index=True)[1])
        inverses = np.ascontiguousarray(np.linalg.inv(matrices)[order, :3])
        self._instances = Instances(top, inverses, np.where(is_first, choices[order], -1).astype(np.int64))
        self._centre = matrices[:, :3, 3].mean(axis=0)
        self._reach = np.median(highs - lows)
        self._order = np.append(order, -1)

    def cast(self, origins: Floats, ways: Floats) -> Hits:
        """`ways` is (n, 3), and distances are in its lengths. `origins` is (n, 3) or (3,)."""
        rays = np.ascontiguousarray(np.hstack([np.broadcast_to(origins, ways.shape), ways]), float)
        # Rays that go the same way are cast together, so that they find their boxes in the cache.
        ends = rays[:, :3] + unit(rays[:, 3:]) * (norm(rays[:, :3] - self._centre) + self._reach)[:, None]
        order = morton_order(ends)
        rays = rays[order]
        distances = np.empty(len(rays))
        hits = np.empty((len(rays), 2), np.int64)

        def cast_from(first: int) -> None:
            own = slice(first, first + _CHUNK)
            trace(self._meshes, self._instances, rays[own], np.empty((2 * STACK, 2)), distances[own], hits[own])

        tasks.in_parallel(cast_from, range(0, len(rays), _CHUNK))
        back = renumbering(order, len(order))[:-1]
        distances = distances[back]
        hits = hits[back]
        return Hits(distances, self._order[hits[:, 0]], hits[:, 1])

    def normals_at(self, hits: Hits, ways: Floats) -> Floats:
        """(n, 3) in the world, towards the rays' origins; 0 where nothing is hit."""
        edges = self._meshes.triangles[hits.triangles]
        normals = unit(
            np.einsum("nij,nj->ni", self._matrices[hits.instances, :3, :3], np.cross(edges[:, 3:6], edges[:, 6:]))
        )
        return normals * (np.where((normals * ways).sum(axis=1) > 0, -1, 1) * (hits.instances >= 0))[:, None]


def _rows_of(mesh: Mesh, numbers: Mapping[Material, int]) -> tuple[Floats, Floats, Floats, Ints, Ints, Ints]:
    """Its boxes; and for each triangle its corners, UVs, cutout, part and branch."""
    corners = mesh.vertices[mesh.triangles]
    boxes, order = _hierarchy(corners.min(axis=1), corners.max(axis=1), _LEAF_SIZE)
    has_uvs = mesh.uv_map in mesh.layers
    uvs = mesh.layers[mesh.uv_map].values[mesh.triangle_corners] if has_uvs else np.zeros((len(corners), 3, 2))
    pictures = np.array([numbers.get(each, -1) if has_uvs else -1 for each in mesh.materials], np.int64)
    firsts = mesh.triangles[order, 0]
    parts = np.full(len(order), GROUND, np.int8)
    branches = np.full(len(order), -1, np.int32)
    if "branch_id" in mesh.layers:
        binding = binding_on(mesh)
        parts[:] = np.where(is_foliage(binding)[firsts], LEAF, WOOD)
        branches[:] = binding.branch_ids[firsts]
    return (
        boxes,
        _as_edges(corners[order]),
        _as_edges(uvs[order]),
        pictures[mesh.face_materials[mesh.triangle_faces[order]]],
        parts,
        branches,
    )


def _as_edges(corners: Floats) -> Floats:
    return np.hstack([corners[:, 0], corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]]).astype(np.float32)
