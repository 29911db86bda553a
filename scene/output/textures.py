"""The images of an export. Blender's exporters make file names of their names and paths, as they are."""

import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import cast

import bpy
from bpy.types import ID, Image, Material, Object

from ...core.support import drafts
from ...core.support.labels import file_stems
from ..support import libraries, material_files, own_materials
from .baking import Baked

_USD_FOLDER = "textures"  # Blender lets nobody choose it
_PIXEL_BYTES = 4
_EXTENSION = re.compile(r"\.(png|jpe?g|webp|tga|bmp|tiff?|exr|hdr|dds|psd)$", re.IGNORECASE)
_EXTENSIONS = {"JPEG": ".jpg", "TARGA": ".tga", "TARGA_RAW": ".tga", "TIFF": ".tif", "OPEN_EXR": ".exr"}


def images_of(objects: Iterable[Object]) -> set[Image]:
    materials = {slot.material for each in objects for slot in each.material_slots if slot.material}
    nodes = (node for material in materials for node in own_materials.nodes_in(material.node_tree))
    return {node.image for node in nodes if node.type == "TEX_IMAGE" and node.image}


def _source_of(image: Image) -> Path:
    return Path(bpy.path.abspath(image.filepath, library=image.library))


def _is_in_memory(image: Image) -> bool:
    return bool(image.packed_file) or image.is_dirty or image.source == "GENERATED"


def _file_names(images: Iterable[Image]) -> dict[Image, str]:
    """Names that are safe and differ. Images that show one file share a name; tiles and sequences keep their own."""
    users: dict[Image | Path, list[Image]] = {}
    for image in sorted(images, key=lambda each: each.name_full):
        if image.source in {"FILE", "GENERATED"}:
            users.setdefault(image if _is_in_memory(image) else _source_of(image), []).append(image)
    firsts = [group[0] for group in users.values()]
    names = [bpy.path.basename(image.filepath) or image.name for image in firsts]
    stems = file_stems([_EXTENSION.sub("", name) for name in names])
    found: dict[Image, str] = {}
    for group, name, stem in zip(users.values(), names, stems, strict=True):
        own = _EXTENSION.search(name)
        kind = group[0].file_format or "PNG"
        found |= dict.fromkeys(group, stem + (own[0] if own else _EXTENSIONS.get(kind, f".{kind.lower()}")))
    return found


def replaced_by(path: Path, exported: Iterable[Object]) -> list[Path]:
    """The files with other content that exporting these objects to `path` as USD would write over."""
    if not path.suffix.lower().startswith(".usd"):
        return []
    places = {image: path.parent / _USD_FOLDER / name for image, name in _file_names(images_of(exported)).items()}
    return [place for image, place in places.items() if place.is_file() and not _holds(place, image)]


def _holds(place: Path, image: Image) -> bool:
    try:
        return place.read_bytes() == (image.packed_file.data if image.packed_file else _source_of(image).read_bytes())
    except OSError:
        return False


def check_temporary_room(exported: Iterable[Object]) -> None:
    """The glTF exporter encodes images in the temporary folder, one at a time, and embeds one that was cut short."""
    pixels = max((image.size[0] * image.size[1] for image in images_of(exported)), default=0)
    if pixels:
        with drafts.scratch() as folder:
            drafts.check_room(folder, _PIXEL_BYTES * pixels)


@contextmanager
def safely_named(baked: Baked) -> Iterator[None]:
    """Inside, each image's name and path give a file of its own in the exporter's folder.

    The images themselves are renamed, since a copy would lack unsaved painting.
    """
    if baked.kind in (".glb", ".abc"):  # no name reaches a path
        yield
        return
    _make_linked_local(baked)
    with ExitStack() as undo:
        folder = None
        for image, name in _file_names(images_of(baked.objects)).items():
            path = name
            if not _is_in_memory(image):
                source = _source_of(image)
                if source.name == name or not source.is_file():
                    continue
                folder = folder or undo.enter_context(drafts.scratch(is_only_output=False))
                with drafts.in_temporary_folder():
                    path = str(shutil.copyfile(source, folder / name))
            undo.callback(setattr, image, "filepath_raw", image.filepath_raw)
            image.filepath_raw = path
            if _is_in_memory(image) and baked.kind != ".fbx":
                _rename(image, name, undo)
        yield


def _rename(image: Image, name: str, undo: ExitStack) -> None:
    """An image that has the name gives it up meanwhile."""
    rival: Image | None = libraries.local(name, bpy.data.images)
    if rival:
        undo.callback(rival.rename, name, mode="ALWAYS")
    undo.callback(image.rename, image.name, mode="ALWAYS")
    image.rename(name, mode="ALWAYS")


def _make_linked_local(baked: Baked) -> None:
    """A linked image cannot be renamed, so the exported meshes get copies of the materials that need that."""
    names = _file_names(images_of(baked.objects))
    linked = {
        image
        for image, name in names.items()
        if not libraries.is_own(image) and (_is_in_memory(image) or _source_of(image).name != name)
    }
    copies: dict[ID, ID] = {}
    for copy in baked.objects:
        for slot in copy.material_slots if linked & images_of([copy]) else ():
            if slot.material and slot.material not in copies.values():
                slot.material = cast(Material, material_files.own_copy(slot.material, copies))
