"""Operators read settings, call `core` and `scene`, and report. Whatever loads numba or scipy is imported on use."""

from . import add_examples, export_tree, import_tree, morph

_MODULES = (add_examples, export_tree, import_tree, morph)
CLASSES = tuple(
    value
    for module in _MODULES
    for name, value in vars(module).items()
    if name.startswith("ARBORMORPH_") and value.__module__ == module.__name__
)
