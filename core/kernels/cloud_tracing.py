"""Branches through a cloud: from the farthest point that no wood explains yet, by the shortest path back to the wood.

Such a path runs over the bark. Where the points across it form a ring, the ring gives the axis and the radius.
"""

from math import sqrt
from typing import NamedTuple

from ..support.arrays import Array, Floats, Ints
from .cloud_grid import Cloud, claim
from .cloud_links import Links
from .geometry import closest_on_segment, cross
from .jit import helper, kernel

FREE = -1
SECTION_POINTS = 600  # the most that are fitted at once
_STEP = 1.6  # from node to node, in slacks
_SHORTEST, _FEWEST = 1.2, 2  # a twig has this length in slacks, and this many points on its path
_STRAY = 3.0  # in slacks: a point further than this from the one before it is no tip
_STOUTEST = 0.12  # a radius over the length beyond it
_RING_POINTS, _RING_INLIERS = 9, 0.72  # a ring has so many points, and this fraction of them lie on it
_RING_WIDTH = 0.2  # of the radius: how far from it they may lie
_NOISE = 0.35  # or this fraction of the slack, where that is more and the ring is no thinner
_WIDEST_ARC = 0.88  # the length of the mean of their directions; at this, they span about 100 degrees
_AGREEMENT = 1.35  # the factor within which a ring must agree with one nearby
_BARK_ROOM = 1.2  # bark is not round


class Paths(NamedTuple):
    """Each point's neighbours, and its shortest path to the foot."""

    links: Links
    previous: Ints
    along: Floats  # the length of that path
    farthest_first: Ints


class Skeleton(NamedTuple):
    """Nodes, parents first. A segment is named by the node that ends it."""

    points: Floats
    radii: Floats
    parents: Ints
    is_measured: Array  # whether a ring gave the radius


class Room(NamedTuple):
    owners: Ints  # (points,): the segment that explains each
    misses: Floats
    visits: Ints
    path: Ints
    section: Ints  # (SECTION_POINTS,)
    flat: Floats  # (SECTION_POINTS, 2): those points, seen along the path
    rings: Floats  # (points, 4): each node's ring, as its centre's offset and its radius


@helper
def _on_path(cloud: Cloud, paths: Paths, path: Ints, along: float) -> tuple[int, float, float, float]:
    """The nearer point of the path, which runs from the tip back, and the place at that length."""
    low, high = 0, len(path) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if paths.along[path[middle]] > along else (low, middle)
    far, near = path[low], path[high]
    t = min(max((along - paths.along[near]) / max(paths.along[far] - paths.along[near], 1e-300), 0.0), 1.0)
    a, b = cloud.points[near], cloud.points[far]
    x, y, z = a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1]), a[2] + t * (b[2] - a[2])
    return far if t > 0.5 else near, x, y, z


@helper
def _section(
    cloud: Cloud, paths: Paths, room: Room, seed: int, at: Floats, axes: tuple, depth: float, reach: float, visit: int
) -> int:
    """Flood the free points of a slab across the path. Returns how many `room.flat` has."""
    (tx, ty, tz), (ux, uy, uz), (vx, vy, vz) = axes
    room.section[0], room.visits[seed], count, done = seed, visit, 1, 0
    while done < count:
        point = room.section[done]
        x, y, z = cloud.points[point, 0] - at[0], cloud.points[point, 1] - at[1], cloud.points[point, 2] - at[2]
        room.flat[done, 0], room.flat[done, 1] = x * ux + y * uy + z * uz, x * vx + y * vy + z * vz
        done += 1
        for edge in range(paths.links.offsets[point], paths.links.near_ends[point]):
            other = paths.links.others[edge]
            if room.visits[other] != visit and room.owners[other] == FREE and count < SECTION_POINTS:
                room.visits[other] = visit
                x, y, z = cloud.points[other, 0] - at[0], cloud.points[other, 1] - at[1], cloud.points[other, 2] - at[2]
                if abs(x * tx + y * ty + z * tz) < depth and x * x + y * y + z * z < reach * reach:
                    room.section[count] = other
                    count += 1
    return count


@helper
def _ring(flat: Floats, count: int, slack: float) -> tuple[float, float, float]:
    """The centre and radius of the circle that most of the points lie on; the radius is 0 if there is none."""
    cx = cy = radius = 0.0
    for turn in range(4):  # an algebraic fit, in which points off the last circle count less and less
        total = sx = sy = sxx = sxy = syy = sxz = syz = sz = 0.0
        for k in range(count):
            x, y = flat[k, 0] - cx, flat[k, 1] - cy
            z = x * x + y * y
            weight = 1 / (1 + ((sqrt(z) - radius) / (_RING_WIDTH * radius)) ** 2) ** 2 if turn else 1.0
            total, sx, sy, sz = total + weight, sx + weight * x, sy + weight * y, sz + weight * z
            sxx, sxy, syy = sxx + weight * x * x, sxy + weight * x * y, syy + weight * y * y
            sxz, syz = sxz + weight * x * z, syz + weight * y * z
        xx, xy, yy = sxx - sx * sx / total, sxy - sx * sy / total, syy - sy * sy / total
        xz, yz, determinant = sxz - sx * sz / total, syz - sy * sz / total, xx * yy - xy * xy
        if not determinant > 1e-9 * (xx + yy) ** 2:
            return 0.0, 0.0, 0.0
        dx, dy = (xz * yy - yz * xy) / (2 * determinant), (yz * xx - xz * xy) / (2 * determinant)
        radius = sqrt(max((sz - 2 * (dx * sx + dy * sy)) / total + dx * dx + dy * dy, 1e-300))
        cx, cy = cx + dx, cy + dy
    on, sx, sy = 0, 0.0, 0.0
    for k in range(count):
        x, y = flat[k, 0] - cx, flat[k, 1] - cy
        distance = sqrt(x * x + y * y)
        if abs(distance - radius) < max(_RING_WIDTH * radius, min(_NOISE * slack, _NOISE * radius)):
            on, sx, sy = on + 1, sx + x / distance, sy + y / distance
    is_ring = on >= max(_RING_POINTS, _RING_INLIERS * count) and sqrt(sx * sx + sy * sy) < _WIDEST_ARC * on
    return cx, cy, radius if is_ring else 0.0


@helper
def _axes(x: float, y: float, z: float) -> tuple:
    """A unit vector along the given one, and two across."""
    size = sqrt(x * x + y * y + z * z)
    x, y, z = (x / size, y / size, z / size) if size > 0 else (0.0, 0.0, 1.0)
    ux, uy, uz = (0.0, -z, y) if abs(x) < 0.7 else (z, 0.0, -x)
    size = sqrt(ux * ux + uy * uy + uz * uz)
    ux, uy, uz = ux / size, uy / size, uz / size
    return (x, y, z), (ux, uy, uz), cross((x, y, z), (ux, uy, uz))


@helper
def _measure(
    cloud: Cloud, paths: Paths, room: Room, path: Ints, skeleton: Skeleton, nodes: range, widest: float, slack: float
) -> None:
    """Put the nodes along the path, each with the ring round it, or else in the middle of the points beside it."""
    start, end, last_radius = paths.along[path[-1]], paths.along[path[0]], 0.0
    is_trunk = nodes.start == 0
    for node in nodes:
        along = start + (end - start) * (node - nodes.start + (not is_trunk)) / (len(nodes) - is_trunk)
        at, ring = skeleton.points[node], room.rings[node]
        seed, at[0], at[1], at[2] = _on_path(cloud, paths, path, along)
        most = min(widest, _STOUTEST * (end - along) + slack)
        look = max(2 * _STEP * slack, 3 * (last_radius or most / 2))
        _, x0, y0, z0 = _on_path(cloud, paths, path, along - look)
        _, x1, y1, z1 = _on_path(cloud, paths, path, along + look)
        axes = _axes(x1 - x0, y1 - y0, z1 - z0)
        count = _section(cloud, paths, room, seed, at, axes, _STEP * slack * 0.7, 2 * most + slack, node)
        u, v, radius = _ring(room.flat, count, slack) if count >= _RING_POINTS else (0.0, 0.0, 0.0)
        if not 0 < radius < most:
            u = v = radius = 0.0
            near = 1
            for k in range(1, count):
                if room.flat[k, 0] ** 2 + room.flat[k, 1] ** 2 < (slack + 2 * last_radius) ** 2:
                    u, v, near = u + room.flat[k, 0], v + room.flat[k, 1], near + 1
            u, v = u / near, v / near
        for axis in range(3):
            ring[axis] = u * axes[1][axis] + v * axes[2][axis]
        ring[3], last_radius = radius, radius or last_radius * 0.8


@helper
def _settle(room: Room, skeleton: Skeleton, nodes: range, slack: float) -> None:
    """Believe the rings that others agree with. Between those, the axis and the radius are carried across."""
    rings = room.rings
    radii = skeleton.radii
    before = -1
    for node in nodes:
        agreeing = 0
        for other in range(max(node - 3, nodes.start), min(node + 4, nodes.stop)):
            agreeing += rings[node, 3] / _AGREEMENT < rings[other, 3] < rings[node, 3] * _AGREEMENT
        skeleton.is_measured[node], radii[node] = agreeing > 3, rings[node, 3] * (agreeing > 3)
        if agreeing > 3 or rings[node, 3] == 0:
            for axis in range(3):
                skeleton.points[node, axis] += rings[node, axis]
    for node in nodes:
        if skeleton.is_measured[node]:
            for between in range(before + 1 if before >= 0 else nodes.start, node):
                weight = (between - before) / (node - before) if before >= 0 else 1.0
                radii[between] = weight * radii[node] + (1 - weight) * radii[max(before, 0)]
                if before >= 0 and (node - before) * _STEP * slack < 8 * radii[node]:
                    for axis in range(3):
                        low, high = skeleton.points[before, axis], skeleton.points[node, axis]
                        skeleton.points[between, axis] = low + weight * (high - low)
            before = node
    for node in range(before + 1, nodes.stop if before >= 0 else 0):
        radii[node] = radii[before] * ((nodes.stop - 1 - node) / (nodes.stop - before)) ** 2


@kernel
def trace(cloud: Cloud, paths: Paths, room: Room, skeleton: Skeleton, slack: float) -> int:
    """Fill the skeleton, until each point is within `slack` of some bark or is stray. Returns the number of nodes."""
    count = 0
    for tip in paths.farthest_first:
        before = paths.previous[tip]
        if room.owners[tip] != FREE or before < 0 or paths.along[tip] - paths.along[before] > _STRAY * slack:
            continue
        size, point = 1, tip
        room.path[0] = tip
        while room.owners[point] == FREE and paths.previous[point] >= 0:
            point = room.path[size] = paths.previous[point]
            size += 1
        length, host = paths.along[tip] - paths.along[point], room.owners[point]
        nodes = range(count, count + int(length / (_STEP * slack)) + 1 + (count == 0))
        if length < _SHORTEST * slack or size <= _FEWEST or nodes.stop > len(skeleton.radii):
            continue
        if count and host == FREE:  # it comes from another side of the foot
            host = 0
        widest = max(_BARK_ROOM * skeleton.radii[host], slack) if count else length
        _measure(cloud, paths, room, room.path[:size], skeleton, nodes, widest, slack)
        _settle(room, skeleton, nodes, slack)
        if count and skeleton.parents[host] >= 0:
            above = skeleton.parents[host]
            fraction = closest_on_segment(cloud.points[point], skeleton.points[above], skeleton.points[host])[0]
            host = above if fraction < 0.8 else host  # rather too low, since branches fork forwards
        for node in nodes:
            parent = skeleton.parents[node] = node - 1 if node > count else host if count else -1
            if parent >= 0:
                radius = _BARK_ROOM * skeleton.radii[node]
                radii = _BARK_ROOM * skeleton.radii[parent] if node > count else radius, radius
                ends = skeleton.points[parent], skeleton.points[node]
                claim(cloud, ends, radii, slack, node, room.owners, room.misses)
        for point in room.path[: size - 1]:
            if room.owners[point] == FREE:
                step = int((paths.along[point] - paths.along[room.path[size - 1]]) / length * len(nodes))
                room.owners[point] = min(count + step, nodes.stop - 1)
        count = nodes.stop
    return count
