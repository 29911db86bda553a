"""A stand in a scene: a forest whose own mesh has a vertex for each tree."""

from typing import TYPE_CHECKING

import bpy
import numpy as np
from bpy.types import Collection, Mesh, Object

from ...core.support.arrays import Floats, norm
from ..support import bindings, buffers, compat, geometry, libraries, records, season_materials
from . import forests, seasons, stand_nodes, wind

if TYPE_CHECKING:
    from ...core.forests.stands import Stand

_FOOT = 0.02  # of a tree's height: the wood below is its foot
_CROWN_QUANTILE = 0.8
_WAVE_RADIUS = 3.0  # tree heights
_WAVE_WIDTH = 2.0


def add_stand(name: str, stand: "Stand", trees: Collection, objects: dict[str, Object]) -> Object:
    """`trees` is the collection that `add_variants` filled. `objects` are inputs of its modifier."""
    forest = geometry.new_object(name, _mesh_of(name, stand, trees), collection=libraries.own_scene().collection)
    modifier = forest.modifiers.new("Forest", "NODES")
    modifier.node_group = stand_nodes.stand_group()
    height = float(buffers.get(forest.data.attributes[stand_nodes.SIZES].data, "vector", 3)[:, 2].max())
    inputs = {
        "Trees": trees, "Near": forests.NEAR * height, "Far": forests.FAR * height,
        "Wave Radius": _WAVE_RADIUS * height, "Wave Width": _WAVE_WIDTH * height,
    }  # fmt: skip
    for key, value in (inputs | objects).items():
        compat.set_input(modifier, key, value)
    forest[records.FOREST_KEY] = records.FOREST_VERSION
    _wear_forest_materials(trees)
    return forest


def replant(forest: Object, stand: "Stand", trees: Collection) -> None:
    """Its modifiers' settings, its wind and its seasons stay."""
    modifier = forests.modifier_of(forest)
    old = compat.get_input(modifier, "Trees")
    old_mesh = buffers.mesh_of(forest)
    name = old.name
    forest.data = _mesh_of(forest.name, stand, trees)
    forest.matrix_world.identity()  # its trees' places are in the world
    compat.set_input(modifier, "Trees", trees)
    _wear_forest_materials(trees)
    variants = forests.variants_of(forest)
    if wind.has_wind(forest):
        wind.bind_variants(forest, variants)
    if seasons.has_season(forest):
        seasons.bind(forest, variants)
    if not old.users and libraries.is_own(old):
        helpers = [part for each in old.objects for part in wind.helpers_of(each)]
        objects = [each for each in old.objects if len(each.users_collection) == 1]
        meshes = [each.data for each in (*objects, *helpers) if each.data.users == 1]
        is_shared = any(each.data.users > 1 for each in objects)  # with trees that were made real
        bpy.data.batch_remove([old, *objects, *([] if is_shared else [*helpers, *meshes])])
        trees.name = name
    if not old_mesh.users:
        bpy.data.meshes.remove(old_mesh)


def _wear_forest_materials(trees: Collection) -> None:
    slots = [slot for variant in trees.objects for slot in variant.material_slots]
    copies = {each: season_materials.seasonal(each, in_stand=True) for each in {slot.material for slot in slots}}
    for slot in slots:
        slot.material = copies[slot.material]


def _mesh_of(name: str, stand: "Stand", trees: Collection) -> Mesh:
    sizes = np.zeros((len(stand.variants), 3))
    last_steps = np.zeros(len(stand.variants), np.int32)
    for variant in trees.objects:
        level, step, number = forests.key_of(variant)
        if level == 0:
            sizes[number] = np.maximum(sizes[number], _sizes_of(variant))
            last_steps[number] = max(last_steps[number], step)
    mesh = geometry.new_mesh(name, stand.spots.points)
    attributes = {
        stand_nodes.VARIANT: stand.choices,
        stand_nodes.LAST_STEP: last_steps[stand.choices],
        stand_nodes.TURN: stand.turns,
        stand_nodes.SCALE: stand.scales,
        stand_nodes.SIZES: sizes[stand.choices] * stand.scales[:, None],
        stand_nodes.CHANCES: np.random.default_rng(0).uniform(-1, 1, (len(stand.choices), 3)),
    }
    for key, values in attributes.items():
        buffers.set_attribute(mesh, key, values)
    return mesh


def _sizes_of(variant: Object) -> Floats:
    """The radii of its foot and of its crown, and its height."""
    mesh = buffers.mesh_of(variant)
    points = buffers.positions_of(mesh)
    radii = norm(points[:, :2])
    height = points[:, 2].max()
    is_wood = bindings.attributes_in(mesh, ["leaf_id"]).get("leaf_id", -1) < 0
    foot = radii[is_wood & (points[:, 2] < _FOOT * height)].max(initial=0)
    return np.array([foot, np.quantile(radii, _CROWN_QUANTILE), height])
