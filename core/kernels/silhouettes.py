"""A rasterizer for a tree's silhouettes, to which islands (connected components) are added and from which they are
removed, one by one."""

from math import ceil, floor, inf
from typing import NamedTuple

from ..support.arrays import Floats, Ints
from .jit import helper, kernel

TEST, ADD, REMOVE = 0, 1, -1


class Views(NamedTuple):
    axes: Floats  # (views, 2, 3): from a place to its column and row, counted from the middle
    transmittance: Floats  # (views, size, size): the fraction of light that passes the tree
    target: Floats  # the same for the full tree
    cutouts: Floats  # (materials, size, size): opacity below 1; the size is a power of two


class Islands(NamedTuple):
    """Triangles, sorted by island."""

    corners: Floats  # (triangles, 3, 5): the place, from the island's centre, and the texel
    materials: Ints
    offsets: Ints
    view_counts: Ints  # each island shows in so many of the first views


@helper
def _draw(views: Views, geometry: Islands, island: int, pose: Floats, action: int) -> float:
    """By how much the squared error falls. A pose is the centre and the scale."""
    axes, transmittance, target, cutouts = views
    size, wrap, scale, gain = target.shape[1], cutouts.shape[1] - 1, pose[3], 0.0
    for view in range(geometry.view_counts[island]):
        rx, ry, rz = axes[view, 0, 0], axes[view, 0, 1], axes[view, 0, 2]
        ux, uy, uz = axes[view, 1, 0], axes[view, 1, 1], axes[view, 1, 2]
        x, y = rx * pose[0] + ry * pose[1] + rz * pose[2], ux * pose[0] + uy * pose[1] + uz * pose[2]
        x, y = x + size / 2, y + size / 2
        for triangle in range(geometry.offsets[island], geometry.offsets[island + 1]):
            t, material = geometry.corners[triangle], geometry.materials[triangle]
            ax = x + scale * (rx * t[0, 0] + ry * t[0, 1] + rz * t[0, 2])
            bx = x + scale * (rx * t[1, 0] + ry * t[1, 1] + rz * t[1, 2])
            cx = x + scale * (rx * t[2, 0] + ry * t[2, 1] + rz * t[2, 2])
            left, right = max(ceil(min(ax, bx, cx)), 0), min(floor(max(ax, bx, cx)) + 1, size)
            if left >= right:
                continue
            ay = y + scale * (ux * t[0, 0] + uy * t[0, 1] + uz * t[0, 2])
            by = y + scale * (ux * t[1, 0] + uy * t[1, 1] + uz * t[1, 2])
            cy = y + scale * (ux * t[2, 0] + uy * t[2, 1] + uz * t[2, 2])
            area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
            if area == 0:
                continue
            b_x, b_y, c_x, c_y = (cy - ay) / area, (ax - cx) / area, (ay - by) / area, (bx - ax) / area
            for row in range(max(ceil(min(ay, by, cy)), 0), min(floor(max(ay, by, cy)) + 1, size)):
                for column in range(left, right):
                    wb, wc = (column - ax) * b_x + (row - ay) * b_y, (column - ax) * c_x + (row - ay) * c_y
                    if min(wb, wc, 1 - wb - wc) < 0:
                        continue
                    u = floor(t[0, 3] + wb * (t[1, 3] - t[0, 3]) + wc * (t[2, 3] - t[0, 3])) & wrap
                    v = floor(t[0, 4] + wb * (t[1, 4] - t[0, 4]) + wc * (t[2, 4] - t[0, 4])) & wrap
                    clear, before = 1 - cutouts[material, v, u], transmittance[view, row, column]
                    after = before / clear if action == REMOVE else before * clear
                    gain += (before - after) * (before + after - 2 * target[view, row, column])
                    if action != TEST:
                        transmittance[view, row, column] = after
    return gain


@kernel
def draw_islands(views: Views, geometry: Islands, islands: Ints, poses: Floats, actions: Ints, gains: Floats) -> None:
    """Do each of the actions to each island. `gains` gets the last one's."""
    for island in islands:
        for action in actions:
            gains[island] = _draw(views, geometry, island, poses[island], action)


@kernel
def refit_islands(
    views: Views, geometry: Islands, islands: Ints, poses: Floats, trials: Floats, bonuses: Floats, cutoffs: Floats,
    actions: Ints, gains: Floats,
) -> None:  # fmt: skip
    """Give each island in turn the best of its (islands, k, 4) trial poses. `gains` gets the fall in error.

    One that gains less than its cutoff is left out. `actions` is REMOVE, TEST and ADD.
    """
    remove, test, add = actions[0], actions[1], actions[2]  # as constants, each would compile `_draw` anew
    for index, island in enumerate(islands):
        gains[island] = -_draw(views, geometry, island, poses[island], remove)
        if gains[island] < cutoffs[index]:
            continue
        best = -inf
        for k in range(trials.shape[1]):
            if bonuses[index, k] > -inf:
                gain = _draw(views, geometry, island, trials[index, k], test) + bonuses[index, k]
                if gain > best:
                    best = gain
                    for axis in range(4):
                        poses[island, axis] = trials[index, k, axis]
        gains[island] = max(_draw(views, geometry, island, poses[island], add), cutoffs[index])
