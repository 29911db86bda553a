"""Mesh files, through Blender's own importers."""

import io
import os
import re
from contextlib import redirect_stderr
from dataclasses import replace
from pathlib import Path

import bpy
from bpy.types import Material, Object
from mathutils import Matrix

from ...core import formats
from ...core.formats import gltf_extensions, text
from ...core.support import drafts, files, limits
from ...core.support.errors import ArbormorphError, naming
from ..support import add_ons, geometry, libraries
from ..support.rollback import scratch
from . import linked_files, reading

# The importer, and the axis that it takes as up. A USD file states its own, and its metres per unit.
_IMPORTERS = {
    ".obj": ("wm", "obj_import", "y"),
    ".ply": ("wm", "ply_import", "z"),
    ".stl": ("wm", "stl_import", "z"),
    ".fbx": ("import_scene", "fbx", "y"),
    ".glb": ("import_scene", "gltf", "y"),
    ".gltf": ("import_scene", "gltf", "y"),
    **dict.fromkeys(formats.USD, ("wm", "usd_import", "")),
}
_USD_OPTIONS = {"set_frame_range": False, "create_world_material": False}  # the scene's are the user's
_BIG_ENDIAN_FBX = b"Kaydara FBX Binary  \0\x1a\1"
_HEAD, _FIRST_LINES = 2000, 9999  # bytes: enough to hold a header, and to show how lines are split and ended


def import_objects(path: Path, up: str | None = None) -> list[Object]:
    """The new objects, by name. `up` overrules the file's vertical axis."""
    before = set(bpy.data.objects)
    _run_importer(path)
    files.protect(linked_files.in_use())
    imported = sorted(set(bpy.data.objects) - before, key=lambda member: member.name)
    if not imported:
        raise ArbormorphError("Blender finds no object in it. Check the file, or export it again.")
    bpy.context.view_layer.update()
    if up and up.lower() != (assumed := _IMPORTERS[path.suffix.lower()][2] or _usd_up_axis(path)):
        turn = Matrix(formats.turn_to_z_up(up, assumed).tolist()).to_4x4()
        for top in (each for each in placed(imported) if not each.parent):
            top.matrix_world = turn @ top.matrix_world
        bpy.context.view_layer.update()
    return imported


def placed(imported: list[Object]) -> list[Object]:
    """Without what importers keep in hidden collections: the prototypes of instances, and the shapes of bones."""
    shown: set[Object] = set()
    layers = [bpy.context.view_layer.layer_collection]
    for layer in layers:
        if not (layer.exclude or layer.hide_viewport or layer.collection.hide_viewport):
            shown.update(layer.collection.objects)
            layers += layer.children
    return [each for each in imported if each in shown]


def capture_file(path: Path, up: str | None = None, surface: str | None = None) -> reading.Reading:
    """As `reading.capture`, for all that a mesh file holds. The scene is left as it was."""
    with naming(path), scratch():
        imported = placed(import_objects(path, up))
        whole = geometry.new_collection(path.name)
        for member in imported:
            whole.objects.link(member)
        return replace(reading.capture(whole, surface, portable=bool(surface)), subject=str(path))


def _run_importer(path: Path) -> None:
    """Into the collection that takes new objects. The scene keeps its frame rate, which FBX's importer would set."""
    suffix = path.suffix.lower()
    group, name, _ = _IMPORTERS[suffix]
    add_ons.require_format(suffix, bpy.ops.import_scene)
    importer = getattr(getattr(bpy.ops, group), name)
    options = _USD_OPTIONS if suffix in formats.USD else {}
    layer = bpy.context.view_layer
    render = bpy.context.scene.render
    active_collection = layer.active_layer_collection
    frame_rate = (render.fps, render.fps_base)
    known = set(bpy.data.materials)
    if libraries.active_home() != active_collection.collection:
        layer.active_layer_collection = layer.layer_collection
    try:
        # An importer prints the traceback of the error that it then reports.
        with drafts.scratch() as folder, redirect_stderr(io.StringIO()):
            importer(filepath=str(_readable(path, folder).resolve()), **options)
    except RuntimeError as error:
        raise ArbormorphError(_explained(path, str(error))) from None
    finally:
        layer.active_layer_collection = active_collection
        render.fps, render.fps_base = frame_rate
    if suffix == ".fbx":
        for material in set(bpy.data.materials) - known:
            _make_visible(material)


def _make_visible(material: Material) -> None:
    """Blender's FBX importer reads the opaque materials of some writers as wholly clear."""
    for node in material.node_tree.nodes if material.node_tree else ():
        if node.type == "BSDF_PRINCIPLED" and not node.inputs["Alpha"].default_value:
            node.inputs["Alpha"].default_value = 1


def _explained(path: Path, complaint: str) -> str:
    """One line, from an importer's report or its whole traceback."""
    is_gltf = path.suffix.lower() in (".glb", ".gltf")
    if is_gltf and (explanation := gltf_extensions.explain_failure(text.read_bytes(path), complaint)):
        return explanation
    if text.head_of(path).startswith(_BIG_ENDIAN_FBX):
        return "it is a big-endian FBX, which Blender cannot import. Export it again, or as glTF."
    lines = [line.strip() for line in complaint.splitlines() if line.strip() and not line.startswith("Location:")]
    cause = "".join(lines[-1:]).removeprefix("Error: ").replace(str(path.resolve()), path.name)
    return f"Blender cannot import it ({cause[:120]}). Export it again."


def _usd_up_axis(path: Path) -> str:
    """As the file states it. Blender's importer does not tell, so its USD library is asked."""
    bpy.utils.expose_bundled_modules()
    try:
        from pxr import Usd, UsdGeom
    except ImportError:
        raise ArbormorphError("this Blender cannot overrule a USD file's own up axis. Leave the axis unset.") from None
    return UsdGeom.GetStageUpAxis(Usd.Stage.Open(str(path.resolve()), Usd.Stage.LoadNone)).lower()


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
