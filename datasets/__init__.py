"""Labelled datasets of a species, made on one machine or a cluster. Meshes, renders and textures need Blender."""

from importlib import import_module
from typing import Any

__all__ = ["cluster_mapper", "generate"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".folder" if name == "generate" else ".workers", __name__), name)
