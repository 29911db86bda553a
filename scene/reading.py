"""Objects to trees, in two steps: copy the geometry out of Blender, then make sense of it on any thread."""

from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from ..core.errors import ArbormorphError, naming
from ..core.lines import join_lines
from ..core.tree import Tree
from . import records
from .centre_lines import centre_lines

Reading = Callable[[], Tree]


def label(thing: Any) -> str:
    return f'"{thing.name}"'


def capture(thing: Any) -> Reading:
    """Copy a tree's geometry. The function returned builds the tree, and touches nothing of Blender's."""
    name = label(thing)
    notes: list[str] = []
    with naming(name):
        bpy.context.view_layer.update()
        if getattr(thing, "type", None) == "MESH" and (made := records.recall(thing.data)):
            tree = made.tree.transformed(np.array(thing.matrix_world)[:3, :3], thing.matrix_world.translation)
            return lambda: tree
        if getattr(thing, "type", None) != "CURVE":
            raise ArbormorphError("it is no curve.")
        _check_transform(thing, notes)
        parts = [lines for lines in centre_lines([thing], notes) if lines]
        if not parts:
            cause = "has only closed splines, and a ring is no branch" if notes else "is empty"
            raise ArbormorphError(f"it {cause}. Choose a tree.")
        record = records.recall(thing.data)

    def build() -> Tree:
        from ..core.assembly import assemble

        with naming(name):
            lines = join_lines(parts)
            return (record and record.fitted(lines, notes)) or assemble(lines, notes=notes)

    return build


def read_object(thing: Any) -> Tree:
    """The tree that an object stands for, in world space."""
    return capture(thing)()


def _check_transform(thing: Any, notes: list[str]) -> None:
    scale = np.array(thing.scale)
    if (scale == 0).sum() > 1:
        raise ArbormorphError("its scale is zero, so it has no size. Clear its scale (Alt+S).")
    if (scale == 0).any():
        notes.append("Its scale is zero on one axis; it was read flat, as it appears.")
    if (scale < 0).any():
        notes.append("Its scale is negative; it was read mirrored, as it appears.")
