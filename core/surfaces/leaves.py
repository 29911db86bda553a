"""The table of a tree's leaves, and how its instances become faces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..kernels.anchors import LEAF
from ..support.arrays import TINY, Array, Floats, Ints, indices, norm, rotated
from ..trees.mesh import LEAF_MATERIAL, Mesh, mesh_of_faces
from ..trees.skin import FOLIAGE
from .vertex_binding import taken, with_attributes

Prototype = Mesh | str  # one leaf, or the name of the object that is one; "" is the default leaf
HALF_WIDTH = 0.27  # of the default leaf, which is one unit long


@dataclass(frozen=True, eq=False)
class Leaves:
    """A row for each leaf, and for each lump of a solid canopy. A still tree has one key.

    Attributes:
        stalks: (keys, n, 3), the point about which each one turns and scales, from the tree's origin.
        frames: (n, 3, 3), an axis a row. A prototype lies along +Y and faces +Z. The frame of a leaf that is
            not an instance is its rotation since it was read.
        scales: (keys, n), which multiply the frames.
        prototype_ids: (n,) into `prototypes`, or -1 where the leaf is among the mesh's faces.
        prototypes: What is instanced: a mesh, or the name of a Blender object, where "" is the default leaf.
        attributes: The vertex attributes at each stalk, (n,) or (n, 3): "leaf_id", "branch_id", "along" and more.
        rotations: (keys, n, 3), rotation vectors by which a morph turns the frames of instances; or None.
    """

    stalks: Floats
    frames: Floats
    scales: Floats
    prototype_ids: Ints
    prototypes: tuple[Prototype, ...] = ()
    attributes: Mapping[str, Array] = field(default_factory=dict)
    rotations: Floats | None = None

    def __len__(self) -> int:
        """The number of leaves."""
        return len(self.frames)


def take_leaves(leaves: Leaves, rows: Ints) -> Leaves:
    attributes = {name: values[rows] for name, values in leaves.attributes.items()}
    arrays = leaves.stalks[:, rows], leaves.frames[rows], leaves.scales[:, rows], leaves.prototype_ids[rows]
    return Leaves(
        *arrays, leaves.prototypes, attributes, None if leaves.rotations is None else leaves.rotations[:, rows]
    )


def join_leaves(tables: Sequence[Leaves], keys: int = 1) -> Leaves:
    """One table, in which each leaf's id is its row."""
    tables = [table for table in tables if len(table)]
    if not tables:
        empty = np.empty(0, np.int64)
        attributes = {"leaf_id": empty, "branch_id": empty, "along": np.empty(0)}
        return Leaves(np.empty((keys, 0, 3)), np.empty((0, 3, 3)), np.empty((keys, 0)), empty, (), attributes)
    prototypes = tuple(dict.fromkeys(each for table in tables for each in table.prototypes))
    numbers = [np.array([*map(prototypes.index, table.prototypes), -1])[table.prototype_ids] for table in tables]
    attributes = {name: np.concatenate([table.attributes[name] for table in tables]) for name in tables[0].attributes}
    rotations = None
    if any(table.rotations is not None for table in tables):
        rotations = np.hstack([0 * table.stalks if table.rotations is None else table.rotations for table in tables])
    return Leaves(
        np.hstack([table.stalks for table in tables]),
        np.vstack([table.frames for table in tables]),
        np.hstack([table.scales for table in tables]),
        np.concatenate(numbers),
        prototypes,
        attributes | {"leaf_id": indices(sum(map(len, tables)))},
        rotations,
    )


def instances_of(leaves: Leaves) -> dict[Prototype, Leaves]:
    """The rows of each prototype that has any."""
    rows = {each: np.flatnonzero(leaves.prototype_ids == number) for number, each in enumerate(leaves.prototypes)}
    return {each: take_leaves(leaves, own) for each, own in rows.items() if len(own)}


def frame_points(leaves: Leaves) -> list[Floats]:
    """(4, n, 3) for each key: the stalks, and the ends of the three axes. Blending these points blends the leaves."""
    spokes = np.concatenate([np.zeros((1, len(leaves), 3)), leaves.frames.transpose(1, 0, 2)])
    points = [scales[:, None] * spokes for scales in leaves.scales]
    for own, rotations in zip(points, () if leaves.rotations is None else leaves.rotations, strict=False):
        turning = np.flatnonzero(rotations.any(axis=1))
        own[1:, turning] = rotated(own[1:, turning], rotations[turning])
    return [stalks + own for stalks, own in zip(leaves.stalks, points, strict=True)]


def default_leaf(half_width: float = HALF_WIDTH) -> Mesh:
    """One unit long, folded along its midrib."""
    edge = np.array([(1, 0.33, 0.3), (0.8, 0.68, 0.15)]) * (half_width, 1, half_width)
    vertices = np.vstack([(0, 0, 0), (0, 1, -0.1), edge, edge * (-1, 1, 1)])
    quads = np.array([(0, 2, 3, 1), (0, 1, 5, 4)], np.int64)
    mesh = mesh_of_faces(vertices, [quads], vertices[quads.ravel(), :2] + (0.5, 0))
    return replace(mesh, materials=(LEAF_MATERIAL,))


def realize(prototype: Mesh, points: Sequence[Floats], attributes: Mapping[str, Array]) -> tuple[Mesh, list[Floats]]:
    """A copy of the prototype for each leaf as one bound mesh, and its vertices in each key.

    `points` are as `frame_points` gives them, and `attributes` have a row for each leaf.
    """
    count = points[0].shape[1]
    shapes = [(each[0, :, None] + prototype.vertices @ (each[1:] - each[0]).swapaxes(0, 1)) for each in points]
    shapes = [each.reshape(-1, 3) for each in shapes]
    distances = norm(prototype.vertices - prototype.vertices[norm(prototype.vertices).argmin()])
    attributes = taken(attributes, np.repeat(indices(count), len(prototype.vertices))) | {
        "leaf_along": np.tile(distances / max(distances.max(), TINY), count),
        "part_kind": np.full(len(shapes[0]), LEAF),
        FOLIAGE: np.ones(len(shapes[0])),
    }
    return with_attributes(prototype.repeated(shapes[0]), attributes), shapes
