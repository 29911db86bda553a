"""Arbormorph: morph any tree into any other, and grow new trees from a few examples.

This package offers all of `arbormorph.core`, and adds meshes and Blender's formats. Names load on first use, so
importing it loads neither bpy nor numba. `__init__.pyi` lists them for type checkers.
"""

from importlib import import_module
from typing import Any

from . import core

_MODULES = dict.fromkeys(core.__all__, ".core") | {
    "read_tree": ".api.reading",
    "to_mesh": ".api.meshes",
    "write_tree": ".api.writing",
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def register() -> None:
    from . import addon

    addon.register()


def unregister() -> None:
    from . import addon

    addon.unregister()
