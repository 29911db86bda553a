"""A tree's own leaves as instances of a few prototypes, which a morph holds in far less memory than faces."""

from dataclasses import replace

import numpy as np

from ..trees.graphs import components
from ..trees.mesh import INSTANCE
from ..trees.tree import Tree, with_patches
from .leaf_copies import MOST_PROTOTYPES, copies_in, faces_of, former_instances, instance_ids
from .leaves import Leaves, join_leaves
from .skinning import skinned, visible_faces


def as_instances(tree: Tree) -> Leaves | None:
    """The foliage of a tree whose skin has no wood. None if it is not made of copies. The stalks are in the world."""
    tables = []
    for patch in tree.skin.patches:
        for local in skinned([[patch]], [tree], np.zeros(1))[0]:
            mesh = replace(local, vertices=local.vertices + tree.points[0])
            # Leaves that start at one point are read as one, so the faces' own connections tell them apart here.
            links = np.column_stack([mesh.corners, mesh.first_vertices[mesh.corner_faces]])
            leaves = components(links, len(mesh.vertices))
            if INSTANCE in mesh.layers:  # what Blender instanced stays one leaf, however many islands it has
                leaves = np.where(mesh.layers[INSTANCE].values > 0, leaves.max() + instance_ids(mesh), leaves)
            found = copies_in(mesh, leaves, list(patch.bound.mesh.layers))
            if not faces_of(found, mesh).all():
                return None
            tables += [each.table for each in found]
    return join_leaves(tables) if len(tables) <= MOST_PROTOTYPES else None


def split_off_instances(tree: Tree) -> tuple[Tree, Leaves | None]:
    """The tree without the leaves that were instances when it was read, and those, with their stalks in the world."""
    patches, tables = [], []
    for patch in tree.skin.patches:
        bound = patch.bound
        for mesh in skinned([[patch]], [tree], np.zeros(1))[0] if INSTANCE in bound.mesh.layers else ():
            found = former_instances(mesh, list(bound.mesh.layers))
            kept = np.ones(len(bound.mesh), bool)
            kept[visible_faces(patch)] = ~faces_of(found, mesh)
            if found and kept.any():
                tables += [replace(table, stalks=table.stalks + tree.points[0]) for table, _ in found]
                patch = replace(patch, bound=bound.take(kept))
        patches.append(patch)
    return (with_patches(tree, patches), join_leaves(tables)) if tables else (tree, None)
