"""The API's reading and writing, with a progress bar, notes on standard error, and Blender's own output dropped."""

import argparse
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..api import outputs, reading
from ..api.blender import require_blender
from ..api.locations import Location, labels_of
from ..api.writing import write_tree
from ..core import formats
from ..core.engines import presets
from ..core.support.errors import ArbormorphError
from ..core.support.files import protect, unnamed
from ..core.support.labels import distinct
from ..core.support.settings import LookSettings
from ..core.trees.tree import Tree
from . import flags, lods, progress
from .terminal import blender, warn

if TYPE_CHECKING:
    from ..core.meshing.tree_mesh import TreeMesh


def check_inputs(words: Iterable[str]) -> None:
    """Keep their files from being written over, and say at once if one needs Blender."""
    for location in map(Location.of, words):
        protect([location.file])
        if location.needs_blender:
            require_blender(location.file)


def quiet_reading(word: str) -> AbstractContextManager[None]:
    location = Location.of(word)
    return blender(location.file) if location.needs_blender else nullcontext()


def _quiet_writing(path: Path) -> AbstractContextManager[None]:
    return nullcontext() if path.suffix.lower() in formats.WRITABLE else blender(path)


def load(word: str, up: str | None = None, surface: str | None = None) -> Tree:
    with progress.step(f"Reading {Location.of(word).name}"), quiet_reading(word):
        tree = reading.read_one(word, up, surface)
    warn(word, tree.notes)
    return tree


def load_all(words: Sequence[str], up: str | None, surface: str | None = None) -> list[tuple[str, Tree]]:
    """Names that differ, and trees, with each tree of a grove."""
    names = []
    found = []
    for word, label in zip(words, labels_of(words), strict=True):
        with progress.step(f"Reading {label}"), quiet_reading(word):
            trees = reading.read_all(word, up, surface)
        for number, tree in enumerate(trees, 1):
            names.append(label + (f"#{number}" if len(trees) > 1 else ""))
            found.append(tree)
        warn(word, dict.fromkeys(note for tree in trees for note in tree.notes))
    return list(zip(distinct(names), found, strict=True))


def surface_for(suffix: str, arguments: argparse.Namespace) -> str | None:
    """The surface to read trees with, for a file of this kind. A skeleton's file holds none."""
    return None if suffix.lower() in formats.WRITABLE else arguments.surface


def save(tree: "Tree | TreeMesh", path: Path, **options: Any) -> None:
    """As `write_tree`, except that in a .blend a tree without a surface becomes a curve."""
    if isinstance(tree, Tree) and not tree.skin.patches:
        options = {"output": "curve", **options}
    with progress.step(f"Writing {path.name}"), _quiet_writing(path):
        write_tree(tree, path, **options)


def add_folder(parser: argparse.ArgumentParser) -> None:
    flags.add_output(parser, "DIR", "The folder to write to")
    kinds = [extension[1:] for extension in outputs.STATIC]
    parser.add_argument("--format", type=str.lower, choices=kinds, help="(default: swc, or the engine's)")
    flags.add_engine(parser)
    flags.add_flags(parser, LookSettings)
    lods.add_flags(parser)


def suffix_in_folder(arguments: argparse.Namespace) -> str:
    taken = presets.FORMATS.get(arguments.engine)
    suffix = f".{arguments.format}" if arguments.format else taken[0] if taken else ".swc"
    if taken and suffix not in taken:
        raise ArbormorphError(f"the {arguments.engine} preset writes {' or '.join(taken)}. Leave out --format.")
    return suffix


def look_in_folder(arguments: argparse.Namespace) -> LookSettings:
    look = outputs.look_for(suffix_in_folder(arguments), flags.settings_of(arguments, LookSettings))
    return replace(look, output="mesh") if arguments.lods else look


def folder_writer(stem: str, arguments: argparse.Namespace) -> Callable[[int, "TreeMesh"], None]:
    """It refuses at once if any of the files to come may not be written."""
    folder = Path(arguments.out)
    levels = lods.options_for(suffix_in_folder(arguments), arguments)

    def path_of(index: int) -> Path:
        return folder / f"{stem}_{index:04}{suffix_in_folder(arguments)}"

    def write(index: int, tree_mesh: "TreeMesh") -> None:
        with unnamed(), _quiet_writing(path_of(index)):
            write_tree(tree_mesh, path_of(index), engine=arguments.engine, **levels)

    # The folder's entries are searched, since they are few even where the count is huge.
    numbered = (re.match(rf"{stem}_(\d+)", entry.name, re.IGNORECASE) for entry in folder.glob("*"))
    taken = {0, *(int(found[1]) for found in numbered if found)}
    paths = [path_of(index) for index in sorted(taken) if index < arguments.count]
    outputs.check_unnamed(each for path in paths for each in (path, *presets.companions_of(path, arguments.engine)))
    return write
