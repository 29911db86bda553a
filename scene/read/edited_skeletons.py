"""The curve that Extract Skeleton made, after the artist has edited it.

Each point keeps its branch in its goal weight, and its fraction of that branch in its tilt. Neither shows, and Blender
copies both when a spline is duplicated or subdivided.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from bpy.types import Curve, Object

from ...core.support.arrays import Floats, offsets_of
from ...core.support.errors import ArbormorphError
from ...core.trees.lines import Lines
from ...core.trees.tree import Tree
from ..support import buffers, records

if TYPE_CHECKING:
    from ...core.editing.reshaping import EditedSkeleton

_FIRST_LABEL = 2.0  # above the weight of a point that is drawn anew
_LABEL_STEP = 1 / 8192  # Blender keeps weights up to 100


def label(curve: Curve, tree: Tree) -> None:
    """Of a curve that has a spline for each of the tree's branches."""
    for branch, (spline, start, end) in enumerate(zip(curve.splines, tree.offsets, tree.offsets[1:], strict=False)):
        buffers.put(spline.points, "weight_softbody", np.full(end - start, _FIRST_LABEL + branch * _LABEL_STEP))
        buffers.put(spline.points, "tilt", tree.fractions[start:end])


def capture(skeleton: Object) -> tuple["EditedSkeleton", Floats]:
    """With the (3, 3) matrix by which its object has been turned and scaled."""
    from ...core.editing.reshaping import EditedSkeleton  # loads scipy

    record = records.recall(skeleton.data) if skeleton.type == "CURVE" else None
    if record is None:
        raise ArbormorphError(f'"{skeleton.name}" is no curve that Extract Skeleton made. Extract one, and edit that.')
    skeleton.update_from_editmode()
    splines = [each for each in skeleton.data.splines if len(each.points) > 1]
    if any(each.type == "BEZIER" for each in skeleton.data.splines) or not splines:
        raise ArbormorphError(f'"{skeleton.name}" needs splines of the type Poly. Set their type, or extract it again.')
    matrix = np.array(skeleton.matrix_world)
    places, radii, weights, tilts = (
        np.concatenate([buffers.get(each.points, name, width) for each in splines])
        for name, width in (("co", 4), ("radius", 1), ("weight_softbody", 1), ("tilt", 1))
    )
    thickness = skeleton.data.bevel_depth * buffers.scale_of(matrix)
    lines = Lines(
        buffers.to_world(matrix, places[:, :3]), radii * thickness, offsets_of([len(each.points) for each in splines])
    )
    sources = np.rint((weights[lines.offsets[:-1]] - _FIRST_LABEL) / _LABEL_STEP).astype(np.int64)
    sources[(sources < 0) | (sources >= len(record.tree))] = -1
    if (sources < 0).all():  # it has no labels, as earlier releases made it
        if len(lines) != len(record.tree):
            raise ArbormorphError(f'"{skeleton.name}" has no record of which spline is which. Extract it again.')
        sources = np.arange(len(lines))
        tilts = lines.fractions
    extracted = replace(record.tree, points=buffers.to_world(matrix, record.tree.points))
    return EditedSkeleton(extracted, lines, sources, _spread(lines, tilts.clip(0, 1))), matrix[:3, :3]


def _spread(lines: Lines, fractions: Floats) -> Floats:
    """A spline that has been extruded repeats its last fraction. Its bark is then stretched over its whole length."""
    is_repeated = (np.diff(fractions, prepend=-1) <= 0) & (lines.fractions > 0)
    first = fractions[lines.offsets[:-1]][lines.owners]
    last = np.maximum.reduceat(fractions, lines.offsets[:-1])[lines.owners]
    is_stretched = np.logical_or.reduceat(is_repeated, lines.offsets[:-1])[lines.owners]
    return np.where(is_stretched, first + (last - first) * lines.fractions, fractions)
