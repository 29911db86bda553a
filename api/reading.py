"""Trees from files of every format."""

import os
from dataclasses import replace

from ..core import formats
from ..core.support.errors import naming
from ..core.support.files import PathLike
from ..core.support.settings import LookSettings
from ..core.trees.tree import Tree
from ..core.workflows.sources import Reading, cloud_in
from .blender import require_blender
from .locations import Location


def read_tree(path: PathLike, up: str | None = None, *, surface: str | None = "auto") -> Tree:
    """Read a skeleton, a scan, a mesh file or an object of a `.blend`. The last two need bpy.

    Args:
        path: A file, or "scene.blend:Object". With "#2" after it, the second tree of a file that holds several.
        up: The file's vertical axis, "y", "-y" or "z". The default is the format's custom; a `.blend` has Z up.
        surface: "auto" keeps the tree's own mesh, leaves and materials; "tubes" only its bark material; None nothing.

    Returns:
        The tree, in world space with Z up. Its `notes` tell what was skipped or guessed.
    """
    if surface is not None:
        surface = LookSettings(surface=surface).surface
    return read_one(os.fspath(path), up, surface)


def read_one(word: str, up: str | None, surface: str | None) -> Tree:
    """As `read_tree`, with any `surface` that `scene.read.reading.capture` takes."""
    location = Location.of(word)
    captured = _capture(location, up, surface)
    if captured is None:
        return formats.read_plant(location.file, up, location.number)
    return replace(captured, number=location.number)()


def read_all(word: str, up: str | None, surface: str | None) -> list[Tree]:
    """Each tree of a grove, unless the word picks one."""
    location = Location.of(word)
    if location.number:
        return [read_one(word, up, surface)]
    captured = _capture(location, up, surface)
    return captured.grove() if captured else formats.read_plants(location.file, up)


def _capture(location: Location, up: str | None, surface: str | None) -> Reading | None:
    """None for a file that holds just a skeleton."""
    if not location.needs_blender:
        return cloud_in(location.file, up) if formats.is_cloud(location.file) else None
    formats.turn_to_z_up(up or "z")  # refuses any other axis
    require_blender(location.file)
    from ..scene.read import mesh_files, reading
    from . import documents

    if not location.is_blend:
        with documents.empty_scene():
            return mesh_files.capture_file(location.file, up, surface)
    with naming(location.file), documents.opened(location.file, location.inside) as source:
        captured = reading.capture(source, surface, portable=bool(surface))
    return replace(captured, subject=f"{location.file}: {captured.subject}")
