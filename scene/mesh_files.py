"""Mesh files, through Blender's own importers."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bpy

from ..core import formats
from ..core.errors import ArbormorphError, naming
from ..core.formats import text
from ..core.tree import Tree
from . import geometry, reading
from .undo import scratch

# The importer, and the axis that it takes as up.
_IMPORTERS = {
    ".obj": ("wm", "obj_import", "y"),
    ".ply": ("wm", "ply_import", "z"),
    ".stl": ("wm", "stl_import", "z"),
    ".fbx": ("import_scene", "fbx", "y"),
    ".glb": ("import_scene", "gltf", "y"),
    ".gltf": ("import_scene", "gltf", "y"),
}


def capture_file(path: Path, up: str | None = None) -> Callable[[], Tree]:
    """As `reading.capture`, for all that a mesh file holds. The scene is left as it was."""
    group, operator, usual_up = _IMPORTERS[path.suffix.lower()]
    with naming(path), scratch(), tempfile.TemporaryDirectory() as folder:
        before = set(bpy.data.objects)
        source = _readable(path, Path(folder))
        try:
            getattr(getattr(bpy.ops, group), operator)(filepath=str(source.resolve()))
        except RuntimeError as error:
            cause = str(error).strip().splitlines()[-1].removeprefix("Error: ")
            raise ArbormorphError(f"Blender cannot import it ({cause[:120]}). Export it again.") from None
        imported: list[Any] = sorted(set(bpy.data.objects) - before, key=lambda thing: thing.name)
        whole = geometry.new_collection(path.name)
        for thing in imported:
            whole.objects.link(thing)
        read = reading.capture(whole)

    def build() -> Tree:
        with naming(path):
            tree = read()
        if (up or usual_up).lower() == usual_up:
            return tree
        return formats.turned(tree, formats.Y_UP_TO_Z_UP if usual_up == "z" else formats.Y_UP_TO_Z_UP.T)

    return build


def _readable(path: Path, folder: Path) -> Path:
    """The file itself, or a plain copy of text that Blender would misread. A count past the file's size is refused."""
    content, kind = text.read_bytes(path), path.suffix.lower()
    head = text.decode(content[:2000]).replace("\r", "\n")
    if kind == ".ply":
        for line, count in re.findall(r"(?m)^(element \w+ (\d+))", head.partition("end_header")[0]):
            if int(count) > len(content):
                raise ArbormorphError(
                    f"its header says {line!r}, more than the file holds. It is cut short, or damaged."
                )
    is_text = (
        kind == ".obj" or (kind == ".ply" and "format ascii" in head) or (kind == ".stl" and "facet normal" in head)
    )
    if not is_text or (
        content[:2000].isascii() and b"\0" not in content[:2000] and not re.search(rb"\r(?!\n)|\t", content[:9999])
    ):
        return path
    copy = folder / f"{path.stem}{kind}"
    copy.write_text("\n".join(text.lines_of(content)).replace("\t", " "), "utf-8", newline="\n")
    return copy
