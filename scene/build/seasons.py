"""Seasons on objects. A tree, a morph or a forest has the values, and its parts' modifiers follow them by drivers."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
from bpy.types import Material, NodesModifier, Object

from ...core.kernels.anchors import CANOPY, LEAF
from ...core.seasons.evergreens import is_evergreen
from ...core.seasons.leaf_order import SeasonBinding, bind_faces, bind_instances
from ...core.support.arrays import Floats, evenly_mixed
from ...core.support.errors import ArbormorphError
from ...core.support.settings import SeasonSettings
from ...core.surfaces.vertex_binding import is_foliage
from ...core.surfaces.visibility import COLLAPSE_GROUP
from ...core.trees.ground import ground_point
from ..support import bindings, buffers, compat, libraries, own_materials, records, season_materials
from ..support.calm import season_modifier, wind_modifier
from ..support.season_year import COLOURS, SLIDER, SNOW
from . import animation, leaves, season_nodes, wind
from .forest_nodes import KEY_ATTRIBUTES

_VARIANT_SPREAD = 0.04  # of the year, over which a forest's variants are early or late
_FOLIAGE = "arbormorph_foliage"  # the setting, for the variants that an Update makes
_STILL_AIR = 0.2  # the strength by which leaves drift where there is no wind


def has_season(owner: object) -> bool:
    return isinstance(owner, Object) and records.has(owner, records.SEASON_KEY)


def label_of(setting: str) -> str:
    """The name of the custom property that holds it."""
    return setting.replace("_", " ").title()


def add_season(owner: Object, settings: SeasonSettings, variants: Sequence[Object] = ()) -> None:
    """On a mesh of ours, or on a forest with its `variants`. One that has seasons only gets the settings."""
    for each in (owner, *variants):
        records.check_versions(each, *each.children)
        libraries.check_editable(each)
        if not libraries.is_own(each.data):
            raise ArbormorphError(f'"{each.name}" is linked. Make it local, or make it anew.')
    owner[records.SEASON_KEY] = records.SEASON_VERSION
    words = {each.name: each.help for each in SeasonSettings.options()}
    for name in ("season", "snow", "spring_colour", "autumn_colour"):
        label = label_of(name)
        value = getattr(settings, name)
        owner[label] = value
        subtype = "COLOR" if isinstance(value, tuple) else "FACTOR"
        owner.id_properties_ui(label).update(min=0.0, max=1.0, subtype=subtype, description=words[name])
        owner.property_overridable_library_set(f'["{label}"]', True)
    for tree in filter(wind.has_wind, variants or [owner]):
        wind.bind(tree)  # an earlier release's wind does not tell how far it has moved a leaf
    owner[_FOLIAGE] = settings.foliage
    bind(owner, variants, anew=True)
    owner.update_tag()


def parts_of(tree: Object) -> list[Object]:
    """Its meshes: itself, and its added leaves."""
    return [each for each in (tree, *leaves.leaves_of(tree)) if each.type == "MESH" and len(each.data.vertices)]


def keeps_its_leaves(tree: Object, like: Object) -> bool:
    """As its seasons have it; or else as guessed from its name and from a mesh of ours that is `like` it."""
    modifier = season_modifier(tree)
    return bool(compat.get_input(modifier, "Evergreen")) if modifier else _seems_evergreen(like, tree.name)


def has_foliage(tree: Object) -> bool:
    return bool(len(_foliage_of(tree)))


def bind(owner: Object, variants: Sequence[Object] = (), anew: bool = False) -> None:
    """Bind its foliage and its materials: at first, and whenever it has got a new shape or wind.

    Whether it is evergreen stays as its modifier has it, unless that is to be decided `anew`.
    """
    in_stand = bool(variants) and owner[records.FOREST_KEY] >= records.FOREST_VERSION
    wear = cache(partial(season_materials.seasonal, in_stand=in_stand))
    kinds = _kinds_of(variants or [owner])
    for tree in variants or [owner]:
        modifiers = [each for each in map(season_modifier, parts_of(tree)) if each]
        evergreen = any(compat.get_input(each, "Evergreen") for each in modifiers)
        if anew or not modifiers:
            foliage = owner.get(_FOLIAGE, "auto")
            evergreen = _seems_evergreen(kinds[tree]) if foliage == "auto" else foliage == "evergreen"
        for part in parts_of(tree):
            mesh = buffers.mesh_of(part)
            found = _bind_mesh(part, wear, in_stand) if part == tree else _bind_instances(part)
            for name, values in zip(season_nodes.BINDING, found, strict=True):
                buffers.set_attribute(mesh, name, values)
            is_new = season_modifier(part) is None
            modifier = _modifier_on(part)
            compat.set_input(modifier, "Evergreen", evergreen)
            if is_new:
                compat.set_input(modifier, "Ground", _ground_in(part, tree))
            _follow(part, owner, _lateness_of(tree) if variants else 0.0)


def _kinds_of(trees: Sequence[Object]) -> dict[Object, Object]:
    """For each, the one by which it is judged: the largest of those with the same materials and blend step."""
    kinds = {each: (frozenset(own_materials.materials_on(each)), _key_of(each, 1)) for each in trees}
    largest = {kinds[each]: each for each in sorted(trees, key=_size_of)}
    return {each: largest[kinds[each]] for each in trees}


def _key_of(variant: Object, part: int) -> int:
    """Its level of detail, blend step or number, for a `part` of 0, 1 or 2. What is no variant has 0."""
    numbers = getattr(variant.data, "attributes", {}).get(KEY_ATTRIBUTES[part])
    return numbers.data[0].value if numbers else 0


def _size_of(tree: Object) -> int:
    return len(getattr(tree.data, "vertices", ()))


def _lateness_of(variant: Object) -> float:
    """The same at all its levels of detail."""
    number = _key_of(variant, 2)
    return _VARIANT_SPREAD * (float(evenly_mixed(number + 1)[-1]) - 0.5)


def _ground_in(part: Object, tree: Object) -> float:
    """The height of its tree's ground."""
    record = records.recall(tree.data)
    ground = ground_point(record.tree) if record else np.zeros(3)
    if tree.type == "MESH":
        ground = buffers.to_world(bindings.bind_transform(buffers.mesh_of(tree))[0], ground[None])[0]
    if part != tree:
        ground = buffers.to_world(np.linalg.pinv(leaves.matrix_in_tree(part)), ground[None])[0]
    return float(ground[2])


def _bind_mesh(tree: Object, wear: Callable[..., Material], in_stand: bool) -> SeasonBinding:
    mesh = buffers.mesh_of(tree)
    binding = bindings.binding_in(mesh)
    triangles = buffers.get(mesh.loop_triangles, "vertices", 3, np.int32)
    slots = buffers.get(mesh.loop_triangles, "material_index", kind=np.int32)
    if not tree.material_slots:
        mesh.materials.append(None)
    for index, slot in enumerate(tree.material_slots):
        kinds = binding.kinds[triangles[slots == index, 0]]
        thins = "canopy" if CANOPY in kinds else "leaves" if in_stand and LEAF in kinds else ""
        slot.material = wear(season_materials.original_of(slot.material), thins)
    # In a morph one leaf can have several meshes, and so can a lump.
    pieces = bindings.attributes_in(mesh, [COLLAPSE_GROUP]).get(COLLAPSE_GROUP, binding.leaf_ids)
    return bind_faces(binding, pieces, buffers.positions_of(mesh), triangles)


def _bind_instances(child: Object) -> SeasonBinding:
    leaf = leaves.leaf_of(child)
    if leaf and not has_season(leaf):
        copy = leaf.copy()
        copy.data = leaf.data.copy()
        copy.name = f"{leaf.name} Seasons"
        copy[records.SEASON_KEY] = records.SEASON_VERSION
        for slot in copy.material_slots:
            slot.material = season_materials.seasonal(slot.material)
        compat.set_input(leaves.modifier_of(child), "Leaf", copy)
    shapes = [leaves.blocks_of(child, each) for each in buffers.poses_of(buffers.mesh_of(child))]
    largest = max(shapes, key=lambda blocks: np.abs(blocks[3] - blocks[0]).sum())
    return bind_instances(largest, leaves.attributes_of(child).get("branch_id", np.zeros(largest.shape[1], np.int64)))


def _modifier_on(part: Object) -> NodesModifier:
    modifier = season_modifier(part)
    if modifier is None:
        modifier = part.modifiers.new("Season", "NODES")  # type: ignore[assignment]
        modifier.node_group = season_nodes.group()
        # After the wind, and before anything that adds vertices.
        part.modifiers.move(len(part.modifiers) - 1, int(part.modifiers[0] == wind_modifier(part)))
    return modifier


def _follow(part: Object, owner: Object, lateness: float) -> None:
    modifier = season_modifier(part)
    for name, expression in ((SLIDER, f"value{lateness:+.4f}"), (SNOW, "value")):
        animation.add_driver(part, compat.input_path(modifier, name), expression, owner, {"value": f'["{name}"]'})
    for name in COLOURS:
        for index in range(3):
            paths = {"value": f'["{name}"][{index}]'}
            animation.add_driver(part, compat.input_path(modifier, name), "value", owner, paths, index)
    blowing = wind_modifier(owner)
    if blowing is None:
        compat.set_input(modifier, "Wind Strength", _STILL_AIR)
    for name in ("Strength", "Direction") if blowing else ():
        paths = {"value": compat.input_path(blowing, name)}
        animation.add_driver(part, compat.input_path(modifier, f"Wind {name}"), "value", owner, paths)


def _foliage_of(tree: Object) -> Floats:
    points = [buffers.poses_of(buffers.mesh_of(each))[-1] for each in parts_of(tree)]
    if points and tree.type == "MESH":
        points[0] = points[0][is_foliage(bindings.binding_in(buffers.mesh_of(tree)))]
    return np.vstack([np.empty((0, 3)), *points])


def _seems_evergreen(tree: Object, name: str = "") -> bool:
    materials = [each.name for each in own_materials.materials_on(tree) if each]
    return is_evergreen([name or tree.name, *materials], _foliage_of(tree))
