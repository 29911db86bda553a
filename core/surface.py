"""A triangle mesh made ready for a skeleton: seams welded, foliage taken out, holes closed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import limits
from .arrays import TINY, Bools, Floats, Ints, best_of_each, dot, norm, renumbering, sum_by
from .edges import components
from .errors import ArbormorphError, counted

_WELD_STEPS = 1 << 20  # vertices on one cell of a grid this fine are the same vertex


@dataclass(frozen=True, eq=False)
class Surface:
    vertices: Floats
    triangles: Ints

    @cached_property
    def _sides(self) -> tuple[Ints, Ints, Ints]:
        corners, following = self.triangles, self.triangles[:, [1, 2, 0]]
        keys = np.minimum(corners, following) * len(self.vertices) + np.maximum(corners, following)
        keys, sides, uses = np.unique(keys.ravel(), return_inverse=True, return_counts=True)
        return np.column_stack(np.divmod(keys, len(self.vertices))), sides.reshape(-1, 3), uses

    @property
    def edges(self) -> Ints:
        return self._sides[0]

    @property
    def triangle_edges(self) -> Ints:
        """(triangles, 3): the edge from each corner to the next."""
        return self._sides[1]

    @property
    def is_border(self) -> Bools:
        return self._sides[2] == 1

    @cached_property
    def pieces(self) -> Ints:
        """The connected piece of each vertex."""
        return components(self.edges, len(self.vertices))

    def only(self, triangles: Ints) -> "Surface":
        """These triangles, without the vertices that they do not use."""
        used = np.flatnonzero(np.bincount(triangles.ravel(), minlength=len(self.vertices)))
        return Surface(self.vertices[used], renumbering(used, len(self.vertices))[triangles])


def checked_surface(vertices: Floats, triangles: Ints) -> Surface:
    limits.check_size(len(vertices), limits.MESH_VERTICES, "vertices")
    if not (sound := (np.abs(vertices) < limits.COORDINATE).all(axis=1)).all():
        raise ArbormorphError(f"vertex {sound.argmin()} is NaN, infinite or huge. Repair or delete it.")
    if triangles.size and not 0 <= triangles.min() <= triangles.max() < len(vertices):
        raise ArbormorphError("a face names a vertex that does not exist. Export the mesh again.")
    return Surface(vertices, triangles).only(triangles)


def weld_map(surface: Surface) -> Ints:
    """The vertex that stands for each. Only border vertices are welded, so that tubes which merely touch stay apart."""
    border = np.unique(surface.edges[surface.is_border])
    low, extent = surface.vertices.min(axis=0), np.ptp(surface.vertices, axis=0).max()
    cells = np.rint((surface.vertices[border] - low) / max(extent, TINY) * _WELD_STEPS).astype(np.int64)
    _, first, same = np.unique(cells @ [1, 1 << 21, 1 << 42], return_index=True, return_inverse=True)
    new = np.arange(len(surface.vertices))
    new[border] = border[first[same]]
    return new


def _welded(surface: Surface) -> Surface:
    triangles = weld_map(surface)[surface.triangles]
    if np.array_equal(triangles, surface.triangles):
        return surface
    return surface.only(triangles[(triangles != triangles[:, [1, 2, 0]]).all(axis=1)])


def not_wood(surface: Surface) -> dict[str, Bools]:
    """The pieces to skip, by kind.

    A leaf card's faces all look one way. A lump of foliage is round, and fatter than any limb. A crumb, as a remesh
    leaves of a thin twig, is round and tiny.
    """
    count, owners = surface.pieces.max() + 1, surface.pieces[surface.triangles[:, 0]]
    centres = sum_by(surface.pieces, surface.vertices, count) / np.bincount(surface.pieces)[:, None]
    a, b, c = (surface.vertices[corners] - centres[owners] for corners in surface.triangles.T)
    normals = np.cross(b - a, c - a) / 2
    areas = norm(normals)
    area = np.maximum(np.bincount(owners, areas, count), 1e-100)
    weighted = normals / np.sqrt(np.maximum(areas, TINY))[:, None]
    spread = np.stack([sum_by(owners, weighted * column[:, None], count) for column in weighted.T], axis=1)
    cards = (np.linalg.eigvalsh(spread)[:, 2] > 0.85 * area) | (norm(sum_by(owners, normals, count)) > 0.5 * area)
    cards |= area < 1e-12 * area.max()
    thickness = 2 * np.abs(np.bincount(owners, dot(a, normals), count)) / 3 / area
    round_ = 9 * np.pi * thickness**2 / area > 0.1  # 1 for a sphere
    heights = surface.vertices[:, 2]
    lowest, highest = (heights[best_of_each(surface.pieces, sign * heights)] for sign in (1, -1))
    # A stout trunk is round too, and roots or hanging limbs may reach below it.
    is_post = (lowest < heights.min() + 0.3 * np.ptp(heights)) & (highest - lowest > 5 * thickness)
    grounded = is_post | (lowest == heights.min())
    limbs = thickness[~cards & (~round_ | grounded)]
    blobs = ~cards & round_ & ~grounded
    lumps = blobs & (thickness > 2 * limbs.max(initial=0)) & bool(len(limbs))
    crumbs = blobs & ~lumps & (area < 3e-4 * np.ptp(surface.vertices, axis=0).max() ** 2)
    return {"flat card": cards, "lump": lumps, "crumb": crumbs}


def wood_of(surface: Surface, notes: list[str]) -> Surface | None:
    """The closed surface of the branches alone, or None if there is none."""
    if len(surface.triangles):
        surface = _welded(surface)
    if not len(surface.triangles):
        return None
    kinds = not_wood(surface)
    notes += [f"Skipped {counted(int(found.sum()), kind)}: no wood." for kind, found in kinds.items() if found.any()]
    skipped = np.any(list(kinds.values()), axis=0)
    if skipped.all():
        return None
    if skipped.any():
        surface = surface.only(surface.triangles[~skipped[surface.pieces[surface.triangles[:, 0]]]])
    return _capped(surface)


def _capped(surface: Surface) -> Surface:
    border = surface.edges[surface.is_border]
    if not len(border):
        return surface
    holes = np.unique(components(border, len(surface.vertices))[border[:, 0]], return_inverse=True)[1]
    ends = surface.vertices[border]
    lengths = np.maximum(norm(ends[:, 0] - ends[:, 1]), 1e-100)
    centres = (
        sum_by(holes, ends.mean(axis=1) * lengths[:, None], holes.max() + 1) / np.bincount(holes, lengths)[:, None]
    )
    fans = np.column_stack([border, len(surface.vertices) + holes])
    return Surface(np.vstack([surface.vertices, centres]), np.vstack([surface.triangles, fans]))
