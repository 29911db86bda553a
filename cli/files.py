"""Trees from and to whatever the user names."""

import argparse
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ..core import formats, tasks
from ..core.errors import ArbormorphError, naming
from ..core.settings import LookSettings
from ..core.tree import Tree
from . import flags
from .terminal import blender, warn

STILLS = (*formats.WRITABLE, ".blend", *formats.EXCHANGE, ".png")


def load(source: str, up: str | None = None) -> Tree:
    """A file, or `scene.blend:Object`."""
    if inside := re.fullmatch(r"(.*?\.blend)(?::(.*))?", source, re.IGNORECASE | re.DOTALL):
        with blender(source), naming(inside[1]):
            from ..scene import documents, reading

            documents.open_blend(Path(inside[1]))
            tree = reading.read_object(documents.named_in_file(inside[2] or ""))
    elif Path(source).suffix.lower() in formats.MESHES:
        with blender(source):
            from ..scene import mesh_files

            tree = mesh_files.capture_file(Path(source), up)()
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


def save(tree: Tree, path: Path, look: LookSettings | None = None) -> None:
    kind = path.suffix.lower()
    if kind in formats.WRITABLE:
        formats.write_tree(tree, path)
        return
    with blender(path):
        from ..core.flipbook import still
        from ..scene import documents, exporting, figures, studio

        documents.start_empty()
        look = look or LookSettings(output="curve")
        thing = figures.add_figure(path.stem, still(tree, look if kind == ".blend" else replace(look, output="mesh")))
        if kind == ".blend":
            documents.save_blend(path)
        elif kind == ".png":
            studio.contact_sheet([thing], 1, path)
        else:
            exporting.export(thing, path)


def add_folder(parser: argparse.ArgumentParser) -> None:
    flags.add_output(parser, "DIR", "The folder to write to")
    kinds = [extension[1:] for extension in STILLS]
    parser.add_argument("--format", type=str.lower, choices=kinds, default="swc", help="(default: swc)")
    flags.add_flags(parser, LookSettings)


def save_many(make: Callable[[int], Tree], count: int, stem: str, arguments: argparse.Namespace) -> None:
    look = LookSettings(**flags.values_of(arguments, LookSettings))
    for index in range(count):
        with tasks.stage("Writing trees", index / count, (index + 1) / count):
            save(make(index), Path(arguments.out) / f"{stem}_{index:04}.{arguments.format}", look)
