"""A species as a versioned .npz."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import TypeVar

import numpy as np

from ..formats.skin_arrays import needs_version_3, skin_arrays, with_skins, with_width
from ..formats.tree_arrays import is_breadth_first, tree_arrays, tree_from
from ..morphing.correspondence import Correspondence, Member
from ..support import limits
from ..support.archive import pack, require, unpacking
from ..support.arrays import Array
from ..support.errors import ArbormorphError
from ..support.settings import MatchSettings
from .space import HasSpace, ShapeSpace, space_of

# Version 1 has no skins, version 2 keeps textures inside its libraries, up to version 3 every root lies on the
# ground, and up to version 4 no material is a blend. Version 6 has its skins in 32 bits, where 64 would pass the limit
# of a file's size. The lowest that will do is written.
VERSION = 6
_FORMAT = "arbormorph species"
Model = TypeVar("Model", bound=HasSpace)
Parsed = TypeVar("Parsed")
_SLACK = 0.01  # by which rounding may take a warp or a unit vector out of its range
_HEADER_BYTES = 320  # at most, of one array in the file


def model_bytes(species: HasSpace) -> bytes:
    """The species' file. One that `load_model` would refuse is an error.

    A loaded model gives back its own file, so that its hash stays the same in every release.
    """
    model = space_of(species)
    if model.file_content:
        _check_size(len(model.file_content))
        return model.file_content
    arrays = _arrays_of(model)
    try:
        _model_of(arrays, ShapeSpace)
    except (ArbormorphError, ValueError, IndexError):
        raise ArbormorphError(
            "the species cannot be stored, since it could not be read back: an example has invalid geometry. "
            "Check the examples with Inspect, and learn it again."
        ) from None
    if "skins" in arrays and _bytes_in(arrays) > limits.FILE_BYTES:
        arrays = with_width(arrays, 32) | {"version": np.array(6), "depths": _depths_of(model)}
    _check_size(_bytes_in(arrays))
    content = pack(arrays)
    _check_size(len(content))
    return content


def _bytes_in(arrays: Mapping[str, Array]) -> int:
    return sum(each.nbytes + _HEADER_BYTES for each in arrays.values())


def _depths_of(model: ShapeSpace) -> Array:
    return np.array([tree.skin.depth for tree in model.examples])


def _check_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise ArbormorphError(
            f"the species would take {size:,} bytes, and a file past {limits.FILE_BYTES:,} cannot be loaded. "
            "Use smaller textures, or fewer examples."
        )


def _arrays_of(model: ShapeSpace) -> dict[str, Array]:
    """In the lowest version that holds the whole model, so that earlier releases can open it where possible."""
    skins = [tree.skin for tree in model.examples]
    has_surface = any(skin.patches or skin.bark for skin in skins)
    version = 2 if has_surface else 1
    if any(needs_version_3(material) for skin in skins for material in skin.materials):
        version = 3
    depths = _depths_of(model)
    if depths.any():
        version = 4
    if any(material.blend for skin in skins for material in skin.materials):
        version = 5
    arrays = {
        "format": np.array(_FORMAT),
        "version": np.array(version),
        "about": np.array(json.dumps({"names": model.names, "settings": asdict(model.settings)})),
        "parents": model.correspondence.parents,
        "variances": model.all_variances,
        "directions": model.directions,
        "energies": model.energies,
    }
    for index, member in enumerate(model.correspondence.members):
        arrays |= tree_arrays(member.tree, f"{index}.") | {
            f"{index}.slots": member.slots,
            f"{index}.warps": member.warps,
        }
    if version > 3:
        arrays["depths"] = depths
    return arrays | skin_arrays(skins) if version > 1 else arrays


def parse_model(content: bytes, kind: Callable[..., Model]) -> Model:
    """Read a species file of any version up to the present one."""
    with unpacking(content, "Arbormorph species", needed=("format", "version")) as arrays:
        require(str(arrays["format"]) == _FORMAT)
        if int(arrays["version"]) > VERSION:
            raise ArbormorphError(f"it is of version {arrays['version']}, from a newer Arbormorph. Update Arbormorph.")
        model = _model_of(with_width(arrays, 64) if int(arrays["version"]) > 5 else arrays, kind)
    space_of(model).file_content = content
    return model


def _model_of(arrays: Mapping[str, Array], kind: Callable[..., Parsed]) -> Parsed:
    """The arrays are checked against each other."""
    about = json.loads(str(arrays["about"]))
    settings = MatchSettings(**about["settings"])
    names = list(map(str, about["names"]))
    parents = arrays["parents"].astype(np.int64)
    members = []
    for index in range(len(names)):
        tree = tree_from(arrays, f"{index}.")
        slots = arrays[f"{index}.slots"].astype(np.int64)
        warps = arrays[f"{index}.warps"].astype(float)
        require(
            slots.shape == tree.parents.shape, len(np.unique(slots)) == len(slots), tree.lengths.min() > 0,
            (parents[slots] == np.append(slots, -1)[tree.parents]).all(),
            (np.abs(warps - 0.5) < 0.5 + _SLACK).all(), warps.shape == (len(tree), settings.samples + 1),
        )  # fmt: skip
        members.append(Member(tree, slots, warps))
    if int(arrays["version"]) > 1:
        trees = with_skins([member.tree for member in members], arrays)
        members = [replace(member, tree=tree) for member, tree in zip(members, trees, strict=True)]
    if int(arrays["version"]) > 3:
        depths = arrays["depths"].astype(float)
        require(depths.shape == (len(members),), np.isfinite(depths).all())
        for index, member in enumerate(members):
            skin = replace(member.tree.skin, depth=float(depths[index]))
            members[index] = replace(member, tree=replace(member.tree, skin=skin))
    variances = arrays["variances"].astype(float)
    directions = arrays["directions"].astype(float)
    require(
        is_breadth_first(parents), directions.shape == (len(names), *variances.shape), variances.ndim == 1,
        np.array_equal(np.unique(np.concatenate([each.slots for each in members])), np.arange(len(parents))),
        (np.abs(directions) < 1 + _SLACK).all(), (variances > 0).all(),
    )  # fmt: skip
    return kind(Correspondence(members, parents), settings, names, variances, directions, arrays["energies"])
