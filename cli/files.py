"""Trees from and to whatever the user names."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..core import formats
from ..core.errors import ArbormorphError, naming
from ..core.tree import Tree
from .terminal import blender, warn

STILLS = (*formats.WRITABLE, ".blend", ".png")


def load(source: str, up: str | None = None) -> Tree:
    """A file, or `scene.blend:Object`."""
    if inside := re.fullmatch(r"(.*?\.blend)(?::(.*))?", source, re.IGNORECASE | re.DOTALL):
        with blender(source), naming(inside[1]):
            from ..scene import documents, reading

            documents.open_blend(Path(inside[1]))
            tree = reading.read_object(documents.named_in_file(inside[2] or ""))
    else:
        tree = formats.read_tree(source, up)
    warn(source, tree.notes)
    return tree


def name_of(source: str) -> str:
    return re.split(r"(?i)\.blend:", source, maxsplit=1)[-1] if ".blend:" in source.lower() else Path(source).stem


def checked_output(name: str, extensions: Sequence[str], hint: str = "") -> Path:
    path = Path(name)
    if path.suffix.lower() not in extensions:
        raise ArbormorphError(f"{name}: the extension must be one of {', '.join(extensions)}.{hint}")
    return path


def save(tree: Tree, path: Path) -> None:
    if path.suffix.lower() in formats.WRITABLE:
        formats.write_tree(tree, path)
        return
    with blender(path):
        from ..scene import documents, studio, trees

        documents.start_empty()
        if path.suffix.lower() == ".blend":
            trees.add_curve_tree(path.stem, tree)
            documents.save_blend(path)
        else:
            studio.contact_sheet([trees.add_mesh_tree(path.stem, tree)], 1, path)
