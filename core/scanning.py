"""Cameras, and point clouds as a laser scanner would see a tree."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Floats, Ints, norm, unit
from .kernels.rays import cast_rays
from .tree import Tree

_FINEST_SCAN = 3000  # rays along a side


@dataclass(frozen=True, eq=False)
class View:
    """A pinhole with a square picture. `axes` are right, down and ahead; `zoom` is focal length over side."""

    eye: Floats
    axes: Floats
    zoom: float

    @staticmethod
    def of(tree: Tree, azimuth: float, elevation: float, margin: float = 1.04) -> "View":
        """From three times the tree's radius away, with all of it in the picture."""
        centre = (tree.points.min(axis=0) + tree.points.max(axis=0)) / 2
        ahead = -np.array([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
        right = unit(np.cross(ahead, (0, 0, 1)))
        eye = centre - 3 * (norm(tree.points - centre) + tree.radii).max() * ahead
        axes = np.array([right, np.cross(ahead, right), ahead])
        seen = np.einsum("nj,ij->ni", tree.points - eye, axes)
        return View(
            eye, axes, float(0.5 / margin / ((np.abs(seen[:, :2]).max(axis=1) + tree.radii) / seen[:, 2]).max())
        )

    def cast(self, tree: Tree, size: int) -> tuple[Floats, Ints]:
        """For each pixel: the depth, infinite where there is no wood, and the segment that is hit."""
        depths, hits = np.full((size, size), np.inf), np.full((size, size), -1)
        seen = np.einsum("nj,ij->ni", tree.points - self.eye, self.axes, order="C")
        cast_rays(seen, tree.radii.copy(), np.flatnonzero(tree.steps[1:]), self.zoom * size, depths, hits)
        return depths, hits

    def camera(self, size: int) -> dict[str, Any]:
        """In OpenCV's convention: pixel (0, 0) is the centre of the top left pixel."""
        focal, middle = self.zoom * size, (size - 1) / 2
        return {
            "width": size,
            "height": size,
            "intrinsics": [[focal, 0, middle], [0, focal, middle], [0, 0, 1]],
            "world_to_camera": [*np.column_stack([self.axes, -self.axes @ self.eye]).tolist(), [0, 0, 0, 1]],
        }


def scan(tree: Tree, random: np.random.Generator, count: int, scanners: int, noise: float) -> tuple[Floats, Ints]:
    """`count` points on the bark in sight, and the branch of each. Range `noise` is a share of the height."""
    turn = random.uniform(0, 2 * np.pi)
    views = [View.of(tree, turn + 2 * np.pi * k / scanners, -0.15) for k in range(scanners)]
    size = int(np.clip(np.sqrt(12 * count / scanners), 32, _FINEST_SCAN))
    while True:
        casts = [view.cast(tree, size) for view in views]
        found = sum(int((hits >= 0).sum()) for _, hits in casts)
        if found >= count or size == _FINEST_SCAN:
            break
        size = min(int(size * np.clip(1.1 * np.sqrt(count / max(found, 1)), 1.2, 4)), _FINEST_SCAN)
    points, segments = [], []
    for view, (depths, hits) in zip(views, casts, strict=True):
        rows, columns = np.nonzero(hits >= 0)
        across = (np.column_stack([columns, rows]) - (size - 1) / 2) / (view.zoom * size)
        rays = np.einsum("ni,ij->nj", np.column_stack([across, np.ones(len(rows))]), view.axes)
        errors = noise * tree.height * random.standard_normal(len(rows)) / norm(rays)
        points.append(view.eye + rays * (depths[rows, columns] + errors)[:, None])
        segments.append(hits[rows, columns])
    kept = np.sort(random.permutation(found)[:count])
    return np.vstack(points)[kept], tree.owners[np.concatenate(segments)[kept]]
