"""Operators read settings, call `core` and `scene`, and report. Whatever loads numba or scipy is imported on use."""

from importlib import import_module

_NAMES = (
    "add_examples",
    "import_tree",
    "rescale",
    "export_tree",
    "extract_skeleton",
    "inspect_tree",
    "mark",
    "mark_role",
    "split_grove",
    "morph",
    "update",
    "inbetweens",
    "pin",
    "attach",
    "export_morph",
    "make_plain",
    "fit",
    "sample",
    "variations",
    "age",
    "season",
    "prune",
    "leaf_amount",
    "apply_skeleton",
    "symmetrize",
    "compare",
    "bake",
    "save_species",
    "load_species",
    "scatter",
    "make_real",
    "wind",
    "rig",
    "lods",
    "mark_assets",
)
CLASSES = tuple(
    value
    for module in (import_module(f".{name}", __name__) for name in _NAMES)
    for name, value in vars(module).items()
    if name.startswith("ARBORMORPH_")
)
