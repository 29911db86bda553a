"""A species in a .blend: one object that holds the model, and shows the tree at its sliders."""

import hashlib
from typing import TYPE_CHECKING, cast

import bpy
import numpy as np
from bpy.types import ID, Object, bpy_struct
from mathutils import Vector

from ...core.meshing.tree_mesh import TreeMesh
from ...core.support.arrays import Floats
from ...core.support.errors import ArbormorphError, naming
from ...core.support.settings import LookSettings
from ..read import selection
from ..support import libraries, own_materials, records, rollback
from . import recipes
from .tree_objects import add_tree

if TYPE_CHECKING:
    from ...core.species.model import ShapeModel

KEY, VERSION = records.SPECIES_KEY, records.SPECIES_VERSION
_MODELS_KEPT = 4
_models: dict[str, "ShapeModel"] = {}


def forget() -> None:
    _models.clear()


def is_species(candidate: ID | None) -> bool:
    return isinstance(candidate, bpy.types.Object) and records.has(candidate, KEY)


def plain_name(species: Object) -> str:
    return species.name.removesuffix(" Species")


def current() -> Object | None:
    """The active species, or else the one last made, or else the scene's first."""
    scene = bpy.context.scene
    if is_species(active := bpy.context.view_layer.objects.active):
        return active
    present = list(filter(is_species, scene.objects))
    return libraries.named(scene.arbormorph.last_species, present) or next(iter(present), None)


def named_or_current(name: str) -> Object:
    species = selection.find(name) if name else current()
    if not is_species(species):
        what = f'"{name}" is no species' if name else "there is no species in this scene"
        raise ArbormorphError(f"{what}. Use Learn Species on some example trees first.")
    records.check_versions(cast(Object, species))
    return cast(Object, species)


def model_of(species: Object) -> "ShapeModel":
    from ...core.species.model import model_from

    record = records.stored(species, KEY)
    digest = record.get("digest", "")
    with naming(f'"{species.name}"'):
        return _cached(digest, _models.get(digest) or model_from(record.get("model", b"")))


def ground_under(species: Object) -> Floats:
    """(3,) in the world. The object's origin is at the root of its tree, which may be buried."""
    return np.array(species.matrix_world @ Vector((0, 0, model_of(species).mean.skin.depth)))


def portable_model_of(species: Object) -> tuple["ShapeModel", list[str]]:
    """Its model with the materials as they are now, textures included; and the names of those that were deleted."""
    from ...core.species.model import materials_of, with_materials

    model = model_of(species)
    with rollback.scratch():  # a species of version 1 may have materials that are not unpacked yet
        now = own_materials.as_they_are_now(materials_of(model))
    return with_materials(model, now), sorted({each.name for each in now if not now[each].name})


def _cached(digest: str, model: "ShapeModel") -> "ShapeModel":
    _models.pop(digest, None)
    _models[digest] = model
    if len(_models) > _MODELS_KEPT:
        del _models[next(iter(_models))]
    return model


def add_species(
    name: str,
    model: "ShapeModel",
    location: Floats,
    settings: bpy_struct | None = None,
    bark: str = "",
    mean: TreeMesh | None = None,
) -> Object:
    """The species refers to materials of this file, and holds no textures itself.

    `location` is on the ground. `settings` are those that it was learned with.
    `mean` is the model's mean, if its mesh is made already.
    """
    from ...core.meshing.meshes import static_mesh
    from ...core.species.model import materials_of, with_materials
    from ...core.species.model_file import model_bytes

    tree_mesh = static_mesh(model.mean, look_of(settings)) if mean is None else mean
    found = own_materials.adopted(materials_of(model))
    lender = bpy.data.objects.new(name, None)
    own_materials.lend(lender, found)
    species = add_tree(name, tree_mesh, np.subtract(location, (0, 0, model.mean.skin.depth)), bark=bark)
    bpy.data.objects.remove(lender)
    species.name = name
    references = own_materials.references_to(found)
    own_materials.lend(species, {references[each]: material for each, material in found.items()})
    model = with_materials(model, references)
    if settings:
        recipes.copy_settings(settings, species.arbormorph.look)
    content = model_bytes(model)
    digest = hashlib.sha256(content).hexdigest()
    species[KEY] = {"version": VERSION, "digest": digest, "model": content}
    _cached(digest, model)
    for index, fraction in enumerate(model.variances / model.all_variances.sum()):
        species.arbormorph.modes.add().name = f"Trait {index + 1} ({fraction:.0%})"
    for example in model.names:
        species.arbormorph.examples.add().name = example
    bpy.context.scene.arbormorph.last_species = species.name
    return species


def look_of(settings: bpy_struct | None) -> LookSettings:
    names = [option.name for option in LookSettings.options() if settings and option.name != "output"]
    return LookSettings(**{name: getattr(settings, name) for name in names})
