"""The curves and meshes that direct new trees, from files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..core.formats import MESHES, turn_to_z_up
from ..core.support.arrays import Floats, Ints
from ..core.support.errors import ArbormorphError, naming
from .blender import require_blender
from .locations import Location
from .reading import read_one

if TYPE_CHECKING:
    from bpy.types import Object


def read_curve(word: str, up: str | None) -> Floats:
    """(n, 3) points. Of a skeleton's file, its main branch."""
    location = Location.of(word)
    if not location.needs_blender:
        return read_one(word, up, None)[0].points
    with _objects_in(location) as objects:
        from ..scene.read.shapes import points_of

        return _upright(points_of(objects), location, up)


def read_triangles(word: str, up: str | None) -> tuple[Floats, Ints]:
    """(n, 3) vertices and (m, 3) triangles."""
    location = Location.of(word)
    if not (location.is_blend or location.file.suffix.lower() in MESHES):
        raise ArbormorphError(f"{word} is no mesh. Name scene.blend:Object, or a file in {', '.join(MESHES)}.")
    with _objects_in(location) as objects:
        from ..scene.read.shapes import triangles_of

        vertices, triangles = triangles_of(objects)
    return _upright(vertices, location, up), triangles


def _upright(points: Floats, location: Location, up: str | None) -> Floats:
    """Blender's importers go by the format's custom, which `up` may overrule."""
    usual = "z" if location.file.suffix.lower() in {".ply", ".stl"} else "y"
    if location.is_blend or up in (None, usual):
        return points
    return points @ turn_to_z_up(up or usual, usual).T


@contextmanager
def _objects_in(location: Location) -> Iterator[list["Object"]]:
    require_blender(location.file)
    from ..scene.read import mesh_files
    from . import documents

    with naming(location.file):
        if location.is_blend:
            with documents.opened(location.file, location.inside) as found:
                yield list(getattr(found, "all_objects", [found]))
        else:
            with documents.empty_scene():
                yield mesh_files.import_objects(location.file)
