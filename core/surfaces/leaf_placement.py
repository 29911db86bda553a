"""New leaves on the twigs of a tree that has none."""

import numpy as np

from ..support.arrays import Floats, Ints, lerp_at, perpendicular, ranks, unit
from ..support.settings import LookSettings
from ..trees.tree import Tree
from .leaves import Leaves
from .vertex_binding import branch_ids_of

_UP = np.array([0.0, 0.0, 1.0])
_LEAFY_LIMB, _LEAFY_TWIG = 0.25, 0.85  # a branch that has children leaves most of the foliage to them
_KEYS_A_BRANCH = 100_003  # more than any branch has leaves, so that no two leaves share their noise
_FORWARD, _DROOP = 0.6, 0.25  # how far a leaf points along its twig and down, against 1 for outwards
_TILT = 1.4  # how far its face strays from the sky
_NUDGE = 1e-6  # gives a leaf that points straight along its own normal some width
_SMALLEST, _SIZE_RANGE = 0.7, 0.5  # of the given size
_LEAF_COVER = 2.2  # a leaf's length times the root of their count, in tree sizes, at which a crown looks full
_LARGEST_LEAF = 0.07  # of the tree's size


def _noise(keys: Ints, columns: int) -> Floats:
    """Numbers from 0 to 1 that depend on the keys alone, so that a twig keeps its leaves while the tree changes."""
    mixed = (keys[:, None] * columns + np.arange(1, columns + 1)).astype(np.uint64)
    for _ in range(3):
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return (mixed >> np.uint64(11)) / 2.0**53


def leafy_spans(tree: Tree) -> Floats:
    """The fraction of each branch, from its tip, that bears leaves."""
    return np.where(np.bincount(tree.parents[1:], minlength=len(tree)) > 0, _LEAFY_LIMB, _LEAFY_TWIG)


def spacing_and_size(tree: Tree, look: LookSettings) -> tuple[float, float]:
    """Unless a size is given, leaves cover the crown about equally at any count."""
    size = look.leaf_size or tree.extent * min(_LEAF_COVER / np.sqrt(look.leaves), _LARGEST_LEAF)
    return float((leafy_spans(tree) * tree.lengths).sum()) / look.leaves, size


def place_leaves(tree: Tree, prototype: str, spacing: float, size: float, lengths: Floats | None = None) -> Leaves:
    """A leaf for every `spacing` of leafy twig, facing mostly up. `lengths` can leave branches bare with 0.

    The stalks are in the world, and "branch_id" is the index of the branch.
    """
    spans = leafy_spans(tree)
    ids = branch_ids_of(tree)
    wanted = spans * (tree.lengths if lengths is None else lengths) / spacing
    counts = np.floor(wanted + _noise(ids, 1)[:, 0]).astype(np.int64)
    branches = np.repeat(np.arange(len(tree)), counts)
    rank = ranks(counts)
    slide, heading, tilt, growth = np.split(_noise(ids[branches] * _KEYS_A_BRANCH + rank, 8), [1, 4, 7], axis=1)
    from_tip = rank + np.where(rank > 0, slide[:, 0], 0)  # in spacings; the first leaf is on the tip itself
    fractions = 1 - spans[branches] * (from_tip / np.maximum(wanted[branches], 1)).clip(0, 1)
    index, weight = tree.locate(branches, fractions)
    tangents = unit(tree.points[index + 1] - tree.points[index])
    lengthwise = unit(_FORWARD * tangents + unit(np.cross(tangents, heading - 0.5)) - _DROOP * _UP)
    across = unit(np.cross(lengthwise, _UP + _TILT * (tilt - 0.5)) + _NUDGE * perpendicular(lengthwise))
    frames = np.stack([across, lengthwise, np.cross(across, lengthwise)], axis=1)
    frames *= size * (_SMALLEST + _SIZE_RANGE * growth[..., None])
    stalks = lerp_at(tree.points, index, weight)
    attributes = {"branch_id": branches, "along": fractions}
    return Leaves(stalks[None], frames, np.ones((1, len(frames))), np.zeros_like(branches), (prototype,), attributes)
