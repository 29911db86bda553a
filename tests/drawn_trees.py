"""Trees as Blender draws them, measured without the add-on's own reading."""

import re
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import bpy
import numpy as np
from arbormorph.core.support.arrays import norm, unit
from arbormorph.scene.support import buffers, records
from arbormorph.scene.support.calm import calm
from mathutils.bvhtree import BVHTree
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull

_LEAF = re.compile(r"^\w+ B\b|Leaf")  # as made_assets and the add-on name their materials
_CUT = 0.12  # of the height: above the flare, and below the lowest limb


@dataclass(frozen=True, eq=False)
class Drawn:
    """One tree's triangles in the world, and the name of each one's material."""

    name: str
    vertices: np.ndarray
    triangles: np.ndarray
    materials: np.ndarray

    @cached_property
    def areas(self):
        a, b, c = self.vertices[self.triangles.T]
        return norm(np.cross(b - a, c - a)) / 2

    @cached_property
    def is_shown(self):
        return self.areas > 1e-6 * self.areas.max(initial=0)

    @cached_property
    def is_leaf(self):
        return np.isin(self.materials, [name for name in set(self.materials) if _LEAF.search(name)])

    @cached_property
    def is_wood(self):
        return self.is_shown & ~self.is_leaf

    @cached_property
    def wood(self):
        return self.triangles[self.is_wood]

    @cached_property
    def search(self):
        return BVHTree.FromPolygons(self.vertices.tolist(), self.wood.tolist())

    @cached_property
    def is_outside(self):
        """Of each triangle of wood: whether no other bark encloses it, as one does the other in a morph."""
        a, b, c = self.vertices[self.wood.T]
        normals = unit(np.cross(b - a, c - a))
        starts = (a + b + c) / 3 + 1e-4 * self.height * normals
        hits = [self.search.ray_cast(*ray)[1] for ray in zip(starts.tolist(), normals.tolist(), strict=True)]
        return (np.array([hit or (0, 0, 0) for hit in hits]) * normals).sum(axis=1) <= 0

    @cached_property
    def height(self):
        return float(np.ptp(self.vertices[self.wood, 2])) if len(self.wood) else 0.0

    @property
    def foot(self):
        points = self.vertices[np.unique(self.wood)]
        return points[points[:, 2] < points[:, 2].min() + 0.02 * self.height].mean(axis=0)

    @property
    def wood_area(self):
        return float(self.areas[self.is_wood][self.is_outside].sum())

    @property
    def enclosed_area(self):
        return float(self.areas[self.is_wood][~self.is_outside].sum())

    @property
    def leaf_area(self):
        return float(self.areas[self.is_leaf].sum())

    @property
    def barks(self):
        return set(self.materials[self.is_wood].tolist())

    @cached_property
    def trunks(self):
        """The length of a cut through the trunk, over that of its convex hull: 1 for one trunk, 2 for a doubled one."""
        corners = self.vertices[self.wood[self.is_outside]]
        above = corners[..., 2] - self.vertices[self.wood, 2].min() - _CUT * self.height
        crosses = (above > 0) != (np.roll(above, 1, axis=1) > 0)
        starts, ends = corners[crosses], np.roll(corners, 1, axis=1)[crosses]
        fractions = above[crosses] / (starts[:, 2] - ends[:, 2])
        points = starts + fractions[:, None] * (ends - starts)
        if len(points) < 6:
            return 0.0
        return float(norm(points[::2] - points[1::2]).sum() / ConvexHull(points[:, :2], qhull_options="QJ").area)

    @cached_property
    def leaf_gap(self):
        """The furthest that any leaf is from the wood, in heights."""
        leaves = self.triangles[self.is_shown & self.is_leaf]
        if not len(leaves):
            return 0.0
        count = len(self.vertices)
        edges = leaves.ravel(), np.roll(leaves, 1, axis=1).ravel()
        _, islands = connected_components(coo_array((np.ones(leaves.size), edges), (count, count)), directed=False)
        used = np.unique(leaves)
        distances = [self.search.find_nearest(point)[3] for point in self.vertices[used].tolist()]
        gaps = np.full(count, np.inf)
        np.minimum.at(gaps, islands[used], distances)
        return float(gaps[np.isfinite(gaps)].max()) / self.height

    @cached_property
    def edge_lengths(self):
        corners = self.vertices[self.triangles]
        return norm(corners - np.roll(corners, 1, axis=1))


def joined(name, parts):
    offsets = np.cumsum([0, *(len(part.vertices) for part in parts)])
    return Drawn(
        name,
        np.vstack([part.vertices for part in parts]),
        np.vstack([part.triangles + offset for part, offset in zip(parts, offsets, strict=False)]),
        np.concatenate([part.materials for part in parts]),
    )


def _arrays_of(evaluated):
    mesh = evaluated.data
    names = np.array([each.name if each else "" for each in mesh.materials] or [""])
    slots = buffers.get(mesh.loop_triangles, "material_index", kind=np.int32)
    triangles = buffers.get(mesh.loop_triangles, "vertices", 3, np.int32)
    return buffers.positions_of(mesh), triangles, names[np.minimum(slots, len(names) - 1)]


def trees_drawn_by(objects):
    """A mesh or a curve with its children is one tree, and so is each instance of a forest."""
    wanted = {each for top in objects for each in (top, *top.children_recursive)}
    trees, meshes = {}, {}
    for instance in bpy.context.evaluated_depsgraph_get().object_instances:
        owner = (instance.parent if instance.is_instance else instance.object).original
        if owner not in wanted or instance.object.type != "MESH" or not len(instance.object.data.polygons):
            continue
        while owner.parent in wanted and owner.parent.type in {"MESH", "CURVE"}:
            owner = owner.parent
        name = f"{owner.name} #{instance.persistent_id[0]}" if records.is_forest(owner) else owner.name
        key = instance.object.data.as_pointer()
        if key not in meshes:
            meshes[key] = _arrays_of(instance.object)
        vertices, *faces = meshes[key]
        trees.setdefault(name, []).append(Drawn(name, buffers.to_world(instance.matrix_world, vertices), *faces))
    return [joined(name, parts) for name, parts in sorted(trees.items())]


@contextmanager
def at_rest():
    """With no wind, and every armature in its bind pose."""
    for armature in bpy.data.armatures:
        armature.pose_position = "REST"
    try:
        with calm(bpy.data.objects):
            yield
    finally:
        for armature in bpy.data.armatures:
            armature.pose_position = "POSE"
