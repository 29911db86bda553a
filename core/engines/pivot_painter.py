"""Unreal's Pivot Painter 2: two textures with a texel for each branch, and a UV map that points to it."""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Floats, Ints, indices, norm, renumbering, unit
from ..support.errors import ArbormorphError
from ..trees import hierarchy
from ..trees.tree import Tree

_LEVELS = 4  # all that Epic's foliage shader follows
_INDEX_SHIFT = 1024  # makes an index's bits those of a normal half float
_MOST_TEXELS = 0x7C00 - _INDEX_SHIFT  # the next bits mean infinity
_EXTENT_STEP = 8  # centimetres
_TO_UNREAL = np.array([1, -1, 1])


class Painted(NamedTuple):
    """The textures are (rows, columns, 4), from the top row down."""

    pivots: Array  # half floats: the pivot, and the parent
    axes: Array  # bytes: the direction, and the length
    uvs: Floats  # for each branch


def painted(tree: Tree, centimetres: float) -> Painted:
    """`centimetres` are those in a unit. A branch that gets no texel moves with the nearest ancestor that has one."""
    kept = _with_texels(tree)
    has_texel = np.isin(indices(len(tree.parents)), kept)
    texels = renumbering(kept, len(has_texel))[hierarchy.roots_of(np.where(has_texel, -1, tree.parents))]
    parents = texels[np.where(tree.parents[kept] < 0, kept, tree.parents[kept])]
    pivots, spans = (each[kept] * centimetres * _TO_UNREAL for each in (tree.starts, tree.tips - tree.starts))
    if np.abs(pivots).max() > np.finfo(np.float16).max:
        raise ArbormorphError("Pivot Painter's texture reaches 655 m, and the tree is larger. Scale it down.")

    width = 2 ** int(np.ceil(np.log2(len(kept)) / 2))
    height = 2 ** int(np.ceil(np.log2(np.ceil(len(kept) / width))))
    first, second = np.zeros((width * height, 4), np.float16), np.zeros((width * height, 4), np.uint8)
    named = np.concatenate([parents, indices(width * height)[len(kept) :]])  # a spare texel is a root
    first[: len(kept), :3], first[:, 3] = pivots, (named + _INDEX_SHIFT).astype(np.uint16).view(np.float16)
    extents = (norm(spans) / _EXTENT_STEP).clip(1, 256) / 256
    second[: len(kept)] = np.rint(255 * np.column_stack([(unit(spans) + 1) / 2, extents]))
    rows, columns = np.divmod(texels, width)
    uvs = np.column_stack([(columns + 0.5) / width, 1 - (rows + 0.5) / height])
    return Painted(first.reshape(height, width, 4), second.reshape(height, width, 4), uvs)


def _with_texels(tree: Tree) -> Ints:
    shallow = hierarchy.depths_of(tree.parents) < _LEVELS
    heavy = hierarchy.heaviest(tree.parents, norm(tree.tips - tree.starts) * shallow, _MOST_TEXELS)
    return heavy[shallow[heavy]]
