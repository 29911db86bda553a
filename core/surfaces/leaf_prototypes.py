"""A tree's own leaves as instances of a few prototypes, which a morph holds in far less memory than faces."""

from dataclasses import replace

import numpy as np

from ..support.arrays import TINY, Array, Floats, Ints, norm, offsets_of, sum_by, take_rows
from ..support.graphs import components
from ..trees.mesh import INSTANCE, INSTANCE_POSITION, Mesh, triangle_normals
from ..trees.tree import Tree
from .leaves import Leaves, join_leaves
from .skinning import skinned

_MOST_PROTOTYPES = 12
_FLAT = 1e-4  # of its size: a card that is thinner has no third axis to fit
_MOST_MISFIT = 0.02  # of a leaf's size: how far its vertices may lie from the prototype's
_DIGITS = 3  # to which the sums of two copies' UVs and colours agree


def as_instances(tree: Tree) -> Leaves | None:
    """The foliage of a tree whose skin has no wood. None if it is not made of copies. The stalks are in the world."""
    tables = []
    for patch in tree.skin.patches:
        for local in skinned([[patch]], [tree], np.zeros(1))[0]:
            mesh = replace(local, vertices=local.vertices + tree.points[0])
            # Leaves that start at one point are read as one, so the faces' own connections tell them apart here.
            links = np.column_stack([mesh.corners, mesh.first_vertices[mesh.corner_faces]])
            found = _instances_in(mesh, components(links, len(mesh.vertices)), list(patch.bound.mesh.layers))
            if found is None:
                return None
            tables += found
    return join_leaves(tables) if len(tables) <= _MOST_PROTOTYPES else None


def _instances_in(mesh: Mesh, leaves: Ints, layers: list[str]) -> list[Leaves] | None:
    """A table for each prototype, which keeps the named layers. `leaves` has a label for each vertex."""
    is_instance = np.zeros(len(leaves), bool)
    if INSTANCE in mesh.layers:  # what Blender instanced stays one leaf, however many islands it has
        numbers = mesh.layers[INSTANCE].values
        is_instance = numbers > 0
        leaves = np.where(is_instance, leaves.max() + np.cumsum(np.diff(numbers, prepend=0) != 0), leaves)
    _, firsts, leaves = np.unique(leaves, return_index=True, return_inverse=True)
    leaves = np.argsort(np.argsort(firsts))[leaves]  # in the mesh's order
    sizes = np.bincount(leaves)
    _, groups, counts = np.unique(_signatures(mesh, leaves), axis=0, return_inverse=True, return_counts=True)
    if len(counts) > _MOST_PROTOTYPES:
        return None
    normals = sum_by(leaves[mesh.triangles[:, 0]], triangle_normals(mesh.vertices, mesh.triangles), len(sizes))
    normals /= np.sqrt(np.maximum(norm(normals), TINY))[:, None]  # as long as the leaf is wide
    by_leaf = np.argsort(leaves, kind="stable")
    tables = []
    for group in np.argsort(-counts, kind="stable"):
        copies = np.flatnonzero(groups.ravel() == group)
        vertices = by_leaf[take_rows(offsets_of(sizes), copies)[0]].reshape(len(copies), -1)
        prototype, _ = mesh.take(leaves[mesh.first_vertices] == copies[0])
        rest = prototype.layers[INSTANCE_POSITION].values.astype(float) if is_instance[vertices[0, 0]] else None
        prototype = replace(prototype, layers={name: prototype.layers[name] for name in layers})
        tables.append(_fitted(prototype, rest, mesh.vertices[vertices], normals[copies]))
    return [table for table in tables if table] if all(tables) else None


def _signatures(mesh: Mesh, leaves: Ints) -> Floats:
    """(leaves, k): sums that are the same for copies of one leaf."""
    count = int(leaves.max()) + 1
    owners = {"POINT": leaves, "CORNER": leaves[mesh.corners], "FACE": leaves[mesh.first_vertices]}
    columns: list[Array] = [*map(np.bincount, owners.values()), np.bincount(owners["FACE"], mesh.face_materials)]
    for name in (mesh.uv_map, mesh.colours, INSTANCE_POSITION):
        if layer := mesh.layers.get(name):
            columns.append(sum_by(owners[layer.domain], layer.values, count).round(_DIGITS))
    return np.column_stack(columns)


def _fitted(prototype: Mesh, rest: Floats | None, points: Floats, normals: Floats) -> Leaves | None:
    """The affine map from the prototype to each of the (n, k, 3) copies, by least squares. None if one fits badly.

    `rest` has the prototype's vertices, or else the first copy about its centre is taken.
    """
    centres = points.mean(axis=1)
    spokes = points - centres[:, None]
    rest = spokes[0] / max(np.abs(spokes[0]).max(), TINY) if rest is None else rest
    prototype = replace(prototype, vertices=rest)
    known = rest - rest.mean(axis=0)
    normal = triangle_normals(rest, prototype.triangles).sum(axis=0)
    if np.linalg.matrix_rank(known, _FLAT * np.abs(known).max()) < 3:  # a flat card needs its normal
        known = np.vstack([known, normal / np.sqrt(np.maximum(norm(normal), TINY))])
        spokes = np.hstack([spokes, normals[:, None]])
    frames = np.einsum("ik,nkj->nij", np.linalg.pinv(known, _FLAT), spokes)
    if np.abs(known @ frames - spokes).max() > _MOST_MISFIT * np.abs(spokes).max():
        return None
    stalks = centres - rest.mean(axis=0) @ frames
    return Leaves(stalks[None], frames, np.ones((1, len(frames))), np.zeros(len(frames), np.int64), (prototype,))
