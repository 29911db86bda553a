"""Cameras, and point clouds as a laser scanner would see a tree."""

from dataclasses import dataclass

import numpy as np

from ..kernels.rays import cast_at_triangles, cast_rays
from ..support.arrays import Floats, Ints, norm, unit
from ..trees.mesh import Mesh
from ..trees.tree import Tree
from .vertex_binding import binding_on, branch_ids_of, branch_indices

_COARSEST_SCAN, _FINEST_SCAN = 32, 3000  # rays along a side
_SCANNER_ELEVATION = -0.15  # radians: a scanner stands on the ground, and looks up
_RAYS_A_HIT = 12  # a first guess, since most rays pass between the branches
_SPARE, _REFINEMENT = 1.1, (1.2, 4)  # a scan with too few hits is repeated a little finer than seems needed


@dataclass(frozen=True, eq=False)
class View:
    """A pinhole with a square picture. `axes` are right, down and ahead; `zoom` is focal length over side."""

    eye: Floats
    axes: Floats
    zoom: float

    @staticmethod
    def of(tree: Tree, azimuth: float, elevation: float, margin: float = 1.04, own: Mesh | None = None) -> "View":
        """From three times the tree's radius away, with all of it in the picture; or all of its `own` surface."""
        points, radii = (own.vertices, 0.0) if own else (tree.points, tree.radii)
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        ahead = -np.array([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
        right = unit(np.cross(ahead, (0, 0, 1)))
        eye = centre - 3 * (norm(points - centre) + radii).max() * ahead
        axes = np.array([right, np.cross(ahead, right), ahead])
        seen = np.einsum("nj,ij->ni", points - eye, axes)
        return View(eye, axes, float(0.5 / margin / ((np.abs(seen[:, :2]).max(axis=1) + radii) / seen[:, 2]).max()))

    def cast(self, tree: Tree, size: int, own: Mesh | None = None) -> tuple[Floats, Ints]:
        """For each pixel: the depth, infinite where there is no wood, and the segment or `own` triangle that is hit."""
        depths, hits = np.full((size, size), np.inf), np.full((size, size), -1, np.int64)
        if own:
            seen = np.einsum("nj,ij->ni", own.vertices - self.eye, self.axes, order="C")
            cast_at_triangles(seen, own.triangles, self.zoom * size, depths, hits)
            return depths, hits
        seen = np.einsum("nj,ij->ni", tree.points - self.eye, self.axes, order="C")
        cast_rays(seen, tree.radii.copy(), np.flatnonzero(tree.steps[1:]), self.zoom * size, depths, hits)
        return depths, hits

    def camera(self, size: int) -> dict[str, int | list[list[float]]]:
        """In OpenCV's convention: pixel (0, 0) is the centre of the top left pixel."""
        focal, middle = self.zoom * size, (size - 1) / 2
        return {
            "width": size,
            "height": size,
            "intrinsics": [[focal, 0, middle], [0, focal, middle], [0, 0, 1]],
            "world_to_camera": [*np.column_stack([self.axes, -self.axes @ self.eye]).tolist(), [0, 0, 0, 1]],
        }


def scan(
    tree: Tree, random: np.random.Generator, count: int, scanners: int, noise: float, own: Mesh | None = None
) -> tuple[Floats, Ints]:
    """`count` points on the bark in sight, and the branch of each. Range `noise` is a fraction of the height.

    The bark is the tree's `own` surface, where that is given.
    """
    turn = random.uniform(0, 2 * np.pi)
    views = [View.of(tree, turn + 2 * np.pi * k / scanners, _SCANNER_ELEVATION, own=own) for k in range(scanners)]
    size = int(np.clip(np.sqrt(_RAYS_A_HIT * count / scanners), _COARSEST_SCAN, _FINEST_SCAN))
    while True:
        casts = [view.cast(tree, size, own) for view in views]
        found = sum(int((hits >= 0).sum()) for _, hits in casts)
        if found >= count or size == _FINEST_SCAN:
            break
        finer = np.clip(_SPARE * np.sqrt(count / max(found, 1)), *_REFINEMENT)  # hits grow with the side squared
        size = min(int(size * finer), _FINEST_SCAN)
    points, segments = [], []
    for view, (depths, hits) in zip(views, casts, strict=True):
        rows, columns = np.nonzero(hits >= 0)
        across = (np.column_stack([columns, rows]) - (size - 1) / 2) / (view.zoom * size)
        rays = np.einsum("ni,ij->nj", np.column_stack([across, np.ones(len(rows))]), view.axes)
        errors = noise * tree.height * random.standard_normal(len(rows)) / norm(rays)
        points.append(view.eye + rays * (depths[rows, columns] + errors)[:, None])
        segments.append(hits[rows, columns])
    kept = np.sort(random.permutation(found)[:count])
    hit = np.concatenate(segments)[kept]
    if own is None:
        return np.vstack(points)[kept], tree.owners[hit]
    return np.vstack(points)[kept], branch_indices(
        branch_ids_of(tree), binding_on(own).branch_ids[own.triangles[hit, 0]]
    )
