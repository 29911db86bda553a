"""A material as a small .blend with its textures beside it, and back."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import bpy
import numpy as np
from bpy.types import ID, Image, NodeTree, bpy_struct
from bpy.types import Material as MaterialData

from ...core.formats.completeness import is_complete
from ...core.support import drafts
from ...core.support.errors import ArbormorphError
from ...core.trees.mesh import Texture
from . import libraries, records, rollback

SOURCE = "arbormorph_source"  # on a material or an image that came out of such a file: which it is
_NAME = "arbormorph_name"  # inside the file, on each copy: the name of its original
_TEXTURE = "arbormorph_texture"  # inside the file, on an image: the digest of its texture
_USES = ("image", "node_tree")  # the properties by which a node uses other data
# What tells of the editor or of the session, and nothing of the material's look.
_INCIDENTAL = {
    *bpy.types.ID.bl_rna.properties.keys(), "select", "dimensions", "location", "location_absolute", "width", "height",
    "view_center", "texture_paint_images", "texture_paint_slots", "paint_active_slot", "is_inactive",
    "is_icon_visible", "inferred_structure_type", "frame_current",
}  # fmt: skip
_textures: WeakValueDictionary[str, Texture] = WeakValueDictionary()  # so that equal textures share their memory

Textures = dict[Image, Texture | None]


def nodes_in(tree: NodeTree | None) -> Iterator[bpy.types.Node]:
    """Those in its groups too."""
    trees = [tree] if tree else []
    for each in trees:
        for node in each.nodes:
            yield node
            if node.type == "GROUP" and node.node_tree and node.node_tree not in trees:
                trees.append(node.node_tree)


def _used_by(material: MaterialData) -> list[ID]:
    """Its images and node groups, each once."""
    found = (getattr(node, key, None) for node in nodes_in(material.node_tree) for key in _USES)
    return list(dict.fromkeys(filter(None, found)))


def textures_of(material: MaterialData) -> Textures:
    """For each of its images, the image file. None for one that is no single file, or whose file is missing."""
    return {block: _texture_of(block) for block in _used_by(material) if isinstance(block, Image)}


def _texture_of(image: Image) -> Texture | None:
    content = _content_of(image)
    if not content:
        return None
    digest = hashlib.sha256(content).hexdigest()
    return _textures.setdefault(digest, Texture(digest, content))


def _is_painted(image: Image) -> bool:
    """Whether it has changes that are not saved."""
    return image.is_dirty and image.source in {"FILE", "GENERATED"}


def _content_of(image: Image) -> bytes:
    if _is_painted(image):
        with rollback.scratch():
            return _packed_bytes(_snapshot_of(image).packed_file)
    if image.source != "FILE" or len(image.packed_files) > 1:
        return b""
    if image.packed_file:
        return _packed_bytes(image.packed_file)
    try:
        return Path(bpy.path.abspath(image.filepath, library=image.library)).read_bytes()
    except OSError:
        return b""


def _packed_bytes(packed: Any) -> bytes:
    return bytes(packed.data)


def _blank_like(image: Image, width: int, height: int) -> Image:
    is_data = image.colorspace_settings.is_data
    return bpy.data.images.new(image.name, width, height, alpha=True, float_buffer=image.is_float, is_data=is_data)


def _snapshot_of(image: Image) -> Image:
    """A packed image with its pixels. Packing the image itself would change the artist's data."""
    snapshot = _blank_like(image, *image.size)
    pixels = np.empty(len(image.pixels), np.float32)  # type: ignore[arg-type]  # the stubs call it a float
    image.pixels.foreach_get(pixels)
    snapshot.pixels.foreach_set(pixels)
    snapshot.pack()
    return snapshot


def fingerprint_of(block: MaterialData | Image, textures: Textures) -> str:
    """A hash of its settings, nodes and `textures`, which is the same for the same material in any file."""
    seen: dict[tuple[str, int], int] = {}
    names_by_type: dict[str, list[str]] = {}  # listing them for every socket would take most of the time

    def state_of(value: Any) -> object:
        if value is None or isinstance(value, int | float | str):
            return value
        if isinstance(value, Image):
            return _image_state(value, textures.get(value))
        if isinstance(value, ID) and not isinstance(value, MaterialData | NodeTree):
            return value.name_full
        if isinstance(value, bpy_struct):
            return struct_state(value)
        if isinstance(value, set):
            return sorted(value)
        if hasattr(value, "to_dict"):
            return [(key, state_of(each)) for key, each in sorted(value.items())]
        if hasattr(value, "__len__") and not isinstance(value, bytes):
            return [state_of(each) for each in value]
        return value

    def struct_state(struct: Any) -> object:
        kind = struct.bl_rna.identifier
        address = kind, struct.as_pointer()
        if address in seen:
            return seen[address]
        seen[address] = len(seen)
        if kind not in names_by_type:
            names_by_type[kind] = _settings_of(struct)
        custom = sorted(struct.items()) if isinstance(struct, ID) else []
        own = [(key, state_of(each)) for key, each in custom if key != SOURCE and not hasattr(struct, key)]
        return own, [(name, state_of(getattr(struct, name))) for name in names_by_type[kind]]

    return hashlib.sha256(repr(state_of(block)).encode()).hexdigest()


def _settings_of(struct: Any) -> list[str]:
    """The names of the properties that bear on a material's look."""
    is_editor_data = isinstance(struct, ID | bpy.types.Node | bpy.types.NodeSocket | bpy.types.ImageUser)
    skipped = _INCIDENTAL if is_editor_data else {"rna_type", "select"}
    current = [each for each in struct.bl_rna.properties if not getattr(each, "is_deprecated", False)]
    return [each.identifier for each in current if each.identifier not in skipped]


def _image_state(image: Image, texture: Texture | None) -> object:
    settings = image.colorspace_settings.name, image.alpha_mode
    if texture:
        return settings, texture.digest
    tiles = [hashlib.sha256(_packed_bytes(each.packed_file)).hexdigest() for each in image.packed_files]
    generated = image.generated_type, image.generated_width, image.generated_height, image.generated_color[:]
    return settings, image.source, tiles or bpy.path.abspath(image.filepath, library=image.library), generated


def blend_of(material: MaterialData, textures: Textures) -> bytes:
    """A .blend of the material, whose images lack those `textures`."""
    with rollback.scratch(), drafts.scratch() as folder:
        copies: dict[ID, Any] = {}
        own_copy(material, copies)
        for image, texture in textures.items():
            if texture:
                _leave_out(texture, image, copies[image])
        path = folder / "material.blend"
        with suppress(RuntimeError):  # on a full disk Blender may raise, or leave a part in silence
            bpy.data.libraries.write(str(path), {copies[material]}, path_remap="ABSOLUTE", compress=True)
        if not path.is_file() or not is_complete(path):
            raise drafts.no_temporary_room()
        return path.read_bytes()


def own_copy(block: ID, copies: dict[ID, ID]) -> ID:
    """A copy in this file of a material, a node group or an image, which uses such copies itself."""
    if block not in copies:
        copy = block.copy()
        copy = copies[block] = copy.make_local(clear_liboverride=True) if copy.override_library else copy
        copy[_NAME] = block.name
        copy.pop(SOURCE, None)
        tree = getattr(copy, "node_tree", copy)
        for node in tree.nodes if isinstance(tree, NodeTree) else ():
            for key in _USES:
                if used := getattr(node, key, None):
                    setattr(node, key, own_copy(used, copies))
    return copies[block]


def _leave_out(texture: Texture, image: Image, copy: Image) -> None:
    copy[_TEXTURE] = texture.digest
    if copy.source != "FILE":
        copy.source = "FILE"
    if copy.packed_file:
        copy.pack(data=b"\0", data_len=1)  # a placeholder: unpacking would print, and change its path
    is_linear_snapshot = _is_painted(image) and image.is_float
    space = (_blank_like(image, 1, 1) if is_linear_snapshot else image).colorspace_settings.name
    if copy.colorspace_settings.name != space:
        copy.colorspace_settings.name = space


def appended(blend: bytes, materials: list[str] | None, images: list[str]) -> tuple[list[Any], list[Any]]:
    """The named materials (None for all) and images of a .blend, added to this file. None for a name that it lacks."""
    before = set(bpy.data.libraries)
    with drafts.scratch() as folder:
        path = folder / "materials.blend"
        path.write_bytes(blend)
        try:
            with bpy.data.libraries.load(str(path)) as (offered, taken):
                taken.materials = list(offered.materials if materials is None else materials)
                taken.images = list(images)
        except OSError:
            raise ArbormorphError(
                "its materials were stored by a Blender that this one cannot read. Open it in a later Blender."
            ) from None
    bpy.data.batch_remove([each for each in set(bpy.data.libraries) - before if not each.users_id])
    return taken.materials, taken.images


def material_from(blend: bytes, textures: tuple[Texture, ...]) -> MaterialData | None:
    """What `blend_of` wrote, added to this file. It shares the images that other such materials have brought."""
    found, _ = appended(blend, None, [])
    material: MaterialData | None = next((each for each in found if each and records.has(each, _NAME)), None)
    by_digest = {texture.digest: texture for texture in textures}
    for block in (material, *_used_by(material)) if material else ():
        block.name = block.pop(_NAME, block.name)
        block.use_fake_user = False
        if isinstance(block, Image) and (texture := by_digest.get(block.pop(_TEXTURE, ""))):
            _fill(block, texture)
    return material


def _fill(image: Image, texture: Texture) -> None:
    """Give the image its texture, or replace it by one that has it already."""
    wanted = _image_state(image, texture)
    for other in bpy.data.images:
        is_candidate = other.get(SOURCE) == texture.digest and libraries.is_own(other)
        if is_candidate and _image_state(other, _texture_of(other)) == wanted:
            image.user_remap(other)
            bpy.data.images.remove(image)
            return
    image.pack(data=texture.content, data_len=len(texture.content))
    image[SOURCE] = texture.digest


def texture_before(socket: bpy.types.NodeSocket) -> bpy.types.Node | None:
    """The first image that leads to an input."""
    sockets = [socket]
    for each in sockets:
        for link in each.links:
            if link.from_node.type == "TEX_IMAGE" and link.from_node.image and link.from_node.image.size[0]:
                return link.from_node
            sockets += link.from_node.inputs
    return None
