"""The skeleton of a tree's exported copies, and the branch that each of their vertices moves with."""

import numpy as np
from bpy.types import Mesh, Object
from scipy.spatial import cKDTree

from ...core.engines.wind_weights import BoundVertices, measured_tree
from ...core.meshing.tree_mesh import TreeMesh
from ...core.support.arrays import Ints
from ...core.surfaces.vertex_binding import Binding, branch_ids_of, branch_indices, is_foliage
from ...core.trees.tree import Tree
from ..build import wind_data
from ..support import bindings, buffers


def bindings_of(copies: list[Object], read: TreeMesh | None) -> tuple[Tree, dict[Mesh, BoundVertices]]:
    """In the world, at rest. The first copy is the finest wood, which has a binding unless its tree was `read`."""
    wood = buffers.mesh_of(copies[0])
    if read:
        tree = read.skeletons[0]
        ids = branch_ids_of(tree)
        known = BoundVertices(read.vertices, branch_indices(ids, read.branch_ids), read.binding.leaf_along)
    else:
        joints = wind_data.joints_in(wood)
        ids = joints.ids
        binding = bindings.binding_in(wood)
        known = _bound(copies[0], binding, ids)
        exact = bindings.skeleton_of(wood, np.array(copies[0].matrix_world), buffers.positions_of(wood))
        tree = exact or measured_tree(joints.branch_parents, known, binding.along, is_foliage(binding))
    found = {}
    for copy in copies:
        mesh = buffers.mesh_of(copy)
        if read or "level" not in mesh.attributes:  # it takes after the nearest vertices that are bound
            points = buffers.to_world(copy.matrix_world, buffers.positions_of(mesh))
            nearest = cKDTree(known.points).query(points)[1]
            found[mesh] = BoundVertices(points, known.branches[nearest], known.leaf_along[nearest])
        else:
            found[mesh] = known if mesh == wood else _bound(copy, bindings.binding_in(mesh), ids)
    return tree, found


def _bound(copy: Object, binding: Binding, ids: Ints) -> BoundVertices:
    points = buffers.to_world(copy.matrix_world, buffers.positions_of(buffers.mesh_of(copy)))
    return BoundVertices(points, branch_indices(ids, binding.branch_ids), binding.leaf_along)
