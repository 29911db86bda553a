"""Trees from and to whatever the user names."""

import argparse
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..core import formats
from ..core.engines import presets
from ..core.formats.companions import companions_of
from ..core.support.errors import ArbormorphError, naming
from ..core.support.files import check_output, protect, unnamed
from ..core.support.labels import distinct
from ..core.support.settings import LodSettings, LookSettings
from ..core.trees.tree import Tree
from ..core.workflows.sources import Reading, cloud_in
from . import flags, lods, progress
from .sources import Source, labels_of
from .terminal import blender, require_blender, warn

if TYPE_CHECKING:
    from ..core.meshing.tree_mesh import TreeMesh

STILLS = (*formats.WRITABLE, ".blend", *formats.EXCHANGE, ".png")
_FROM_BLENDER = (".blend", *formats.EXCHANGE, ".png", ".mp4")
BARE = LookSettings(output="curve", surface="tubes")  # takes no time, for a result of which only the skeleton counts


def check_inputs(words: Iterable[str]) -> None:
    """Keep their files from being written over, and say at once if one needs Blender."""
    for source in map(Source.of, words):
        protect([source.file])
        if source.needs_blender:
            require_blender(source.file)


def load(source: str, up: str | None = None, surface: str | None = None) -> Tree:
    """A file, or `scene.blend:Object`; with `#2` after it, the second tree of a grove. It wears the `surface`."""
    parts = Source.of(source)
    with progress.step(f"Reading {parts.name}"):
        read = _capture(parts, up, surface)
        tree = replace(read, number=parts.number)() if read else formats.read_tree(source, up)
    warn(source, tree.notes)
    return tree


def load_all(sources: Sequence[str], up: str | None, surface: str | None = None) -> list[tuple[str, Tree]]:
    """Names that differ, and trees, with each tree of a grove."""
    names, found = [], []
    for source, label in zip(sources, labels_of(sources), strict=True):
        parts = Source.of(source)
        with progress.step(f"Reading {label}"):
            read = None if parts.number else _capture(parts, up, surface)
            trees = read.grove() if read else [load(source, up, surface)]
        for number, tree in enumerate(trees, 1):
            names.append(label + (f"#{number}" if len(trees) > 1 else ""))
            found.append(tree)
            warn(source, tree.notes if read else ())
    return list(zip(distinct(names), found, strict=True))


def _capture(source: Source, up: str | None, surface: str | None) -> Reading | None:
    """None for a file that holds just a skeleton."""
    if not source.needs_blender:
        return cloud_in(source.file, up) if formats.is_cloud(source.file) else None
    with blender(source.file):
        from ..scene.output import documents
        from ..scene.read import mesh_files, reading

        if not source.is_blend:
            if surface:  # or the materials' names would get numbers from what was read before
                documents.start_empty()
            return mesh_files.capture_file(source.file, up, surface)
        with naming(source.file):
            documents.open_blend(source.file)
            read = reading.capture(documents.named_in_file(source.inside), surface, portable=bool(surface))
    return replace(read, subject=f"{source.file}: {read.subject}")


def surface_for(suffix: str, arguments: argparse.Namespace) -> str | None:
    """What trees must wear for a file of this kind. A skeleton's file holds no surface."""
    return None if suffix.lower() in formats.WRITABLE else arguments.surface


def checked_output(name: str, extensions: Sequence[str], hint: str = "", engine: str = "") -> Path:
    path = presets.path_for(Path(name), engine)
    if path.suffix.lower() not in extensions:
        raise ArbormorphError(f"{name}: the extension must be one of {', '.join(extensions)}.{hint}")
    _check(path)
    check_unnamed(presets.textures_of(path, engine))
    return path


def check_unnamed(paths: Iterable[Path]) -> None:
    """For outputs whose names we chose."""
    with unnamed():
        for path in paths:
            _check(path)


def _check(path: Path) -> None:
    if path.suffix.lower() in _FROM_BLENDER:
        require_blender(path)
    check_output(path, companions_of(path))


def look_for(suffix: str, look: LookSettings) -> LookSettings:
    """As much of the look as a file of this kind can hold."""
    if suffix.lower() in formats.WRITABLE:
        return BARE
    return look if suffix.lower() == ".blend" else replace(look, output="mesh")


def save(tree: Tree, path: Path, levels: LodSettings | None = None, engine: str = "") -> None:
    if path.suffix.lower() in formats.WRITABLE:
        with progress.step(f"Writing {path.name}"):
            formats.write_tree(tree, path)
        return
    from ..core.meshing.meshes import static_mesh  # loads numba

    look = LookSettings(output="mesh" if tree.skin.patches or levels else "curve")
    save_dressed(static_mesh(tree, look_for(path.suffix, look)), path, levels, engine)


def save_dressed(dressed: "TreeMesh", path: Path, levels: LodSettings | None = None, engine: str = "") -> None:
    with progress.step(f"Writing {path.name}"):
        _save_dressed(dressed, path, levels, engine)


def _save_dressed(dressed: "TreeMesh", path: Path, levels: LodSettings | None, engine: str) -> None:
    kind = path.suffix.lower()
    if kind in formats.WRITABLE:
        formats.write_tree(dressed.skeletons[0], path)
        return
    with blender(path):
        from ..scene.build import tree_objects
        from ..scene.output import documents, exporting, studio

        documents.start_empty()
        made = lods.add_levels(dressed, path, levels) if levels else [tree_objects.add_tree(path.stem, dressed)]
        tree_object = made[0].parent or made[0]
        if kind == ".blend":
            documents.save_blend(path)
        elif kind == ".png":
            studio.contact_sheet(made, len(made), path)
        else:
            exporting.export(tree_object, path, engine)


def add_folder(parser: argparse.ArgumentParser) -> None:
    flags.add_output(parser, "DIR", "The folder to write to")
    kinds = [extension[1:] for extension in STILLS]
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
    look = look_for(suffix_in_folder(arguments), flags.settings_of(arguments, LookSettings))
    return replace(look, output="mesh") if arguments.lods else look


def folder_writer(stem: str, arguments: argparse.Namespace) -> Callable[[int, "TreeMesh"], None]:
    """It refuses at once if any of the files to come may not be written."""
    folder, levels = Path(arguments.out), lods.settings_for(suffix_in_folder(arguments), arguments)

    def path_of(index: int) -> Path:
        return folder / f"{stem}_{index:04}{suffix_in_folder(arguments)}"

    def write(index: int, dressed: "TreeMesh") -> None:
        with unnamed():
            _save_dressed(dressed, path_of(index), levels, arguments.engine)

    # The folder's entries are searched, since they are few even where the count is huge.
    numbered = (re.match(rf"{stem}_(\d+)", entry.name, re.IGNORECASE) for entry in folder.glob("*"))
    taken = {0, *(int(found[1]) for found in numbered if found)}
    paths = [path_of(index) for index in sorted(taken) if index < arguments.count]
    check_unnamed(each for path in paths for each in (path, *presets.textures_of(path, arguments.engine)))
    return write
