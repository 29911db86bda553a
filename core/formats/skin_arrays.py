"""Skins as named arrays, for a species' file. What comes back is checked, since the kernels trust their indices."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..kernels.anchors import LEAF, Anchors
from ..support.archive import require
from ..support.arrays import Array
from ..trees.mesh import Layer, Material, MaterialBlend, Mesh, Texture
from ..trees.skin import BoundMesh, Patch, Skin, Stations
from ..trees.tree import Tree

_MESH = ("vertices", "corners", "face_offsets", "face_materials")
# The names in the file, where those of the fields differ.
_PATCH = {"weight": "share"} | {name: name for name in ("index", "turn", "shown", "swings", "swell", "leafiness")}
_ANCHORS = {name: name for name in Anchors._fields} | {"fractions": "shares"}
# The large arrays that are held in 64 bits.
_WIDE = (*_MESH, "vertex_anchors", *(f"anchors.{name}" for name in _ANCHORS.values() if name != "handles"))


def with_width(arrays: Mapping[str, Array], bits: int) -> dict[str, Array]:
    """With the skins' large arrays in 32 or 64 bits."""
    return {
        name: values.astype(f"{values.dtype.kind}{bits // 8}")
        if ".skin." in name and name.split(".", 3)[3] in _WIDE
        else values
        for name, values in arrays.items()
    }


def needs_version_3(material: Material) -> bool:
    return bool(material.fingerprint or material.key)


def skin_arrays(skins: Sequence[Skin]) -> dict[str, Array]:
    """Each material and each texture is stored once."""
    arrays: dict[str, Array] = {}
    libraries: dict[bytes, int] = {}
    textures: dict[Texture, int] = {}
    first_libraries: dict[tuple[str, str], bytes] = {}  # equal materials from separate files differ in their bytes

    def described(material: Material) -> dict[str, object]:
        library = material.library
        if material.fingerprint:
            library = first_libraries.setdefault((material.name, material.fingerprint), library)
        about: dict[str, object] = {
            "name": material.name,
            "role": material.role,
            "see_through": material.see_through,
            "library": libraries.setdefault(library, len(libraries)),
        }
        if needs_version_3(material):
            places = [textures.setdefault(each, len(textures)) for each in material.textures]
            about |= {"textures": places, "fingerprint": material.fingerprint, "key": material.key}
        if blend := material.blend:
            about["blend"] = [described(blend.first), described(blend.second), *blend[2:]]
        return about

    about = []
    for owner, skin in enumerate(skins):
        meshes = []
        for number, patch in enumerate(skin.patches):
            bound, mesh = patch.bound, patch.bound.mesh
            own = {name: getattr(mesh, name) for name in _MESH} | {
                key: getattr(patch, name) for name, key in _PATCH.items()
            }
            own |= {f"stations.{name}": values for name, values in bound.stations._asdict().items()}
            own |= {f"anchors.{_ANCHORS[name]}": values for name, values in bound.anchors._asdict().items()}
            own |= {f"layer.{place}": layer.values for place, layer in enumerate(mesh.layers.values())}
            own["vertex_anchors"] = bound.vertex_anchors
            if patch.shifts is not None:
                own["shifts"] = patch.shifts
            arrays |= {f"{owner}.skin.{number}.{name}": values for name, values in own.items()}
            layers = [(name, layer.domain, layer.kind) for name, layer in mesh.layers.items()]
            materials = list(map(described, mesh.materials))
            meshes.append({"layers": layers, "materials": materials, "uv_map": mesh.uv_map, "colours": mesh.colours})
        about.append({"meshes": meshes, "bark": skin.bark and described(skin.bark)})
    arrays["skins"] = np.array(json.dumps(about))
    arrays |= {f"texture.{place}": np.frombuffer(each.content, np.uint8) for each, place in textures.items()}
    return arrays | {f"library.{place}": np.frombuffer(content, np.uint8) for content, place in libraries.items()}


def with_skins(trees: Sequence[Tree], arrays: Mapping[str, Array]) -> list[Tree]:
    libraries = {name: values.tobytes() for name, values in arrays.items() if name.startswith("library.")}
    files = {name: values.tobytes() for name, values in arrays.items() if name.startswith("texture.")}
    textures = {name: Texture(hashlib.sha256(content).hexdigest(), content) for name, content in files.items()}

    def material(about: dict[str, Any]) -> Material:
        return Material(
            name=str(about["name"]),
            role=str(about["role"]),
            see_through=bool(about["see_through"]),
            library=libraries[f"library.{about['library']}"],
            textures=tuple(textures[f"texture.{place}"] for place in about.get("textures", ())),
            fingerprint=str(about.get("fingerprint", "")),
            key=str(about.get("key", "")),
            blend=blend(*about["blend"]) if "blend" in about else None,
        )

    def blend(
        first: dict[str, Any], second: dict[str, Any], suffix: str, layers: list[str], *names: str
    ) -> MaterialBlend:
        uv_map, colours = map(str, names)
        return MaterialBlend(material(first), material(second), str(suffix), tuple(map(str, layers)), uv_map, colours)

    skinned = []
    for owner, (tree, about) in enumerate(zip(trees, json.loads(str(arrays["skins"])), strict=True)):
        patches = []
        for number, facts in enumerate(about["meshes"]):
            prefix = f"{owner}.skin.{number}."
            own = {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}
            layers = {
                str(name): Layer(str(domain), str(kind), own[f"layer.{place}"])
                for place, (name, domain, kind) in enumerate(facts["layers"])
            }
            materials = tuple(map(material, facts["materials"]))
            faces: dict[str, Any] = {name: own[name] for name in _MESH}
            faces |= {"uv_map": str(facts["uv_map"]), "colours": str(facts["colours"])}
            mesh = Mesh(**faces, materials=materials, layers=layers)
            stations = Stations(*(own[f"stations.{name}"] for name in Stations._fields))
            anchors = Anchors(*(own[f"anchors.{name}"] for name in _ANCHORS.values()))
            state: dict[str, Any] = {name: own[key] for name, key in _PATCH.items()} | {"shifts": own.get("shifts")}
            patches.append(Patch(BoundMesh(mesh, stations, anchors, own["vertex_anchors"]), **state))
            _check(patches[-1], tree)
        skinned.append(replace(tree, skin=Skin(tuple(patches), about["bark"] and material(about["bark"]))))
    return skinned


def _indexes(values: Array, shape: tuple[int, ...], count: int | Array) -> bool:
    return values.dtype.kind == "i" and values.shape == shape and bool(((values >= 0) & (values < count)).all())


def _numbers(values: Array, shape: tuple[int, ...]) -> bool:
    return values.dtype == np.float64 and values.shape == shape and bool(np.isfinite(values).all())


def _check(patch: Patch, tree: Tree) -> None:
    bound, stations, branches = patch.bound, len(patch.index), len(patch.shown)
    _check_mesh(bound.mesh)
    _check_stations(bound.stations, stations, branches)
    _check_anchors(bound.anchors, stations)
    require(_indexes(bound.vertex_anchors, (len(bound.mesh.vertices),), len(bound.anchors.points)))
    require(_indexes(patch.index, (stations,), len(tree.points) - 1), patch.shown.shape == (branches,))
    require(*(_numbers(values, (stations,)) for values in (patch.weight, patch.swell, patch.leafiness)))
    require(_numbers(patch.turn, (3, 3)), patch.size > 0, _numbers(patch.swings, (branches,)))
    require(patch.shifts is None or _numbers(patch.shifts, bound.anchors.points.shape))


def _check_mesh(mesh: Mesh) -> None:
    vertices, faces = len(mesh.vertices), len(mesh)
    require(_numbers(mesh.vertices, (vertices, 3)), _indexes(mesh.corners, (mesh.face_offsets[-1],), vertices))
    require(_indexes(mesh.face_offsets, (faces + 1,), len(mesh.corners) + 1), mesh.face_offsets[0] == 0)
    require((mesh.face_sizes > 2).all(), _indexes(mesh.face_materials, (faces,), len(mesh.materials)))
    require(*(len(layer.values) == mesh.size_of(layer.domain) for layer in mesh.layers.values()))


def _check_stations(stations: Stations, count: int, branches: int) -> None:
    require(_numbers(stations.points, (count, 3)), _numbers(stations.radii, (count,)))
    require(stations.loose.shape == (branches,), stations.guides.shape == (count,), stations.guides.dtype == bool)
    require(_indexes(stations.offsets, (branches + 1,), count + 1), _indexes(stations.hosts, (branches,), count))
    require(stations.offsets[0] == 0, stations.offsets[-1] == count, (np.diff(stations.offsets) > 1).all())


def _check_anchors(anchors: Anchors, stations: int) -> None:
    count, slots = anchors.weights.shape
    require(_numbers(anchors.points, (count, 3)), _numbers(anchors.weights, (count, slots)))
    require(_indexes(anchors.handles, (count, slots), 2 * stations + 1), _indexes(anchors.kinds, (count,), LEAF + 1))
    require(_indexes(anchors.stations, (count,), stations - 1), _numbers(anchors.fractions, (count,)))
    require(_indexes(anchors.hubs, (count,), np.where(anchors.kinds == LEAF, np.inf, count)))
