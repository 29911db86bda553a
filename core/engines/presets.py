"""The engines, and the files that each takes."""

from pathlib import Path

from ..support.errors import ArbormorphError

FORMATS = {"unreal": (".fbx",), "unity": (".fbx",), "godot": (".glb", ".gltf"), "web": (".glb", ".gltf")}
# Endings for the file's own name, or the names of files that all exports share. Those carry the manifest's version.
_COMPANIONS = {
    "unreal": ("_PivotPos_ParentIndex.exr", "_XVector_XExtent.png"),
    "godot": (
        "_levels.glb",
        ".tscn",
        "arbormorph_tree_1.gd",
        "arbormorph_tree_1.gdshader",
        "arbormorph_impostor_1.gdshader",
    ),
    "web": ("_levels.glb", ".html", "arbormorph_tree_1.js"),
}


def path_for(path: Path, engine: str) -> Path:
    """With the engine's extension, if it has none. `engine` may be "", for no preset."""
    if not engine:
        return path
    if engine not in FORMATS:
        raise ArbormorphError(f"the engine must be one of {', '.join(FORMATS)}, not {engine!r}.")
    if not path.suffix and not path.is_dir():
        return path.with_suffix(FORMATS[engine][0])
    if path.suffix.lower() not in FORMATS[engine]:
        raise ArbormorphError(
            f"{path}: the {engine} preset writes {' or '.join(FORMATS[engine])}. Name such a file, or leave it off."
        )
    return path


def companions_of(path: Path, engine: str) -> list[Path]:
    """The files that the preset writes beside it."""
    return [path.with_name(path.stem + name if name[0] in "_." else name) for name in _COMPANIONS.get(engine, ())]
