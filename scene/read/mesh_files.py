"""Mesh files, through Blender's own importers."""

import os
import re
from dataclasses import replace
from pathlib import Path

import bpy
from bpy.types import Object
from mathutils import Matrix

from ...core import formats
from ...core.formats import text
from ...core.support import drafts, files, limits
from ...core.support.errors import ArbormorphError, naming
from ..support import add_ons, geometry
from ..support.rollback import scratch
from . import linked_files, reading

# The importer, and the axis that it takes as up.
_IMPORTERS = {
    ".obj": ("wm", "obj_import", "y"),
    ".ply": ("wm", "ply_import", "z"),
    ".stl": ("wm", "stl_import", "z"),
    ".fbx": ("import_scene", "fbx", "y"),
    ".glb": ("import_scene", "gltf", "y"),
    ".gltf": ("import_scene", "gltf", "y"),
}
_HEAD, _FIRST_LINES = 2000, 9999  # bytes: enough to hold a header, and to show how lines are split and ended


def import_objects(path: Path) -> list[Object]:
    """The new objects, by name."""
    group, operator, _ = _IMPORTERS[path.suffix.lower()]
    add_ons.require_format(path.suffix.lower(), bpy.ops.import_scene)
    before = set(bpy.data.objects)
    with drafts.scratch() as folder:
        try:
            getattr(getattr(bpy.ops, group), operator)(filepath=str(_readable(path, folder).resolve()))
        except RuntimeError as error:
            cause = str(error).strip().splitlines()[-1].removeprefix("Error: ")
            raise ArbormorphError(f"Blender cannot import it ({cause[:120]}). Export it again.") from None
    files.protect(linked_files.in_use())
    return sorted(set(bpy.data.objects) - before, key=lambda member: member.name)


def capture_file(path: Path, up: str | None = None, surface: str | None = None) -> reading.Reading:
    """As `reading.capture`, for all that a mesh file holds. The scene is left as it was."""
    _, _, usual_up = _IMPORTERS[path.suffix.lower()]
    with naming(path), scratch():
        imported = import_objects(path)
        whole = geometry.new_collection(path.name)
        for member in imported:
            whole.objects.link(member)
        if (up or usual_up).lower() != usual_up:
            turn = Matrix(formats.turn_to_z_up(up or usual_up, usual_up).tolist()).to_4x4()
            bpy.context.view_layer.update()
            for top in (each for each in imported if not each.parent):
                top.matrix_world = turn @ top.matrix_world
        return replace(reading.capture(whole, surface, portable=bool(surface)), subject=str(path))


def _readable(path: Path, folder: Path) -> Path:
    """The file itself, or a plain copy of text that Blender would misread. A count past the file's size is refused."""
    content, kind = text.read_bytes(path), path.suffix.lower()
    files.protect(linked_files.named_by(path, content))
    head = text.decode(content[:_HEAD]).replace("\r", "\n")
    if kind == ".ply":
        for line, count in re.findall(r"(?m)^(element \w+ (\d+))", head.partition("end_header")[0]):
            if int(count) > len(content):
                raise ArbormorphError(
                    f"its header says {line!r}, more than the file holds. It is cut short, or damaged."
                )
            if line.startswith("element vertex "):
                limits.check_size(int(count), limits.MESH_VERTICES, "vertices")
    is_text = (
        kind == ".obj" or (kind == ".ply" and "format ascii" in head) or (kind == ".stl" and "facet normal" in head)
    )
    is_ascii = content[:_HEAD].isascii() and b"\0" not in content[:_HEAD]
    has_odd_spacing = re.search(rb"\r(?!\n)|\t", content[:_FIRST_LINES])
    if not is_text or (is_ascii and not has_odd_spacing):
        return path
    copy = folder / f"{path.stem}{kind}"
    plain = "\n".join(text.lines_of(content)).replace("\t", " ")
    # The copy lies elsewhere, and must still find its materials.
    plain = re.sub(r"(?m)^mtllib +(.+)$", lambda line: f"mtllib {_beside(path, line[1].strip(), folder)}", plain)
    copy.write_text(plain, "utf-8", newline="\n")
    return copy


def _beside(path: Path, name: str, folder: Path) -> str:
    """The way from `folder` to a file beside `path`."""
    place = path.resolve().parent / name
    return os.path.relpath(place, folder) if place.drive == folder.drive else str(place)
