"""Objects to trees, in two steps: copy the geometry out of Blender, then make sense of it on any thread."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Floats
from ..core.errors import ArbormorphError, naming
from ..core.rooting import growth_axis, reroot, stood_up
from ..core.tree import Tree
from . import buffers, family, meshes, records
from .centre_lines import centre_lines, has_nodes

Reading = Callable[[], Tree]


def capture(thing: Any) -> Reading:
    """Copy a tree's geometry. The function returned builds the tree, and touches nothing of Blender's."""
    name = f'"{thing.name}"'
    notes: list[str] = []
    with naming(name):
        bpy.context.view_layer.update()
        things, with_relatives = family.parts_of(thing)
        if not things:
            raise ArbormorphError("it is no tree: it holds no curve, mesh or armature. Choose a tree.")
        _check_scales([thing] if isinstance(thing, bpy.types.Object) else [], notes)
        root, tip, stand_up = _overrides(thing)
        exact = _recorded(things[0], notes) if len(things) == 1 else None
        parts = {} if exact else _parts(things, notes)
        if not exact and not parts:
            closed = any("closed" in note for note in notes)
            raise ArbormorphError(
                f"it {'has only closed splines, and a ring is no branch' if closed else 'is empty'}. Choose a tree."
            )
        around = list(parts).index(thing) if with_relatives and thing in parts else None
        builders = list(parts.values())

    def build() -> Tree:
        with naming(name):
            tree = exact
            if tree is None:
                from ..core.parts import tree_of_parts

                tree = tree_of_parts([make() for make in builders], list(notes), root, around)
                if not stand_up and growth_axis(tree)[2] == 0 and len(tree) > 1:
                    tree = tree.noted(
                        "It lies on its side, and was read so. Stand Upright, under Reading, changes that."
                    )
            tree = reroot(tree, root, tip)
            return stood_up(tree) if stand_up else tree

    return build


def read_object(thing: Any) -> Tree:
    """The tree that an object or a collection stands for, in world space."""
    return capture(thing)()


def _overrides(thing: Any) -> tuple[Floats | None, Floats | None, bool]:
    chosen = getattr(thing, "arbormorph", None)
    if chosen is None:
        return None, None, False
    root, tip = (
        buffers.to_world(thing.matrix_world, np.array(place)) if used else None
        for used, place in ((chosen.use_root, chosen.root), (chosen.use_tip, chosen.tip))
    )
    return root, tip, chosen.stand_up


def _check_scales(things: list[Any], notes: list[str]) -> None:
    for scale in (np.array(thing.scale) for thing in things):
        if (scale == 0).sum() > 1:
            raise ArbormorphError("its scale is zero, so it has no size. Clear its scale (Alt+S).")
        if (scale == 0).any():
            notes.append("Its scale is zero on one axis; it was read flat, as it appears.")
        if (scale < 0).any():
            notes.append("Its scale is negative; it was read mirrored, as it appears.")


def _recorded(thing: Any, notes: list[str]) -> Tree | None:
    """The tree that Arbormorph made the object from, if it has not been reshaped since."""
    record = records.recall(thing.data) if thing.type in {"MESH", "CURVE"} else None
    if record is None:
        return None
    if thing.type == "CURVE":
        own = list(notes)
        (lines,) = centre_lines([thing], own)
        return record.fitted(lines, own) if lines else None
    shown = thing.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    if records.fingerprint(buffers.positions_of(shown)) != record.vertices:
        return None
    tree, matrix = record.tree, thing.matrix_world
    moved = replace(tree, points=buffers.to_world(matrix, tree.points), radii=tree.radii * buffers.scale_of(matrix))
    return replace(Tree.from_lines(moved, tree.parents, notes=notes), soma=tree.soma)


def _parts(things: list[Any], notes: list[str]) -> dict[Any, meshes.Later]:
    """Curves where an object has any, and otherwise its mesh or its bones."""
    curved = [
        thing for thing in things if thing.type in {"CURVE", "CURVES"} or (thing.type == "MESH" and has_nodes(thing))
    ]
    lines = dict(zip(curved, centre_lines(curved, notes), strict=True)) if curved else {}
    parts: dict[Any, meshes.Later | None] = {}
    for thing in things:
        if found := lines.get(thing):
            parts[thing] = found.without_repeats
        elif thing.type == "ARMATURE":
            parts[thing] = meshes.capture_armature(thing)
        elif thing.type == "MESH" or (thing.type == "CURVE" and has_nodes(thing)):
            parts[thing] = meshes.capture_mesh(thing, notes)
    return {thing: part for thing, part in parts.items() if part}
