"""An orthographic rasteriser with a depth buffer and alpha testing."""

from math import ceil, floor
from typing import NamedTuple

from ..support.arrays import Floats, Ints
from .jit import kernel


class Surface(NamedTuple):
    triangles: Ints
    materials: Ints  # of each triangle
    uvs: Floats  # (vertices, 2), with V down
    values: Floats  # (vertices, 7): a factor on the colour, the normal, and one more number
    textures: Floats  # (materials, side, side, 4). A texel with an alpha below a half is a hole.


@kernel
def rasterise(points: Floats, surface: Surface, depths: Floats, picture: Floats) -> None:
    """Draw into (rows, columns) `depths`, infinite on entry, and (rows, columns, 7) `picture`.

    `points` are (vertices, 3): a column, a row and a depth.
    """
    side = surface.textures.shape[1]
    uvs, values = surface.uvs, surface.values
    for triangle in range(len(surface.triangles)):
        a, b, c = surface.triangles[triangle, 0], surface.triangles[triangle, 1], surface.triangles[triangle, 2]
        ax, ay, bx, by, cx, cy = points[a, 0], points[a, 1], points[b, 0], points[b, 1], points[c, 0], points[c, 1]
        area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        if area == 0:
            continue
        material = surface.materials[triangle]
        for row in range(max(ceil(min(ay, by, cy)), 0), min(floor(max(ay, by, cy)) + 1, depths.shape[0])):
            for column in range(max(ceil(min(ax, bx, cx)), 0), min(floor(max(ax, bx, cx)) + 1, depths.shape[1])):
                of_b = ((column - ax) * (cy - ay) - (row - ay) * (cx - ax)) / area
                of_c = ((bx - ax) * (row - ay) - (by - ay) * (column - ax)) / area
                of_a = 1 - of_b - of_c
                depth = of_a * points[a, 2] + of_b * points[b, 2] + of_c * points[c, 2]
                if min(of_a, of_b, of_c) < 0 or depth >= depths[row, column]:
                    continue
                u = floor((of_a * uvs[a, 0] + of_b * uvs[b, 0] + of_c * uvs[c, 0]) * side) % side
                v = floor((of_a * uvs[a, 1] + of_b * uvs[b, 1] + of_c * uvs[c, 1]) * side) % side
                if surface.textures[material, v, u, 3] < 0.5:
                    continue
                depths[row, column] = depth
                for part in range(7):
                    value = of_a * values[a, part] + of_b * values[b, part] + of_c * values[c, part]
                    picture[row, column, part] = value * surface.textures[material, v, u, part] if part < 3 else value


@kernel
def gather_samples(depths: Floats, picture: Floats, axes: Floats, frame: Floats) -> None:
    """Sum blocks of 2 by 2 into the (rows, columns, 8) `frame`, whose last number counts the samples that are covered.

    Normals are taken along the (3, 3) `axes`, and those that face away are turned round.
    """
    for row in range(depths.shape[0]):
        for column in range(depths.shape[1]):
            if depths[row, column] > 1e30:
                continue
            x, y, z = picture[row, column, 3], picture[row, column, 4], picture[row, column, 5]
            sign = 1 if x * axes[2, 0] + y * axes[2, 1] + z * axes[2, 2] >= 0 else -1
            for part in range(3):
                frame[row // 2, column // 2, part] += picture[row, column, part]
                frame[row // 2, column // 2, 3 + part] += sign * (
                    x * axes[part, 0] + y * axes[part, 1] + z * axes[part, 2]
                )
            frame[row // 2, column // 2, 6] += picture[row, column, 6]
            frame[row // 2, column // 2, 7] += 1
