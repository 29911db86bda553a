"""The vertices, faces and UVs of tubes, ring by ring."""

from math import exp, pi, sqrt
from typing import NamedTuple

from ..support.arrays import Floats, Ints
from .geometry import cross, segment_at
from .jit import kernel

_RING_REACH = 1.5  # in lengths of the flare: with the next ring further off, the flare is weakened
_FADED = 12  # lengths of the flare, beyond which a few millionths of it are left
_WIDEST_FLARE = 0.95  # of the parent's radius, so that it stays inside that bark


class Rings(NamedTuple):
    """As `surfaces.tubes.Tubes` has them."""

    points: Ints
    offsets: Ints
    sides: Ints
    starts: Ints  # (rings + 1,): each one's first vertex


@kernel
def place_rings(
    rings: Rings, circles: Floats, points: Floats, radii: Floats, frames: tuple[Floats, Floats], origin: Floats,
    out: Floats,
) -> None:  # fmt: skip
    """`circles[sides, k]` is the cosine and the sine of a ring's k-th vertex."""
    tangents, normals = frames
    for tube in range(len(rings.sides)):
        sides = rings.sides[tube]
        for ring in range(rings.offsets[tube], rings.offsets[tube + 1]):
            at = rings.points[ring]
            (tx, ty, tz), (nx, ny, nz), radius = tangents[at], normals[at], radii[at]
            x, y, z = points[at, 0] - origin[0], points[at, 1] - origin[1], points[at, 2] - origin[2]
            bx, by, bz = cross((tx, ty, tz), (nx, ny, nz))
            for side in range(sides):
                cos = radius * circles[sides, side, 0]
                sin = radius * circles[sides, side, 1]
                vertex = rings.starts[ring] + side
                out[vertex, 0] = x + cos * nx + sin * bx
                out[vertex, 1] = y + cos * ny + sin * by
                out[vertex, 2] = z + cos * nz + sin * bz
        for axis in range(3):
            out[rings.starts[-1] + tube, axis] = points[rings.points[rings.offsets[tube + 1] - 1], axis] - origin[axis]
    for axis in range(3):
        out[-1, axis] = points[rings.points[0], axis] - origin[axis]


@kernel
def join_rings(rings: Rings, quads: Ints, triangles: Ints) -> None:
    """Quads between rings, then a fan at each tip, then one at the foot."""
    quad = triangle = 0
    for tube in range(len(rings.sides)):
        sides, last = rings.sides[tube], rings.offsets[tube + 1] - 1
        for ring in range(rings.offsets[tube], last + 1):
            for side in range(sides):
                own, following = rings.starts[ring] + side, rings.starts[ring] + (side + 1 if side + 1 < sides else 0)
                if ring < last:
                    quads[quad, 0], quads[quad, 1] = own, following
                    quads[quad, 2], quads[quad, 3] = following + sides, own + sides
                    quad += 1
                else:
                    triangles[triangle, 0], triangles[triangle, 1] = own, following
                    triangles[triangle, 2] = rings.starts[-1] + tube
                    triangle += 1
    for side in range(rings.sides[0]):
        fan = triangles[triangle + side]
        fan[0], fan[1], fan[2] = (side + 1) % rings.sides[0], side, rings.starts[-1] + len(rings.sides)


@kernel
def unwrap_rings(rings: Rings, v: Floats, quads: Floats, triangles: Floats) -> None:
    """(faces, corners, 2) UVs, in the order of `join_rings`, from the v of each ring."""
    quad = triangle = 0
    for tube in range(len(rings.sides)):
        step, last = 1 / rings.sides[tube], rings.offsets[tube + 1] - 1
        for ring in range(rings.offsets[tube], last + 1):
            for side in range(rings.sides[tube]):
                uvs = quads[quad] if ring < last else triangles[triangle]
                uvs[0, 0], uvs[0, 1], uvs[1, 0], uvs[1, 1] = side * step, v[ring], (side + 1) * step, v[ring]
                if ring < last:
                    uvs[2, 0], uvs[2, 1] = (side + 1) * step, v[ring + 1]
                    uvs[3, 0], uvs[3, 1] = side * step, v[ring + 1]
                    quad += 1
                else:
                    uvs[2, 0], uvs[2, 1] = (side + 0.5) * step, v[ring] + 1 / (2 * pi)
                    triangle += 1
    for side in range(rings.sides[0]):
        uvs, step = triangles[triangle + side], 1 / rings.sides[0]
        uvs[0, 0], uvs[0, 1], uvs[1, 0], uvs[1, 1] = (side + 1) * step, v[0], side * step, v[0]
        uvs[2, 0], uvs[2, 1] = (side + 0.5) * step, v[0] - 1 / (2 * pi)


@kernel
def flare_radii(
    points: Floats, radii: Floats, layout: tuple[Ints, Ints, Floats], flare: float, along: Floats, out: Floats
) -> None:
    """`layout` is the offsets, the parents and the attachments. `along` is room for each point's arc length."""
    offsets, parents, attachments = layout
    for branch in range(len(parents)):
        first, last, parent = offsets[branch], offsets[branch + 1], parents[branch]
        along[first], out[first] = 0.0, radii[first]
        for point in range(first + 1, last):
            a, b = points[point - 1], points[point]
            along[point] = along[point - 1] + sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2 + (b[2] - a[2]) ** 2)
            out[point] = radii[point]
        if parent < 0:
            continue
        tip = offsets[parent + 1] - 1
        goal = attachments[branch] * along[tip]
        low, high, _ = segment_at(along, offsets[parent], tip, goal)
        host = radii[low] + (radii[high] - radii[low]) * (goal - along[low]) / max(along[high] - along[low], 1e-300)
        reach = max(host + 2 * radii[first], 1e-100)
        # Where the next ring is far away the swelling would spread along the whole first segment.
        strength = flare * min(_RING_REACH * reach / max(along[first + 1], 1e-300), 1.0)
        for point in range(first, last):
            if radii[point] == 0 or along[point] > _FADED * reach:
                continue
            swollen = radii[point] * (1 + strength * exp(-along[point] / reach))
            out[point] = max(radii[point], min(swollen, _WIDEST_FLARE * host))


@kernel
def edge_rings(rings: Rings, edges: Ints, quads: Ints, triangles: Ints) -> None:
    """Each ring vertex has an edge round and one onwards, and the foot has spokes. Each corner gets its edge."""
    count, quad, triangle = rings.starts[-1], 0, 0
    for tube in range(len(rings.sides)):
        sides, last = rings.sides[tube], rings.offsets[tube + 1] - 1
        for ring in range(rings.offsets[tube], last + 1):
            for side in range(sides):
                own, following = rings.starts[ring] + side, rings.starts[ring] + (side + 1 if side + 1 < sides else 0)
                edges[own, 0], edges[own, 1] = own, following
                edges[count + own, 0], edges[count + own, 1] = own, own + sides if ring < last else count + tube
                if ring < last:
                    quads[quad, 0], quads[quad, 1] = own, count + following
                    quads[quad, 2], quads[quad, 3] = own + sides, count + own
                    quad += 1
                else:
                    fan = triangles[triangle]
                    fan[0], fan[1], fan[2] = own, count + following, count + own
                    triangle += 1
    for side in range(rings.sides[0]):
        edges[2 * count + side, 0], edges[2 * count + side, 1] = side, count + len(rings.sides)
        fan = triangles[triangle + side]
        fan[0], fan[1], fan[2] = side, 2 * count + side, 2 * count + (side + 1) % rings.sides[0]
