"""A tree with ever fewer triangles, which are spent where they keep most of its silhouette from all sides.

Each step collapses edges of the wood, or collapses edges of the foliage, or prunes twigs and leaves: whichever costs
the silhouette least for each triangle. The leaves that stay then grow and shift into the gaps.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..kernels.collapses import WeldedMesh
from ..kernels.silhouettes import ADD, REMOVE, TEST, Islands, Views, draw_islands, refit_islands
from ..support import tasks
from ..support.arrays import TINY, Bools, Floats, Ints, bounds_of, evenly_mixed, indices, norm, offsets_of, sum_by, unit
from ..trees import hierarchy
from ..trees.graphs import sorted_by
from ..trees.mesh import Material, Mesh, triangle_areas
from ..trees.tree import Tree
from .collapsing import FINEST_ERROR, collapsed, is_foliage, mesh_of, uvs_of, weld, with_triangles
from .vertex_binding import branch_ids_of, branch_indices

Cutouts = Mapping[Material, Floats]  # the opacity of see-through materials over their UVs, in rows from the bottom
_TEXELS = 128
_MOST_OPAQUE = 0.95  # so that an island can be taken out of a view again
_STEEPEST = 0.8  # the sine of the highest view; most are low, as cameras are
_FEWEST_VIEWS = 8
_BARE_VIEWS = 0.04  # the fraction of further views without foliage, which keep the limbs that a crown mostly hides
_STEP = 0.22  # of the triangles that a step could take
_GROWTH, _SHIFT = 1.14, 0.12  # what a leaf tries at a time; the shift is in its own sizes
_LARGEST = 2.0  # times the scale at which the leaves that stay would have the area of all
_AREA_WEIGHT = 0.0015  # the weight of leaf area where the silhouette does not show it, so that the crown stays deep
_SLACK = 1.5  # a leaf stays after all if pruning its neighbours has raised its gain by more than this factor
_BAND, _MOST_BANDS = 50_000, 4  # the fewest triangles that a thread draws, and the most threads


class Quality(NamedTuple):
    """How finely the silhouettes are sampled."""

    pixels: int  # across the bounding sphere
    views: int
    triangles: int  # in all views together: a heavy tree gets fewer views
    refits: int  # final rounds in which leaves are only moved and scaled


THOROUGH, QUICK = Quality(150, 40, 1_000_000, 3), Quality(64, 12, 150_000, 1)


class Simplifier:
    """`mesh` has Arbormorph's attributes, which tell its foliage and the branches of `tree`."""

    def __init__(self, mesh: Mesh, tree: Tree, cutouts: Cutouts, quality: Quality = THOROUGH) -> None:
        self._mesh, self._parents, self._quality = mesh, tree.parents, quality
        self._middle = bounds_of(mesh.vertices).mean(axis=0)
        self._size = max(2 * norm(mesh.vertices - self._middle).max(), TINY)
        welded, self._firsts = weld(mesh, (mesh.vertices - self._middle) / self._size)
        islands, count = welded.islands, len(welded.counts)
        self._box = bounds_of(welded.points)
        self._leafy = np.bincount(islands, is_foliage(mesh)[self._firsts], count) > 0
        self._centres = sum_by(islands, welded.points, count) / np.bincount(islands)[:, None]
        self._bounds = np.zeros((2, count, 3))  # each island's box, from its centre
        for axis, spokes in enumerate((welded.points - self._centres.take(islands, axis=0)).T):
            np.minimum.at(self._bounds[0, :, axis], islands, spokes)
            np.maximum.at(self._bounds[1, :, axis], islands, spokes)
        self._areas = np.bincount(
            islands[welded.triangles[:, 0]], triangle_areas(welded.points, welded.triangles), count
        )
        self._poses = np.column_stack([self._centres, np.ones(count)])
        self._branches = branch_indices(branch_ids_of(tree), mesh.layers["branch_id"].values)[self._firsts]
        self._uvs, self._random = uvs_of(mesh) * _TEXELS, np.random.default_rng(0)

        views = int(np.clip(quality.triangles // max(len(welded.triangles), 1), _FEWEST_VIEWS, quality.views))
        bare = int(np.ceil(_BARE_VIEWS * views))
        self._view_counts = np.where(self._leafy, views, views + bare).astype(np.int64)
        transmittance = np.ones((views + bare, quality.pixels, quality.pixels))
        axes = quality.pixels * np.vstack([_directions(views), _directions(bare)])
        self._views = Views(axes, transmittance, transmittance.copy(), self._opacities(welded, cutouts))
        self._welded, self._geometry, self._gains = welded, self._geometry_of(welded), np.zeros(count)
        self._draw(self._geometry, welded.counts > 0, ADD)
        self._views.target[:] = transmittance
        self._draw(self._geometry, welded.counts > 0, REMOVE, ADD, gains=self._gains)
        self._area_weight = _AREA_WEIGHT * views * quality.pixels**2
        # For the wood and for the foliage: the error reached, and what a triangle cost when last collapsed.
        self._errors, self._rates = [FINEST_ERROR] * 2, [-np.inf] * 2

    def __len__(self) -> int:
        return len(self._welded.triangles)

    def within(self, budget: int) -> tuple[Mesh, Ints] | None:
        """The tree in at most so many triangles, and the original of each vertex. None if a trunk needs more."""
        start = len(self)
        while len(self) > budget:
            tasks.checkpoint((start - len(self)) / (start - budget))
            if not self._step(len(self) - budget):
                return None
        for _ in range(self._quality.refits):
            self._refit_leaves()
        poses, centres = self._poses[self._welded.islands], self._centres[self._welded.islands]
        places = (poses[:, :3] + poses[:, 3:] * (self._welded.points - centres)).clip(*self._box)
        return mesh_of(self._welded, self._middle + self._size * places, self._mesh, self._firsts)

    def _step(self, excess: int) -> bool:
        counts = self._welded.counts
        rates = self._pruning_rates()
        order = np.flatnonzero(rates < np.inf)
        order = order[np.argsort(rates[order], kind="stable")]
        wanted = min(excess, _STEP * counts[order].sum())
        order = order[: np.searchsorted(np.cumsum(counts[order]), wanted) + 1]
        rate = float(np.average(rates[order], weights=counts[order])) if len(order) else np.inf
        for group in np.argsort(self._rates):
            if self._rates[group] < rate and self._collapse(int(group), excess, rate):
                return True
        if len(order):
            self._prune(order, rates)
        return len(order) > 0

    def _collapse(self, group: int, excess: int, highest_rate: float) -> bool:
        """Make the wood (0) or the foliage (1) coarser, unless a triangle of it costs more than that."""
        counts = self._welded.counts
        islands = (self._leafy == group) & (counts > 2)
        wanted = min(excess, int(np.ceil(_STEP * counts[islands].sum())))
        welded, error = collapsed(self._welded, islands, wanted, self._errors[group])
        if len(welded.triangles) == len(self):
            self._rates[group] = np.inf
            return False
        changed = welded.counts != counts
        geometry = self._geometry_of(welded)
        before = self._views.transmittance.copy()
        gain = self._draw(self._geometry, changed, REMOVE) + self._draw(geometry, changed, ADD)
        self._rates[group] = -gain / (len(self) - len(welded.triangles))
        if self._rates[group] > highest_rate:
            self._views.transmittance[:] = before
            return False
        self._welded, self._geometry, self._errors[group] = welded, geometry, error
        return True

    def _pruning_rates(self) -> Floats:
        """The error of pruning each island, per triangle. A branch goes after its descendants, and the trunk never."""
        counts, islands = self._welded.counts, self._welded.islands
        rates = (self._gains + self._area_gains()) / np.maximum(counts, 1)
        wood = np.flatnonzero((~self._leafy & (counts > 0))[islands])
        if len(wood):
            of_branches = np.full(len(self._parents), -np.inf)
            np.maximum.at(of_branches, self._branches[wood], rates[islands[wood]])
            carried = np.full(len(self._parents), -np.inf)  # by each branch's children
            np.maximum.at(carried, self._parents[1:], hierarchy.max_of_subtree(self._parents, of_branches)[1:])
            depths = hierarchy.depths_of(self._parents)
            carried += 1e-9 * (depths.max() + 1 - depths)  # so that a parent does not tie with its child
            np.maximum.at(rates, islands[wood], carried[self._branches[wood]])
        lowest = islands[wood[self._branches[wood] == self._branches[wood].min()]] if len(wood) else islands
        rates[lowest[(self._areas * (counts > 0))[lowest].argmax()]] = np.inf
        return np.where(counts > 0, rates, np.inf)

    def _area_gains(self) -> Floats:
        return self._area_weight * self._areas * self._poses[:, 3] ** 2

    def _prune(self, order: Ints, rates: Floats) -> None:
        counts = self._welded.counts.copy()
        highest = rates[order[-1]] + (_SLACK - 1) * abs(rates[order[-1]])
        cutoffs = np.where(self._leafy[order], highest * counts[order] - self._area_gains()[order], np.inf)
        cutoffs[0] = np.inf
        self._refit(order, np.empty((len(order), 0, 4)), np.empty((len(order), 0)), cutoffs)
        gone = order[self._gains[order] < cutoffs]
        counts[gone] = 0
        self._welded = with_triangles(self._welded, counts[self._welded.islands[self._welded.triangles[:, 0]]] > 0)
        self._welded = self._welded._replace(counts=counts)  # the geometry can stay: what is gone is never drawn
        if self._leafy[gone].any():
            self._refit_leaves()
        self._draw(self._geometry, ~self._leafy & (counts > 0), REMOVE, ADD, gains=self._gains)

    def _refit_leaves(self) -> None:
        """Each leaf tries to be larger, smaller and a little aside, inside the full tree's box."""
        leaves = np.flatnonzero(self._leafy & (self._welded.counts > 0))
        areas, whole = self._areas[leaves], self._areas[self._leafy].sum()
        trials = np.repeat(self._poses[leaves, None], 4, axis=1)
        scales = trials[:, :, 3]
        aside = _SHIFT * np.sqrt(areas)[:, None] * scales[:, :1] * unit(self._random.normal(size=(len(leaves), 3)))
        scales[:, 1] *= _GROWTH
        scales[:, 3] = np.maximum(scales[:, 3] / _GROWTH, 1)
        trials[:, 2, :3] += aside
        trials[:, 3, :3] -= aside
        low, high = (trials[..., :3] + scales[..., None] * bound[leaves, None] for bound in self._bounds)
        trials[..., :3] += np.maximum(self._box[0] - low, 0) - np.maximum(high - self._box[1], 0)
        even = np.sqrt(whole / max(areas.sum(), TINY))
        bonuses = self._area_weight * areas[:, None] * np.minimum(scales, even) ** 2
        too_large = (scales > 1 + _LARGEST * (even - 1)) | (high - low > self._box[1] - self._box[0]).any(axis=2)
        bonuses[:, 1:][too_large[:, 1:] & (scales[:, 1:] > scales[:, :1])] = -np.inf
        self._refit(leaves, trials, bonuses, np.full(len(leaves), -np.inf))

    def _refit(self, islands: Ints, trials: Floats, bonuses: Floats, cutoffs: Floats) -> None:
        actions = np.array([REMOVE, TEST, ADD], np.int64)

        def refit(views: Views, rows: Ints) -> None:
            choices = trials[rows], bonuses[rows], cutoffs[rows]
            refit_islands(
                views, self._geometry, islands[rows].astype(np.int64), self._poses, *choices, actions, self._gains
            )

        self._in_bands(refit, islands)

    def _draw(self, geometry: Islands, islands: Bools, *actions: int, gains: Floats | None = None) -> float:
        gains = np.zeros(len(islands)) if gains is None else gains
        chosen = np.flatnonzero(islands).astype(np.int64)
        steps = np.array(actions, np.int64)
        self._in_bands(
            lambda views, rows: draw_islands(views, geometry, chosen[rows], self._poses, steps, gains), chosen
        )
        return float(gains[chosen].sum())

    def _in_bands(self, work: Callable[[Views, Ints], None], islands: Ints) -> None:
        """Call `work` with rows of `islands`. Many triangles are shared out by height, since most views are level."""
        counts = self._welded.counts[islands]
        count = min(counts.sum() // _BAND, _MOST_BANDS)
        if count < 2:
            work(self._views, indices(len(islands)))
            return
        order = np.argsort(self._centres[islands, 2], kind="stable")
        bands = np.split(order, np.searchsorted(np.cumsum(counts[order]), counts.sum() * np.arange(1, count) / count))
        before = self._views.transmittance
        copies = [self._views._replace(transmittance=before.copy()) for _ in bands]
        tasks.quietly_in_parallel(lambda band: work(copies[band], np.sort(bands[band])), range(count))
        # Transmittances multiply, so their logarithms add.
        first, *others = (np.log(each.transmittance.clip(TINY)) for each in (self._views, *copies))
        before[:] = np.exp(np.minimum(sum(others) - (count - 1) * first, 0))

    def _geometry_of(self, welded: WeldedMesh) -> Islands:
        owners = welded.islands[welded.triangles[:, 0]]
        order = sorted_by(owners)[0]
        corners = welded.corners.take(order, axis=0)
        spokes = welded.points - self._centres.take(welded.islands, axis=0)
        geometry = np.empty((len(order), 3, 5))
        triangles = welded.triangles.take(order, axis=0)

        def fill(rows: slice) -> None:
            geometry[rows, :, :3] = spokes.take(triangles[rows], axis=0)
            geometry[rows, :, 3:] = self._uvs.take(corners[rows], axis=0)

        tasks.in_blocks(fill, len(order))
        materials = self._mesh.face_materials[self._mesh.corner_faces[corners[:, 0]]].astype(np.int64, copy=False)
        return Islands(geometry, materials, offsets_of(welded.counts), self._view_counts)

    def _opacities(self, welded: WeldedMesh, cutouts: Cutouts) -> Floats:
        """Of each material, blurred to the size of a pixel."""
        opacities = np.ones((len(self._mesh.materials), _TEXELS, _TEXELS))
        slots = self._mesh.face_materials[self._mesh.corner_faces[welded.corners[:, 0]]]
        for slot, material in enumerate(self._mesh.materials):
            if material in cutouts and self._mesh.uv_map and (own := slots == slot).any():
                pixels = triangle_areas(welded.points, welded.triangles[own]).sum() * self._quality.pixels**2
                uvs = self._uvs[welded.corners[own]]
                texels = np.abs(np.linalg.det(uvs[:, 1:] - uvs[:, :1])).sum() / 2
                rows, columns = (indices(_TEXELS) * side // _TEXELS for side in cutouts[material].shape)
                width = int(np.clip(np.sqrt(texels / max(pixels, 1)), 1, _TEXELS))
                opacities[slot] = ndimage.uniform_filter(cutouts[material][rows][:, columns], width, mode="wrap")
        return _MOST_OPAQUE * opacities.clip(0, 1)


def _directions(count: int) -> Floats:
    """(count, 2, 3): right and up for views from all round. A view from behind would have the same silhouette."""
    turns = 2 * np.pi * evenly_mixed(count + 1)[1:]
    sines = _STEEPEST * ((indices(count) + 0.5) / count) ** 2
    right = np.column_stack([np.cos(turns), np.sin(turns), np.zeros(count)])
    up = np.column_stack([-np.sin(turns) * sines, np.cos(turns) * sines, np.sqrt(1 - sines**2)])
    return np.stack([right, up], axis=1)
