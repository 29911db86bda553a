"""The one kind of geometry that a feature returns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.errors import ArbormorphError
from ..surfaces.leaf_copies import faces_of, former_instances
from ..surfaces.leaves import Leaves, default_leaf, frame_points, instances_of, join_leaves, realize
from ..surfaces.vertex_binding import ATTRIBUTES, Binding, binding_on, taken, with_full_binding
from ..trees.ground import ground_point
from ..trees.mesh import INSTANCE, Material, Mesh, join_meshes
from ..trees.skin import FOLIAGE
from ..trees.tree import Tree
from ..wind.joints import Joints

Wood = Literal["own", "tubes", "curve"]


@dataclass(frozen=True, eq=False)
class TreeMesh:
    """A tree's faces, bound to its skeleton: still, or with the shape keys of a morph.

    Attributes:
        mesh: The faces in the bind pose, measured from `origin`, with their materials and attributes.
        shape_keys: (vertices, 3) from `origin` for each of the `times`. A still tree has none.
        skeletons: The `Tree` at each of the `times`.
        times: (keys,), from 0 to 1.
        origin: (3,), the root of the first skeleton, or the ground that is plumb with it.
        leaves: A row for each leaf. Those that are instances have no faces in `mesh`.
        wood: "own" for the tree's own surface, "tubes", or "curve" if it has no faces and is to be a curve.
        bark: The material of tubes or of a curve; None is the default.
        joints: Where a morph bends in wind. A still tree's follow from its skeleton.
        roundings: (keys,), for how long before and after each of the `times` the motion curves from one straight
            blend into the next, as a quadratic B-spline does. None keeps the corners.
    """

    mesh: Mesh
    shape_keys: list[Floats]
    skeletons: list[Tree]
    times: Floats
    origin: Floats
    leaves: Leaves
    wood: Wood
    bark: Material | None = None
    joints: Joints | None = None
    roundings: Floats | None = None

    @property
    def vertices(self) -> Floats:
        """(vertices, 3) in the tree's own coordinates; of a morph, at its start."""
        return self.origin + (self.shape_keys[0] if self.shape_keys else self.mesh.vertices)

    @property
    def triangles(self) -> Ints:
        """(triangles, 3) indices of vertices."""
        return self.mesh.triangles

    @property
    def uvs(self) -> Floats | None:
        """(triangles, 3, 2) at the corners of `triangles`, or None if there is no UV map."""
        layer = self.mesh.layers.get(self.mesh.uv_map)
        return layer.values[self.mesh.triangle_corners] if layer else None

    @property
    def binding(self) -> Binding:
        """Each vertex's place on the tree."""
        return binding_on(self.mesh)

    @property
    def branch_ids(self) -> Ints:
        """(vertices,): the index of the branch that carries each; in a tree of a species, the branch's "id"."""
        return self.binding.branch_ids

    @property
    def leaf_ids(self) -> Ints:
        """(vertices,): the id of each one's leaf, and -1 on wood."""
        return self.binding.leaf_ids


def has_own_surface(mesh: Mesh) -> bool:
    """Whether it is more than bare tubes, which could be made again from the skeleton."""
    return FOLIAGE in mesh.layers


def from_the_ground(tree_mesh: TreeMesh) -> TreeMesh:
    """A still tree in the same place, with its origin on its ground."""
    origin = ground_point(tree_mesh.skeletons[0])
    shift = tree_mesh.origin - origin
    if not shift.any():
        return tree_mesh
    mesh = replace(tree_mesh.mesh, vertices=tree_mesh.mesh.vertices + shift)
    leaves = replace(tree_mesh.leaves, stalks=tree_mesh.leaves.stalks + shift.astype(np.float32))
    return replace(tree_mesh, mesh=mesh, leaves=leaves, origin=origin)


def realize_leaves(tree_mesh: TreeMesh, named: Mapping[str, Mesh] | None = None) -> TreeMesh:
    """With faces in place of instances. `named` has the meshes of the prototypes that are Blender objects."""
    instances = instances_of(tree_mesh.leaves)
    if not instances:
        return tree_mesh
    named = {"": default_leaf(), **(named or {})}
    meshes = [with_full_binding(tree_mesh.mesh)]
    shapes = [tree_mesh.shape_keys]
    for prototype, leaves in instances.items():
        if isinstance(prototype, str) and prototype not in named:
            raise ArbormorphError(f'the leaf "{prototype}" is an object in Blender. Leave it out for the default leaf.')
        leaf = named[prototype] if isinstance(prototype, str) else prototype
        mesh, own = realize(leaf, frame_points(leaves), leaves.attributes)
        meshes.append(replace(mesh, vertices=own[int(leaves.scales.sum(axis=1).argmax())]))
        shapes.append(own)
    shape_keys = [np.concatenate(parts, dtype=np.float32) for parts in zip(*shapes, strict=False)]
    leaves = replace(tree_mesh.leaves, prototype_ids=np.full(len(tree_mesh.leaves), -1), prototypes=())
    return replace(tree_mesh, mesh=join_meshes(meshes), shape_keys=shape_keys, leaves=leaves)


def with_former_instances(tree_mesh: TreeMesh) -> TreeMesh:
    """A still tree with instances in place of the leaves that were instances when it was read."""
    mesh, own = tree_mesh.mesh, tree_mesh.leaves
    if tree_mesh.shape_keys or INSTANCE not in mesh.layers:
        return tree_mesh
    found = former_instances(
        mesh, [name for name in mesh.layers if name not in {*own.attributes, *ATTRIBUTES, FOLIAGE}]
    )
    kept = ~faces_of(found, mesh)
    if not (found and (kept.any() or tree_mesh.wood == "curve")):
        return tree_mesh
    leaf_ids = mesh.layers["leaf_id"].values
    tables = [replace(table, attributes=taken(own.attributes, leaf_ids[vertices[:, 0]])) for table, vertices in found]
    return replace(tree_mesh, mesh=mesh.take(kept)[0], leaves=join_leaves([own, *tables]))
