"""Arbormorph's Python API: arrays in, arrays out, no Blender.

Names load on first use, so that reading a file never waits for numba. `__init__.pyi` lists them for type checkers.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "directing.directed": ("direct",),
    "editing.ageing": ("at_age",),
    "editing.leaf_amount": ("with_leaf_amount",),
    "editing.pruning": ("prune",),
    "formats": ("read_tree", "write_tree"),
    "matching.comparison": ("Comparison", "compare"),
    "matching.metric": ("distance", "distance_matrix"),
    "matching.srvft": ("inverse_srvf", "srvf"),
    "meshing.tree_mesh": ("TreeMesh",),
    "morphing.geodesic": ("Morph", "grow", "morph"),
    "morphing.symmetry": ("Symmetry", "symmetry"),
    "reconstruction.clouds": ("tree_from_points", "trees_from_points"),
    "reconstruction.parts": ("tree_from_mesh",),
    "species.fitting": ("fit",),
    "species.model": ("ShapeModel", "load_model"),
    "species.skeleton_fit": ("apply_skeleton",),
    "species.variations": ("variations",),
    "support.errors": ("ArbormorphError", "Cancelled", "SettingError"),
    "support.tasks": ("threads", "watching"),
    "trees.examples": ("EXAMPLE_SPECIES", "example_tree"),
    "trees.nodes": ("resplit",),
    "trees.rooting": ("reroot", "stood_up"),
    "trees.tree": ("Branch", "Tree"),
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
