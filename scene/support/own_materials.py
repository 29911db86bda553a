"""Artists' materials: what they say of a mesh, and how they travel with a species or to another file."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import bpy
import numpy as np
from bpy.types import ID, NodeTree, Object
from bpy.types import Material as MaterialData

from ...core.support import drafts
from ...core.support.archive import pack, unpacking
from ...core.support.arrays import Array
from ...core.support.errors import ArbormorphError
from ...core.trees.mesh import DEFAULT_BARK, LEAF_MATERIAL, Material
from ...core.trees.roles import ROLE
from . import libraries, materials, records, rollback

_SOURCE = "arbormorph_source"  # on a material that came out of a library: which, and by what name
_LENT = "arbormorph_materials"  # on a species: the scene's own materials, by the same
_USES = ("image", "node_tree")  # the properties by which a node uses other data


def nodes_in(tree: NodeTree | None) -> Iterator[bpy.types.Node]:
    """Those in its groups too."""
    trees = [tree] if tree else []
    for each in trees:
        for node in each.nodes:
            yield node
            if node.type == "GROUP" and node.node_tree and node.node_tree not in trees:
                trees.append(node.node_tree)


def is_see_through(material: MaterialData) -> bool:
    return any(
        node.type == "BSDF_TRANSPARENT" or (node.type == "BSDF_PRINCIPLED" and node.inputs["Alpha"].is_linked)
        for node in nodes_in(material.node_tree)
    )


def materials_on(wearer: Object) -> list[MaterialData | None]:
    return [slot.material and slot.material.original for slot in wearer.material_slots]


def described(found: Iterable[MaterialData | None], portable: bool) -> dict[MaterialData | None, Material]:
    """If they must be `portable`, they are packed with their textures."""
    real = set(filter(None, found))
    library = _library_of(real) if portable and real else b""
    return {None: Material()} | {
        each: Material(each.name_full, str(each.get(ROLE, "")), is_see_through(each), library) for each in real
    }


def _library_of(found: set[MaterialData]) -> bytes:
    """A .blend with their packed images in it, and the files of their other images beside it."""
    if all(libraries.is_own(block) for material in found for block in (material, *_used_by(material))):
        return _packed(found, {})
    with rollback.scratch():  # of what is linked, Blender would write only the name
        copies: dict[ID, ID] = {}
        for material in found:
            _own_copy(material, copies)
        return _packed(found, copies)


def _used_by(material: MaterialData) -> list[ID]:
    """Its images and node groups."""
    return [block for node in nodes_in(material.node_tree) for key in _USES if (block := getattr(node, key, None))]


def _own_copy(block: ID, copies: dict[ID, ID]) -> ID:
    """A copy in this file of a material, a node group or an image, which uses such copies itself."""
    if block not in copies:
        copy = block.copy()
        copy = copies[block] = copy.make_local(clear_liboverride=True) if copy.override_library else copy
        tree = getattr(copy, "node_tree", copy)
        for node in tree.nodes if isinstance(tree, NodeTree) else ():
            for key in _USES:
                if used := getattr(node, key, None):
                    setattr(node, key, _own_copy(used, copies))
    return copies[block]


def _packed(found: set[MaterialData], copies: dict[ID, ID]) -> bytes:
    images = {block for material in found for block in _used_by(material) if isinstance(block, bpy.types.Image)}
    arrays: dict[str, tuple[Array, str]] = {}
    for image in images:
        path = Path(bpy.path.abspath(image.filepath, library=image.library))
        if image.source == "FILE" and not image.packed_file and path.is_file():
            arrays[f"image.{len(arrays)}"] = np.frombuffer(path.read_bytes(), np.uint8), copies.get(image, image).name
    contents = {key: content for key, (content, _) in arrays.items()}
    with drafts.scratch() as folder:
        path = folder / "materials.blend"
        bpy.data.libraries.write(
            str(path), {copies.get(each, each) for each in found}, path_remap="ABSOLUTE", compress=True
        )
        contents["blend"] = np.frombuffer(path.read_bytes(), np.uint8)
    names = {
        "images": [name for _, name in arrays.values()],
        "materials": [(each.name_full, copies.get(each, each).name) for each in found],
    }
    return pack(contents | {key: np.array(values, str) for key, values in names.items()})


@lru_cache(maxsize=16)
def _digest(library: bytes) -> str:
    return hashlib.sha256(library).hexdigest()


def _source_of(material: Material) -> str:
    """Short enough to be a custom property's name."""
    return hashlib.sha256(f"{_digest(material.library)}{material.name}".encode()).hexdigest()[:40]


def lend(owner: ID, wanted: Iterable[Material]) -> None:
    """Say that these travelling materials are the scene's of the same names, which `owner` then keeps alive."""
    found = {_source_of(each): libraries.named(each.name, bpy.data.materials) for each in wanted if each.library}
    owner[_LENT] = {source: material for source, material in found.items() if material}


def in_scene(wanted: Sequence[Material]) -> list[MaterialData | None]:
    """Each as a material of this file. One that has travelled here is unpacked, the first time."""
    known: dict[str, MaterialData] = {}
    if any(each.library for each in wanted):
        # Blender lists this file's data first, and here the last one wins.
        known = {each[_SOURCE]: each for each in bpy.data.materials[:][::-1] if records.has(each, _SOURCE)}
        for owner in sorted(bpy.data.objects, key=libraries.is_own):
            if records.has(owner, _LENT):
                known |= {source: each for source, each in owner[_LENT].items() if each}
    for library in dict.fromkeys(each.library for each in wanted if each.library and _source_of(each) not in known):
        known |= _unpacked(
            library, [each for each in wanted if each.library == library and _source_of(each) not in known]
        )
    return [known.get(_source_of(each)) if each.library else _named_or_default(each) for each in wanted]


def _named_or_default(material: Material) -> MaterialData | None:
    if material == LEAF_MATERIAL:
        return materials.foliage()
    return materials.bark("" if material == DEFAULT_BARK else material.name) if material.name else None


def _unpacked(library: bytes, wanted: list[Material]) -> dict[str, MaterialData]:
    with unpacking(library, "library of materials") as arrays:
        names, images = dict(arrays["materials"].tolist()), arrays["images"].tolist()
        files = [arrays[f"image.{index}"].tobytes() for index in range(len(images))]
        blend, wanted = arrays["blend"].tobytes(), list(dict.fromkeys(wanted))
    before = set(bpy.data.libraries)
    with drafts.scratch() as folder:
        path = folder / "materials.blend"
        path.write_bytes(blend)
        try:
            with bpy.data.libraries.load(str(path)) as (_, taken):
                taken.materials, taken.images = [names.get(each.name, "") for each in wanted], images
        except OSError:
            raise ArbormorphError(
                "its materials were stored by a Blender that this one cannot read. Open it in a later Blender."
            ) from None
    for image, content in zip(taken.images, files, strict=True):
        if image:
            image.pack(data=content, data_len=len(content))
            image.use_fake_user = False
    bpy.data.batch_remove([each for each in set(bpy.data.libraries) - before if not each.users_id])
    found = {_source_of(each): material for each, material in zip(wanted, taken.materials, strict=True) if material}
    for source, material in found.items():
        material[_SOURCE] = source
    return found
