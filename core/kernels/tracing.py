"""Rays against instanced meshes, through two levels of bounding volume hierarchies, with alpha testing.

A hierarchy is a complete binary tree in an array: node i has the children 2i + 1 and 2i + 2, and each leaf holds the
same number of items.
"""

from math import floor, inf
from typing import NamedTuple

from numba import uint64

from ..support.arrays import Bools, Floats, Ints
from .jit import inlined, kernel

STACK = 64
Vector = tuple[float, float, float]


class Meshes(NamedTuple):
    """All meshes' rows, one after another."""

    layouts: Ints  # (meshes, 4): its first box, its first triangle, its number of inner nodes, and triangles a leaf
    boxes: Floats  # (nodes, 6): the lowest and the highest corner
    triangles: Floats  # (n, 9): a corner, and the two edges from it
    uvs: Floats  # (n, 6), in the same way
    cutouts: Ints  # (n,): each triangle's picture in `solid`, or -1
    solid: Bools  # (pictures, side, side), with rows from the bottom


class Instances(NamedTuple):
    """One for each leaf of `boxes`."""

    boxes: Floats
    inverses: Floats  # (n, 3, 4): from the world into its mesh
    meshes: Ints


@inlined
def _entry(boxes: Floats, node: int, origin: Vector, inverse: Vector) -> float:
    """The distance at which the ray enters the box, or infinity."""
    row = uint64(node)  # which spares each access the test for a negative index
    near, far = 0.0, inf
    for axis in range(3):
        first = (boxes[row, axis] - origin[axis]) * inverse[axis]
        second = (boxes[row, axis + 3] - origin[axis]) * inverse[axis]
        low, high = (first, second) if first < second else (second, first)
        near = low if low > near else near
        far = high if high < far else far
    return near if near <= far else inf


@inlined
def _reciprocal(way: Vector) -> Vector:
    return 1 / (way[0] + 1e-30), 1 / (way[1] + 1e-30), 1 / (way[2] + 1e-30)


@inlined
def _push_children(
    boxes: Floats, first: int, node: int, origin: Vector, inverse: Vector, stack: Floats, top: int, nearest: float
) -> int:
    """The nearer child goes on last. Returns the new top."""
    left = _entry(boxes, first + 2 * node + 1, origin, inverse)
    right = _entry(boxes, first + 2 * node + 2, origin, inverse)
    if max(left, right) < nearest:
        stack[top, 0] = 2 * node + 1 + (left <= right)
        stack[top, 1] = max(left, right)
        top += 1
    if min(left, right) < nearest:
        stack[top, 0] = 2 * node + 1 + (left > right)
        stack[top, 1] = min(left, right)
        top += 1
    return top


@inlined
def _distance(meshes: Meshes, index: int, origin: Vector, way: Vector, nearest: float) -> float:
    """Möller and Trumbore's test. It gives `nearest` unless the triangle is hit before that, and in no hole."""
    t = meshes.triangles
    row = uint64(index)
    px = way[1] * t[row, 8] - way[2] * t[row, 7]
    py = way[2] * t[row, 6] - way[0] * t[row, 8]
    pz = way[0] * t[row, 7] - way[1] * t[row, 6]
    scale = 1 / (t[row, 3] * px + t[row, 4] * py + t[row, 5] * pz)
    sx, sy, sz = origin[0] - t[row, 0], origin[1] - t[row, 1], origin[2] - t[row, 2]
    u = (sx * px + sy * py + sz * pz) * scale
    if not 0 <= u <= 1:
        return nearest
    qx = sy * t[row, 5] - sz * t[row, 4]
    qy = sz * t[row, 3] - sx * t[row, 5]
    qz = sx * t[row, 4] - sy * t[row, 3]
    v = (way[0] * qx + way[1] * qy + way[2] * qz) * scale
    distance = (t[row, 6] * qx + t[row, 7] * qy + t[row, 8] * qz) * scale
    if not (v >= 0 and u + v <= 1 and 0 < distance < nearest):
        return nearest
    if meshes.cutouts[row] >= 0:
        side, uvs = meshes.solid.shape[1], meshes.uvs
        across = floor((uvs[row, 0] + u * uvs[row, 2] + v * uvs[row, 4]) * side) % side
        up = floor((uvs[row, 1] + u * uvs[row, 3] + v * uvs[row, 5]) * side) % side
        if not meshes.solid[meshes.cutouts[row], up, across]:
            return nearest
    return distance


@inlined
def _hit_mesh(
    meshes: Meshes, mesh: int, origin: Vector, way: Vector, nearest: float, stack: Floats
) -> tuple[float, int]:
    first_box, first_row = meshes.layouts[mesh, 0], meshes.layouts[mesh, 1]
    inner, width = meshes.layouts[mesh, 2], meshes.layouts[mesh, 3]
    inverse = _reciprocal(way)
    found = -1
    stack[STACK, 0] = stack[STACK, 1] = 0
    top = STACK + 1
    while top > STACK:
        top -= 1
        node = int(stack[top, 0])
        if stack[top, 1] >= nearest:
            continue
        if node < inner:
            top = _push_children(meshes.boxes, first_box, node, origin, inverse, stack, top, nearest)
            continue
        for row in range(first_row + (node - inner) * width, first_row + (node - inner + 1) * width):
            distance = _distance(meshes, row, origin, way, nearest)
            if distance < nearest:
                nearest, found = distance, row
    return nearest, found


@inlined
def _moved(matrix: Floats, row: int, vector: Vector, w: float) -> Vector:
    x, y, z = vector
    return (
        matrix[row, 0, 0] * x + matrix[row, 0, 1] * y + matrix[row, 0, 2] * z + matrix[row, 0, 3] * w,
        matrix[row, 1, 0] * x + matrix[row, 1, 1] * y + matrix[row, 1, 2] * z + matrix[row, 1, 3] * w,
        matrix[row, 2, 0] * x + matrix[row, 2, 1] * y + matrix[row, 2, 2] * z + matrix[row, 2, 3] * w,
    )


@kernel
def trace(meshes: Meshes, instances: Instances, rays: Floats, stack: Floats, distances: Floats, hits: Ints) -> None:
    """For (n, 6) rays: the distance or infinity, and in (n, 2) `hits` the rows of the instance and the triangle.

    `stack` is (2 STACK, 2).
    """
    inner = len(instances.meshes) - 1
    for ray in range(len(rays)):
        origin = rays[ray, 0], rays[ray, 1], rays[ray, 2]
        way = rays[ray, 3], rays[ray, 4], rays[ray, 5]
        inverse = _reciprocal(way)
        nearest = inf
        hits[ray, 0] = hits[ray, 1] = -1
        stack[0, 0] = stack[0, 1] = 0
        top = 1
        while top > 0:
            top -= 1
            node = int(stack[top, 0])
            if stack[top, 1] >= nearest:
                continue
            if node < inner:
                top = _push_children(instances.boxes, 0, node, origin, inverse, stack, top, nearest)
                continue
            row = node - inner
            if instances.meshes[row] >= 0:
                start, heading = _moved(instances.inverses, row, origin, 1.0), _moved(instances.inverses, row, way, 0.0)
                nearest, found = _hit_mesh(meshes, instances.meshes[row], start, heading, nearest, stack)
                if found >= 0:
                    hits[ray, 0], hits[ray, 1] = row, found
        distances[ray] = nearest
