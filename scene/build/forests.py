"""A forest: an object whose modifier instances variants on a terrain, which itself stays untouched."""

from collections.abc import Iterator, Mapping
from functools import cache
from math import radians
from typing import cast

import bpy
import numpy as np
from bpy.types import Collection, NodeTree, Object
from mathutils import Matrix

from ...core.meshing.tree_mesh import TreeMesh
from ...core.support.errors import ArbormorphError
from ...core.support.settings import ScatterSettings
from ..read import shapes
from ..support import buffers, compat, geometry, libraries, records, rollback
from ..support.calm import calm
from . import forest_nodes
from .tree_objects import add_whole

VariantKey = tuple[int, int, int]  # level of detail, blend step, variant

KEY = records.FOREST_KEY
MOST_OBJECTS = 50_000  # that a forest can become
_MOST_TREES = 2_000_000
_NEAR = 5  # tree sizes from the camera
_FAR = 14
_V1_LEVELS = 3  # a forest of version 1 has its variants once for each level of detail, sorted by name, the finest first
_SEEDS = 1_000_003  # a seed is folded into this range to fit a 32-bit socket


def _planted(name: str, group: NodeTree, terrain: Object, settings: ScatterSettings, **more: object) -> Object:
    forest = geometry.new_object(name, bpy.data.meshes.new(name), collection=libraries.own_scene().collection)
    modifier = forest.modifiers.new("Forest", "NODES")
    modifier.node_group = group
    inputs = {
        "Terrain": terrain, "Count": 0 if settings.density else settings.count, "Density": settings.density,
        "Spacing": settings.spacing, "Mask": settings.mask, "Max Slope": radians(settings.max_slope),
        "Seed": settings.seed % _SEEDS, "Size Spread": settings.size_spread,
    }  # fmt: skip
    for key, value in (inputs | more).items():
        compat.set_input(modifier, key, value)
    return forest


def check_ground(terrain: Object, settings: ScatterSettings, obstacle: Object | None = None) -> None:
    """Refuse, before any tree is grown, a terrain on which the trees cannot be placed."""
    name = f'"{terrain.name}"'
    is_mesh = getattr(terrain, "type", "") == "MESH"
    mesh = terrain.evaluated_get(bpy.context.evaluated_depsgraph_get()).data if is_mesh else None
    if mesh is None or not len(mesh.polygons):
        raise ArbormorphError(f"{name} has no faces to plant on. Make a mesh with faces the active object.")
    for group in filter(None, (settings.mask, settings.blend_by)):
        if group not in terrain.vertex_groups and group not in mesh.attributes:
            raise ArbormorphError(f'{name} has no vertex group "{group}". Paint one, or clear the setting.')
    scales = np.sort(np.abs(terrain.matrix_world.to_scale()[:]))
    area = buffers.get(mesh.polygons, "area").sum() * scales[1:].prod()  # at most, by the two largest scales
    count = settings.density * area if settings.density else settings.count
    if count > _MOST_TREES:
        raise ArbormorphError(f"that would be more than {_MOST_TREES:,} trees. Lower the count or the density.")
    if obstacle and not len(shapes.triangles_of([obstacle])[1]):
        raise ArbormorphError(f'the obstacle "{obstacle.name}" has no faces. Choose a mesh that has some.')
    _survey(terrain, settings, {})


def _survey(terrain: Object, settings: ScatterSettings, room: dict[str, object]) -> None:
    """`room` has the modifier's inputs for an obstacle, if there is one."""
    name = f'"{terrain.name}"'
    with rollback.scratch():
        probe = _planted("Survey", forest_nodes.survey_group(), terrain, settings, **room)
        places = probe.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        found = len(places.vertices)
        wanted = int(places.attributes["wanted"].data[0].value) if found else 0
    if room and found < max(wanted, 1):
        raise ArbormorphError(
            f'only {found:,} trees fit on {name} clear of "{room["Obstacle"].name}". Move that, or ask for fewer.'
        )
    if not found:
        empty = f'the mask "{settings.mask}" is empty, or ' if settings.mask else ""
        raise ArbormorphError(f"no tree can grow on {name}: {empty}the slope limit or the density is too low.")
    if found < wanted:
        raise ArbormorphError(f"only {found:,} of {wanted:,} trees fit on {name}. Lower the spacing, or ask for fewer.")


def add_variants(
    name: str, tree_meshes: Mapping[VariantKey, TreeMesh], home: Collection, bark: str
) -> Iterator[Object]:
    """An object for each mesh, made lazily. Its key is stored on its vertices; its name is only a label."""

    for index, (key, tree_mesh) in enumerate(tree_meshes.items()):
        variant = add_whole(f"{index:05} {name}", tree_mesh, home, bark)
        mesh = buffers.mesh_of(variant)
        for attribute, value in zip(forest_nodes.KEY_ATTRIBUTES, key, strict=True):
            buffers.set_attribute(mesh, attribute, np.full(len(mesh.vertices), value, np.int32))
        yield variant


def add_forest(
    name: str,
    terrain: Object,
    tree_meshes: Mapping[VariantKey, TreeMesh],
    trees: Collection,
    settings: ScatterSettings,
    obstacle: Object | None = None,
) -> Object:
    """The forest's object. `trees` is the collection that `add_variants` filled with the meshes."""
    size = max(tree_mesh.skeletons[0].extent for tree_mesh in tree_meshes.values())
    more = {
        "Turn": settings.turn, "Blend": settings.blend_by, "Near": _NEAR * size, "Far": _FAR * size, "Trees": trees,
        "Variants": settings.variants, "Steps": max(step for _, step, _ in tree_meshes) + 1,
    }  # fmt: skip
    room = _room_for(trees)
    if obstacle:
        room["Obstacle"] = obstacle
        _survey(terrain, settings, room)
    forest = _planted(name, forest_nodes.forest_group(), terrain, settings, **more, **room)
    forest[KEY] = records.FOREST_VERSION
    return forest


def _room_for(trees: Collection) -> dict[str, object]:
    """The upright bounding cylinder of every variant, with its leaves."""
    radius = 0.0
    height = 0.0
    for variant in trees.objects:
        vertices = buffers.positions_of(buffers.mesh_of(variant))
        radius = np.hypot(vertices[:, 0], vertices[:, 1]).max(initial=radius)
        height = float(vertices[:, 2].max(initial=height))
    return {"Tree Radius": float(radius), "Tree Height": height}


def trees_shown(forest: Object) -> list[tuple[Object, Matrix]]:
    """The variant and the world matrix of each tree, at the level of detail that the camera sees."""
    variants = set(variants_of(forest))
    placed = [
        (instance.object.original, instance.matrix_world.copy())
        for instance in bpy.context.evaluated_depsgraph_get().object_instances
        if instance.is_instance and instance.parent.original == forest and instance.object.original in variants
    ]
    if not 0 < len(placed) <= MOST_OBJECTS:
        raise ArbormorphError(
            f'"{forest.name}" shows {len(placed):,} trees; from 1 to {MOST_OBJECTS:,} can be made real.'
        )
    return placed


def variants_of(forest: Object) -> list[Object]:
    """The objects that it instances, at all levels of detail."""
    records.check_versions(forest)
    modifiers = forest.modifiers if records.has(forest, KEY) else ()
    modifier = next((each for each in modifiers if each.type == "NODES"), None)
    trees = modifier and compat.get_input(modifier, "Trees")
    if not trees:
        raise ArbormorphError(f'"{forest.name}" is no forest. Click one that Scatter made.')
    return sorted(trees.objects, key=lambda each: each.name)


def _keys_of(forest: Object) -> dict[Object, VariantKey]:
    variants = variants_of(forest)
    if forest[KEY] == 1:
        per_level = max(len(variants) // _V1_LEVELS, 1)
        return {each: (index // per_level, 0, index % per_level) for index, each in enumerate(variants)}
    keys = {}
    for each in variants:
        attributes = [getattr(each.data, "attributes", {}).get(name) for name in forest_nodes.KEY_ATTRIBUTES]
        if all(attribute and len(attribute.data) for attribute in attributes):
            keys[each] = cast(VariantKey, tuple(attribute.data[0].value for attribute in attributes))
    return keys


def placed_trees(forest: Object) -> list[tuple[Object, Matrix]]:
    """Each tree's variant at full detail and its world matrix at rest, whatever the camera and the wind."""
    keys = _keys_of(forest)
    table = np.array(list(keys.values()))

    @cache
    def full_detail(shown: Object) -> Object:
        """If its own level 0 was deleted, the nearest key stands in, as it does in the nodes."""
        differences = np.abs(table - (0, *keys[shown][1:]))
        return list(keys)[np.lexsort(differences.T[::-1])[0]]

    with calm([forest]):
        return [(full_detail(shown) if shown in keys else shown, matrix) for shown, matrix in trees_shown(forest)]


def make_real(forest: Object) -> list[Object]:
    """An object for each tree, at full detail. Those of one variant use the same mesh. The forest is hidden."""
    placed = placed_trees(forest)
    libraries.check_editable(forest)
    collection = geometry.new_collection(f"{forest.name} Trees")
    trees = []
    for number, (variant, matrix) in enumerate(placed, 1):
        trees.append(geometry.new_object(f"Tree {number} of {forest.name}", variant.data, collection=collection))
        trees[-1].matrix_world = matrix
    forest.hide_render = True
    forest.hide_viewport = True
    return trees
