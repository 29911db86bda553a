"""Make Real: a forest's trees as objects."""

from bpy.types import Object
from mathutils import Matrix

from ...core.wind.motion import LEAN
from ..support import compat, geometry, libraries, season_materials
from ..support.calm import wind_modifier
from . import forests

_MOST_MOVING_VERTICES = 40_000_000  # Blender keeps a mesh of its own for each object that has a modifier


def make_real(forest: Object) -> tuple[list[Object], list[str]]:
    """An object for each tree, at full detail, and notes. Those of one variant use the same mesh.

    The forest is hidden. Its wind and its season go on leading the trees.
    """
    placed = forests.at_rest(forest)
    forests.check_count(forest, placed)
    libraries.check_editable(forest)
    variants = [placed.variants[each] for each in placed.choices]
    moves = sum(len(each.data.vertices) for each in variants if each.modifiers) <= _MOST_MOVING_VERTICES
    collection = geometry.new_collection(f"{forest.name} Trees")
    trees = []
    for index, variant in enumerate(variants):
        name = f"Tree {index + 1} of {forest.name}"
        if moves and variant.modifiers:
            tree = variant.copy()
            tree.name = name
            collection.objects.link(tree)
            if blowing := wind_modifier(tree):
                compat.set_input(blowing, "Lean", LEAN)
        else:
            tree = geometry.new_object(name, variant.data, collection=collection)
        tree.matrix_world = Matrix(placed.matrices[index].tolist())
        if placed.tints[index].any():
            tree[season_materials.TREE_TINT] = placed.tints[index].tolist()
        trees.append(tree)
    forest.hide_render = True
    forest.hide_viewport = True
    return trees, [] if moves else ["So many trees would not fit in memory with wind and seasons, so they are without."]
