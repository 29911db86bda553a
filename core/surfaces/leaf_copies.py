"""Leaves among a mesh's faces that are affine copies of a few prototypes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kernels.anchors import LEAF
from ..support.arrays import (
    TINY,
    Array,
    Bools,
    Floats,
    Ints,
    grouped,
    norm,
    offsets_of,
    pair_keys,
    perpendicular,
    sum_by,
    take_rows,
    unit,
)
from ..trees.mesh import INSTANCE, INSTANCE_POSITION, Mesh, triangle_normals
from .leaves import Leaves

MOST_PROTOTYPES = 12
_FEWEST_INSTANCES = 8  # fewer are the parts of a tree that is itself an instance
_FLAT = 1e-4  # of its size: a card that is thinner has no third axis to fit
_MOST_MISFIT = 0.02  # of a leaf's size: how far its vertices may lie from the prototype's
_DIGITS = 3  # to which the sums of two copies' UVs and colours agree
_MARKS = INSTANCE, INSTANCE_POSITION


class Copies(NamedTuple):
    """The instances of one prototype, and the (n, k) vertices of the mesh that each replaces."""

    table: Leaves
    vertices: Ints


def former_instances(mesh: Mesh, layers: Sequence[str]) -> list[Copies]:
    """The leaves of a bound mesh that were instances when it was read. Their prototypes keep the named layers."""
    if INSTANCE not in mesh.layers:
        return []
    numbers = mesh.layers[INSTANCE].values
    is_wanted = (numbers > 0) & (mesh.layers["part_kind"].values == LEAF)
    if np.count_nonzero(np.bincount(numbers[is_wanted])) < _FEWEST_INSTANCES:
        return []
    foliage, used = mesh.take(is_wanted[mesh.first_vertices])
    # Each leaf of an instanced twig has moved on its own.
    leaves = pair_keys(foliage.layers["leaf_id"].values, instance_ids(foliage), len(used) + 1)
    foliage = replace(foliage, layers={name: each for name, each in foliage.layers.items() if name not in _MARKS})
    found = copies_in(foliage, leaves, [name for name in layers if name not in _MARKS])
    return [Copies(table, used[vertices]) for table, vertices in found]


def faces_of(copies: Sequence[Copies], mesh: Mesh) -> Bools:
    """Those of the mesh that the instances replace."""
    is_replaced = np.zeros(len(mesh.vertices), bool)
    for each in copies:
        is_replaced[each.vertices] = True
    return is_replaced[mesh.first_vertices]


def instance_ids(mesh: Mesh) -> Ints:
    """Of each vertex, from 1. The layer's own numbers repeat, for each object and for each copied limb."""
    return np.cumsum(np.diff(mesh.layers[INSTANCE].values, prepend=0) != 0, dtype=np.int64)


def copies_in(mesh: Mesh, leaves: Ints, layers: Sequence[str]) -> list[Copies]:
    """Of the commonest prototypes, which keep the named layers. `leaves` has a label for each vertex."""
    firsts, leaves = grouped(leaves)
    leaves = np.argsort(np.argsort(firsts))[leaves]  # in the mesh's order
    sizes = np.bincount(leaves)
    groups = np.zeros(len(sizes), np.int64)
    for column in _signatures(mesh, leaves).T:
        groups = grouped(pair_keys(groups, np.unique(column, return_inverse=True)[1], len(sizes)))[1]
    normals = sum_by(leaves[mesh.triangles[:, 0]], triangle_normals(mesh.vertices, mesh.triangles), len(sizes))
    normals /= np.sqrt(np.maximum(norm(normals), TINY))[:, None]  # as long as the leaf is wide
    by_leaf = np.argsort(leaves, kind="stable")
    is_left = np.ones(len(sizes), bool)
    found = []
    for _ in range(MOST_PROTOTYPES):
        if not is_left.any():
            break
        copies = np.flatnonzero(is_left & (groups == np.bincount(groups[is_left]).argmax()))
        vertices = by_leaf[take_rows(offsets_of(sizes), copies)[0]].reshape(len(copies), -1)
        prototype = _at_rest(mesh.take(leaves[mesh.first_vertices] == copies[0])[0], normals[copies[0]])
        prototype = replace(prototype, layers={name: prototype.layers[name] for name in layers})
        table, fits = _fitted(prototype, mesh.vertices[vertices], normals[copies])
        is_left[copies[fits]] = is_left[copies[0]] = False
        if fits.any():
            found.append(Copies(table, vertices[fits]))
    return found


def _at_rest(leaf: Mesh, normal: Floats) -> Mesh:
    """As Blender instanced it; or else with its stalk at the origin, along +Y and facing +Z."""
    if INSTANCE in leaf.layers and leaf.layers[INSTANCE].values[0] > 0:
        return replace(leaf, vertices=leaf.layers[INSTANCE_POSITION].values.astype(float))
    spokes = leaf.vertices - leaf.vertices[leaf.layers["leaf_along"].values.argmin()]
    along = unit(spokes.mean(axis=0))
    across = unit(np.cross(along, normal)) if np.cross(along, normal).any() else perpendicular(along)
    axes = np.array([across, along, np.cross(across, along)])
    return replace(leaf, vertices=spokes @ axes.T / max(norm(spokes).max(), TINY))


def _signatures(mesh: Mesh, leaves: Ints) -> Floats:
    """(leaves, k): sums that are the same for copies of one leaf."""
    count = int(leaves.max()) + 1
    owners = {"POINT": leaves, "CORNER": leaves[mesh.corners], "FACE": leaves[mesh.first_vertices]}
    columns: list[Array] = [*map(np.bincount, owners.values()), np.bincount(owners["FACE"], mesh.face_materials)]
    for name in (mesh.uv_map, mesh.colours, INSTANCE_POSITION):
        if layer := mesh.layers.get(name):
            columns.append(sum_by(owners[layer.domain], layer.values, count).round(_DIGITS))
    return np.column_stack(columns)


def _fitted(prototype: Mesh, points: Floats, normals: Floats) -> tuple[Leaves, Bools]:
    """The affine map from the prototype to each of the (n, k, 3) copies that it fits, by least squares; and which."""
    rest = prototype.vertices
    centres = points.mean(axis=1)
    spokes = points - centres[:, None]
    known = rest - rest.mean(axis=0)
    normal = triangle_normals(rest, prototype.triangles).sum(axis=0)
    if np.linalg.matrix_rank(known, _FLAT * np.abs(known).max()) < 3:  # a flat card needs its normal
        known = np.vstack([known, normal / np.sqrt(np.maximum(norm(normal), TINY))])
        spokes = np.hstack([spokes, normals[:, None]])
    frames = np.linalg.pinv(known, _FLAT) @ spokes
    fits = np.abs(known @ frames - spokes).max(axis=(1, 2)) <= _MOST_MISFIT * np.abs(spokes).max(axis=(1, 2))
    frames = frames[fits]
    stalks = centres[fits] - rest.mean(axis=0) @ frames
    return Leaves(stalks[None], frames, np.ones((1, len(frames))), np.zeros(len(frames), np.int64), (prototype,)), fits
