"""Arbormorph's Python API: arrays in, arrays out, no Blender.

Names load on first use, so that reading a file never waits for numba.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "comparison": ("Comparison", "compare"),
    "errors": ("ArbormorphError", "Cancelled", "SettingError"),
    "examples": ("EXAMPLE_SPECIES", "example_tree"),
    "fitting": ("fit",),
    "formats": ("read_tree", "write_tree"),
    "geodesic": ("Morph", "grow", "morph"),
    "metric": ("distance", "distance_matrix"),
    "mirror": ("Symmetry", "symmetry"),
    "model_file": ("load_model",),
    "nodes": ("resplit",),
    "parts": ("tree_from_mesh",),
    "rooting": ("reroot", "stood_up"),
    "species": ("ShapeModel",),
    "srvft": ("inverse_srvf", "srvf"),
    "tasks": ("threads", "watching"),
    "tree": ("Branch", "Tree"),
    "varying": ("variations",),
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
