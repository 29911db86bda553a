"""Artists' materials: what they say of a mesh, and how they travel with a species or to another file."""

import hashlib
import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import bpy
from bpy.types import ID, Object
from bpy.types import Material as MaterialData

from ...core.support.archive import unpacking
from ...core.trees.mesh import DEFAULT_BARK, LEAF_MATERIAL, Material
from ...core.trees.roles import ROLE
from . import blended_materials, libraries, material_files, materials, records, season_materials
from .material_files import SOURCE
from .material_files import nodes_in as nodes_in

_LENT = "arbormorph_materials"  # on a species: the file's own materials, by `_source_of`


def is_see_through(material: MaterialData) -> bool:
    return any(
        node.type == "BSDF_TRANSPARENT" or (node.type == "BSDF_PRINCIPLED" and node.inputs["Alpha"].is_linked)
        for node in nodes_in(material.node_tree)
    )


def materials_on(wearer: Object) -> list[MaterialData | None]:
    """The artist's own, where it wears copies for seasons."""
    return [season_materials.original_of(slot.material and slot.material.original) for slot in wearer.material_slots]


def described(found: Iterable[MaterialData | None], portable: bool) -> dict[MaterialData | None, Material]:
    """If they must be `portable`, they are packed with their textures."""
    describe = _portable if portable else _by_name
    return {None: Material()} | {each: describe(each) for each in set(filter(None, found))}


def _by_name(material: MaterialData) -> Material:
    return Material(material.name_full, str(material.get(ROLE, "")), is_see_through(material))


def _portable(material: MaterialData) -> Material:
    textures = material_files.textures_of(material)
    return replace(
        _by_name(material),
        library=material_files.blend_of(material, textures),
        textures=tuple(sorted(set(filter(None, textures.values())), key=lambda texture: texture.digest)),
        fingerprint=material_files.fingerprint_of(material, textures),
    )


@lru_cache(maxsize=16)
def _digest(library: bytes) -> str:
    return hashlib.sha256(library).hexdigest()


def _source_of(material: Material) -> str:
    """Short enough to be a custom property's name."""
    if material.key:
        return material.key
    content = material.fingerprint or _digest(material.library)
    return hashlib.sha256(f"{content}{material.name}".encode()).hexdigest()[:40]


def adopted(wanted: Sequence[Material]) -> dict[Material, MaterialData | None]:
    """Each as a material of this file, for a species to keep. One that the file has already is not added again."""
    others = [each for each in wanted if not each.fingerprint]
    found = dict(zip(others, in_scene(others), strict=True))
    equal: dict[str, MaterialData | None] = {}
    for each in wanted:
        if each.fingerprint:
            source = _source_of(each)
            if source not in equal:
                equal[source] = _equal_in_file(each) or material_files.material_from(each.library, each.textures)
            found[each] = equal[source]
    return found


def _equal_in_file(wanted: Material) -> MaterialData | None:
    for each in bpy.data.materials:
        is_namesake = wanted.name in (each.name_full, each.name.rpartition(".")[0])
        if is_namesake and material_files.fingerprint_of(each, material_files.textures_of(each)) == wanted.fingerprint:
            return each
    return None


def references_to(found: Mapping[Material, MaterialData | None]) -> dict[Material, Material]:
    """For each, what a species stores in place of it: no textures, and a new key for each of the file's materials."""
    keys = {material: uuid.uuid4().hex for material in found.values()}
    return {
        each: replace(each, library=each.library if each.fingerprint else b"", textures=(), key=keys[material])
        for each, material in found.items()
    }


def lend(owner: ID, found: Mapping[Material, MaterialData | None]) -> None:
    """Say which of the file's materials these are. `owner` keeps them alive, and takes them along when appended."""
    owner[_LENT] = {_source_of(each): material for each, material in found.items() if material}


def as_they_are_now(stored: Sequence[Material]) -> dict[Material, Material]:
    """For each of a species' materials, the file's own, made portable. One that was deleted gives an empty slot."""
    found = in_scene(stored)
    portable = described(found, portable=True)
    result = {}
    for each, material in zip(stored, found, strict=True):
        now = portable[material]
        # Blender never writes the same bytes twice, so this keeps the hash of a species that is loaded and saved.
        is_unchanged = each.fingerprint and (each.name, each.fingerprint) == (now.name, now.fingerprint)
        result[each] = replace(now, library=each.library) if is_unchanged else now
    return result


def in_scene(wanted: Sequence[Material]) -> list[MaterialData | None]:
    """Each as a material of this file. One that has travelled here is unpacked, the first time."""
    known: dict[str, MaterialData | None] = {}
    if any(each.library or each.key for each in wanted):
        # Blender lists this file's data first, and here the last one wins.
        known = {each[SOURCE]: each for each in bpy.data.materials[:][::-1] if records.has(each, SOURCE)}
        for owner in sorted(bpy.data.objects, key=libraries.is_own):
            if records.has(owner, _LENT):
                known |= {source: each for source, each in owner[_LENT].items() if each}
    for each in wanted:
        if _source_of(each) in known:
            continue
        if each.key:
            known[each.key] = libraries.named(each.name, bpy.data.materials)
        elif each.library:
            sharing = [other for other in wanted if other.library == each.library and _source_of(other) not in known]
            known |= _unpacked(list(dict.fromkeys(sharing)))
    return [known[_source_of(each)] if each.library or each.key else _named_or_default(each) for each in wanted]


def _named_or_default(material: Material) -> MaterialData | None:
    if material.blend:
        first, second = in_scene(material.blend[:2])
        return blended_materials.blended(material.name, first, second, material.blend)
    if material == LEAF_MATERIAL:
        return materials.foliage()
    return materials.bark("" if material == DEFAULT_BARK else material.name) if material.name else None


def _unpacked(wanted: list[Material]) -> dict[str, MaterialData | None]:
    """Materials that share one library, by `_source_of`."""
    if wanted[0].fingerprint:
        found = [material_files.material_from(each.library, each.textures) for each in wanted]
    else:
        found = _unpacked_from_version_2(wanted)
    for each, material in zip(wanted, found, strict=True):
        if material:
            material[SOURCE] = _source_of(each)
    return dict(zip(map(_source_of, wanted), found, strict=True))


def _unpacked_from_version_2(wanted: list[Material]) -> list[MaterialData | None]:
    """There a library is an archive: a .blend of several materials, and the files of images that were not packed."""
    with unpacking(wanted[0].library, "library of materials") as arrays:
        names = dict(arrays["materials"].tolist())
        image_names = arrays["images"].tolist()
        files = [arrays[f"image.{index}"].tobytes() for index in range(len(image_names))]
        blend = arrays["blend"].tobytes()
    found, images = material_files.appended(blend, [names.get(each.name, "") for each in wanted], image_names)
    for image, content in zip(images, files, strict=True):
        if image:
            image.pack(data=content, data_len=len(content))
            image.use_fake_user = False
    return found
