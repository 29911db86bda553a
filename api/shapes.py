"""The curves and meshes that direct new trees, from files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..core.formats import MESHES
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
    with _objects_in(location, up) as objects:
        from ..scene.read.shapes import points_of

        return points_of(objects)


def read_triangles(word: str, up: str | None) -> tuple[Floats, Ints]:
    """(n, 3) vertices and (m, 3) triangles."""
    location = Location.of(word)
    if not (location.is_blend or location.file.suffix.lower() in MESHES):
        raise ArbormorphError(f"{word} is no mesh. Name scene.blend:Object, or a file in {', '.join(MESHES)}.")
    with _objects_in(location, up) as objects:
        from ..scene.read.shapes import triangles_of

        return triangles_of(objects)


@contextmanager
def _objects_in(location: Location, up: str | None) -> Iterator[list["Object"]]:
    require_blender(location.file)
    from ..scene.read import mesh_files
    from . import documents

    with naming(location.file):
        if location.is_blend:
            with documents.opened(location.file, location.inside) as found:
                yield list(getattr(found, "all_objects", [found]))
        else:
            with documents.empty_scene():
                yield mesh_files.placed(mesh_files.import_objects(location.file, up))
