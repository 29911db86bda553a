"""How much light a tree has, and the crown that it grows in it."""

import numpy as np
from scipy.spatial import cKDTree

from ..editing.branches import cut_and_copy, loose_branches
from ..editing.deforming import deformed
from ..support.arrays import TINY, Floats, Ints, indices, norm, unit
from ..trees import hierarchy
from ..trees.tree import Tree

CLOSED, EDGE, OPEN, USUAL = range(4)  # an edge tree is open towards +X

_NEIGHBOURS = 10
_SECTORS = 8
_SECTOR_WIDTH = 0.8  # the cosine of the angle within which a neighbour shades a sector
_SHADING = 1.0, 2.2  # the distances at which a neighbour shades fully and not at all, in both crowns' radii
_CLOSED_SHADE = 0.45
_ONE_SIDED = 0.36  # 0.64 is full shade on one half, and none on the other
_TRUNK = {CLOSED: 1.18, EDGE: 1.0, OPEN: 0.92}  # stretches
_SHADED_WIDTH = 0.75  # of its crown's
_SUNLIT_LIMB = 1.15
_SHADED_RISE = 0.35  # added to the upward part of a shaded limb's direction
_LEAN = 0.1  # of a trunk's tip, towards the light
_CROWN_BASE = 0.45  # of the height: shaded limbs that are lower are shed
_MOST_SHED = 0.45  # of the limbs' wood
_FEWEST_LIMBS = 6


def exposures(points: Floats, crowns: Floats, heights: Floats) -> tuple[Ints, Floats]:
    """For each tree: `CLOSED`, `EDGE` or `OPEN`; and the angle from +X of its open side."""
    tall = np.flatnonzero(heights >= np.median(heights))
    distances, nearest = cKDTree(points[tall, :2]).query(points[:, :2], list(range(1, min(_NEIGHBOURS, len(tall)) + 1)))
    nearest = tall[nearest]
    shades = np.interp(distances / np.maximum(crowns[nearest] + crowns[:, None], TINY), _SHADING, (1, 0))
    shades *= (heights[nearest] / np.maximum(heights[:, None], TINY)).clip(max=1) * (distances > 0)
    ways = unit(points[nearest, :2] - points[:, None, :2]).astype(np.float32)
    angles = 2 * np.pi * indices(_SECTORS) / _SECTORS
    sectors = np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)
    shade = np.column_stack([(shades * (ways @ sector > _SECTOR_WIDTH)).max(axis=1) for sector in sectors])
    opening = -shade @ sectors / _SECTORS * 2
    kinds = np.where(norm(opening) > _ONE_SIDED, EDGE, np.where(shade.mean(axis=1) > _CLOSED_SHADE, CLOSED, OPEN))
    return kinds, np.arctan2(opening[:, 1], opening[:, 0])


def in_light(tree: Tree, exposure: int, keeps_height: bool = False) -> Tree:
    """Limbs in shade stay short and steep, and the lowest of them are shed. Those in the sun spread."""
    if exposure == USUAL or tree.lies_flat:
        return tree
    width = tree.crown_width
    limbs = np.flatnonzero((tree.parents == 0) & loose_branches(tree) & ~tree.is_guide)
    if len(limbs) >= _FEWEST_LIMBS:
        heights = tree.starts[limbs, 2] - tree.points[0, 2]
        wood = hierarchy.sum_of_subtree(tree.parents, tree.lengths)[limbs]
        below = (heights <= heights[:, None]) @ wood
        is_low = (heights < _CROWN_BASE * tree.height) & (below < _MOST_SHED * wood.sum())
        tree, _ = cut_and_copy(
            tree, np.isin(indices(len(tree)), limbs[is_low & (_shades(tree, exposure)[limbs] > 0.6)])
        )
    shades = _shades(tree, exposure)
    shaded = min(_SHADED_WIDTH * width / max(tree.crown_width, TINY), _SUNLIT_LIMB)  # a cone has narrowed by shedding
    stretches = _SUNLIT_LIMB + (shaded - _SUNLIT_LIMB) * shades
    stretches[0] = 1 if keeps_height else _TRUNK[exposure]
    on_trunk = tree.owners == 0
    bends = np.zeros_like(tree.points)
    bends[:, 2] = _SHADED_RISE * shades[tree.owners] * ~on_trunk
    bends[:, 0] = _LEAN * tree.fractions * on_trunk * (exposure == EDGE)
    return deformed(tree, np.zeros(len(tree)), stretches, bends, tree.attachments)


def _shades(tree: Tree, exposure: int) -> Floats:
    """From 0 to 1 for each branch, by its limb."""
    if exposure != EDGE:
        return np.full(len(tree), float(exposure == CLOSED))
    headings = unit((tree.tips - tree.starts)[:, :2])[hierarchy.limbs_of(tree.parents), 0]
    return np.interp(headings, (-0.5, 0.4), (1.3, 0))
