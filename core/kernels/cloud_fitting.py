"""Move a skeleton's nodes and radii, so that its bark runs through the points of a cloud."""

from math import inf, sqrt

from ..support.arrays import Array, Floats, Ints
from .cloud_grid import Cloud, claim
from .geometry import closest_on_segment
from .jit import kernel

_SOFTNESS = 0.3  # of the slack: a point this far off the bark counts half


@kernel
def weigh_points(
    cloud: Cloud, nodes: tuple[Floats, Floats, Ints, Array], slack: float, room: tuple[Ints, Floats], sums: Floats
) -> None:
    """Each node's normal equations for a step of its place and radius, (nodes, 4, 5), from the points nearest to it.

    `nodes` is their points, radii and parents, and whether each continues its parent's branch.
    """
    (points, radii, parents, continues), (owners, misses) = nodes, room
    for point in range(len(owners)):
        owners[point], misses[point] = -1, inf
    for node in range(1, len(parents)):
        first = radii[parents[node] if continues[node] else node]
        claim(cloud, (points[parents[node]], points[node]), (first, radii[node]), slack, node, owners, misses)
    for point in range(len(owners)):
        node = owners[point]
        if node < 0:
            continue
        parent = parents[node] if continues[node] else node
        fraction, x, y, z = closest_on_segment(cloud.points[point], points[parents[node]], points[node])
        distance = max(sqrt(x * x + y * y + z * z), 1e-300)
        miss = distance - radii[parent] - fraction * (radii[node] - radii[parent])
        row, weight = (x / distance, y / distance, z / distance, 1.0, miss), 1 / (1 + (miss / (_SOFTNESS * slack)) ** 2)
        for end, part in ((node, fraction * weight), (parent, (1 - fraction) * weight * continues[node])):
            for i in range(4):
                for j in range(5):
                    sums[end, i, j] += part * row[i] * row[j]
