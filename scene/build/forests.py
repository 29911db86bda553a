"""A forest: an object whose modifier instances variants on a terrain, which itself stays untouched."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from math import radians
from typing import TYPE_CHECKING, NamedTuple, cast

import bpy
import numpy as np
from bpy.types import Collection, Mesh, NodesModifier, NodeTree, Object

from ...core.meshing.tree_mesh import TreeMesh
from ...core.support.arrays import Floats, Ints, norm
from ...core.support.errors import ArbormorphError
from ...core.support.settings import MOST_TREES, ScatterSettings
from ..read import shapes
from ..support import buffers, compat, geometry, libraries, records, rollback
from ..support.calm import calm
from ..support.season_materials import TREE_TINT
from . import forest_nodes
from .tree_objects import add_whole

if TYPE_CHECKING:
    from ...core.forests.site import Neighbours

VariantKey = tuple[int, int, int]  # level of detail, blend step, variant

KEY = records.FOREST_KEY
MOST_OBJECTS = 50_000  # that a forest can become
_EVEN_VERSION = 2
NEAR = 5  # tree sizes from the camera
FAR = 14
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


def check_terrain(terrain: Object, groups: Iterable[str]) -> Mesh:
    """Its evaluated mesh, if that has faces and these vertex groups."""
    name = f'"{terrain.name}"'
    is_mesh = getattr(terrain, "type", "") == "MESH"
    mesh = terrain.evaluated_get(bpy.context.evaluated_depsgraph_get()).data if is_mesh else None
    if mesh is None or not len(mesh.polygons):
        raise ArbormorphError(f"{name} has no faces to plant on. Make a mesh with faces the active object.")
    for group in filter(None, groups):
        if group not in terrain.vertex_groups and group not in mesh.attributes:
            raise ArbormorphError(f'{name} has no vertex group "{group}". Paint one, or clear the setting.')
    return cast(Mesh, mesh)


def check_ground(terrain: Object, settings: ScatterSettings, obstacle: Object | None = None) -> None:
    """Refuse, before any tree is grown, a terrain on which the modifier cannot place the trees."""
    mesh = check_terrain(terrain, (settings.mask, settings.blend_by))
    scales = np.sort(np.abs(terrain.matrix_world.to_scale()[:]))
    area = buffers.get(mesh.polygons, "area").sum() * scales[1:].prod()  # at most, by the two largest scales
    count = settings.density * area if settings.density else settings.count
    if count > MOST_TREES:
        raise ArbormorphError(f"that would be more than {MOST_TREES:,} trees. Lower the count or the density.")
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
    name_of: Callable[[VariantKey], str], tree_meshes: Mapping[VariantKey, TreeMesh], home: Collection, bark: str = ""
) -> Iterator[Object]:
    """An object for each mesh, made lazily. Its key is stored on its vertices; its variant's name is only a label."""
    for index, (key, tree_mesh) in enumerate(tree_meshes.items()):
        variant = add_whole(f"{index:05} {name_of(key)}", tree_mesh, home, bark)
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
        "Turn": settings.turn, "Blend": settings.blend_by, "Near": NEAR * size, "Far": FAR * size, "Trees": trees,
        "Variants": settings.variants, "Steps": max(step for _, step, _ in tree_meshes) + 1,
    }  # fmt: skip
    room = _room_for(trees)
    if obstacle:
        room["Obstacle"] = obstacle
        _survey(terrain, settings, room)
    forest = _planted(name, forest_nodes.forest_group(), terrain, settings, **more, **room)
    forest[KEY] = _EVEN_VERSION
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


class Placements(NamedTuple):
    """A row for each tree, but for `variants`, into which `choices` points."""

    variants: list[Object]
    choices: Ints
    matrices: Floats  # (trees, 4, 4), in the world
    tints: Floats  # (trees, 3), added to the factor 1 on its colours


def shown(forest: Object) -> Placements:
    """Its trees on this frame, at the levels of detail that the camera sees."""
    variants = set(variants_of(forest))
    evaluated = forest.evaluated_get(bpy.context.evaluated_depsgraph_get())
    drawn = evaluated.evaluated_geometry() if evaluated.is_evaluated else None
    points = drawn and drawn.instances_pointcloud()
    if not points:
        return Placements([], np.empty(0, np.int64), np.empty((0, 4, 4)), np.empty((0, 3)))
    references = [getattr(each, "original", None) for each in drawn.instance_references()]
    attributes = points.attributes
    rows = buffers.get(attributes[".reference_index"].data, "value", kind=np.int32)
    matrices = buffers.get(attributes["instance_transform"].data, "value", 16).reshape(-1, 4, 4).transpose(0, 2, 1)
    tints = (
        buffers.get(attributes[TREE_TINT].data, "vector", 3) if TREE_TINT in attributes else np.zeros((len(rows), 3))
    )
    is_tree = np.array([each in variants for each in references])[rows]
    used, choices = np.unique(rows[is_tree], return_inverse=True)
    return Placements(
        [references[each] for each in used], choices, np.array(forest.matrix_world) @ matrices[is_tree], tints[is_tree]
    )


def at_rest(forest: Object) -> Placements:
    """Its trees at full detail, whatever the camera and the wind."""
    keys = keys_of(forest)
    table = np.array(list(keys.values()))

    def full_detail(variant: Object) -> Object:
        """If its own level 0 was deleted, the nearest key stands in, as it does in the nodes."""
        differences = np.abs(table - (0, *keys[variant][1:]))
        return list(keys)[np.lexsort(differences.T[::-1])[0]]

    with calm([forest]):
        found = shown(forest)
    finest = [full_detail(each) if each in keys else each for each in found.variants]
    variants = list(dict.fromkeys(finest))
    return found._replace(
        variants=variants, choices=np.array(list(map(variants.index, finest)), np.int64)[found.choices]
    )


def check_count(forest: Object, placed: Placements, advice: str = "") -> None:
    """Before each tree becomes an object."""
    if not 0 < len(placed.choices) <= MOST_OBJECTS:
        raise ArbormorphError(
            f'"{forest.name}" shows {len(placed.choices):,} trees; 1 to {MOST_OBJECTS:,} can become objects.{advice}'
        )


def neighbours_of(own: Object | None) -> "Neighbours | None":
    """The trees of the scene's other forests that are shown."""
    from ...core.forests.site import Neighbours

    rows = []
    for forest in [each for each in bpy.context.scene.objects if records.is_forest(each) and each != own]:
        placed = at_rest(forest) if modifier_of(forest) else None
        if placed and placed.variants:
            shapes_of = [buffers.positions_of(buffers.mesh_of(each)) for each in placed.variants]
            sizes = np.array([(np.quantile(norm(each[:, :2]), 0.9), each[:, 2].max()) for each in shapes_of])
            scales = norm(placed.matrices[:, :3, 0])
            rows.append(np.hstack([placed.matrices[:, :3, 3], sizes[placed.choices] * scales[:, None]]))
    if not rows:
        return None
    table = np.vstack(rows)
    return Neighbours(table[:, :3], table[:, 3], table[:, 4])


def modifier_of(forest: Object) -> NodesModifier | None:
    """The one that plants it."""
    modifiers = (each for each in forest.modifiers if isinstance(each, NodesModifier) and each.node_group)
    return next((each for each in modifiers if "Trees" in each.node_group.interface.items_tree), None)


def variants_of(forest: Object) -> list[Object]:
    """The objects that it instances, at all levels of detail."""
    records.check_versions(forest)
    modifier = modifier_of(forest) if records.has(forest, KEY) else None
    trees = modifier and compat.get_input(modifier, "Trees")
    if not trees:
        raise ArbormorphError(f'"{forest.name}" is no forest. Click one that Scatter made.')
    return sorted(trees.objects, key=lambda each: each.name)


def key_of(variant: Object) -> VariantKey | None:
    attributes = [getattr(variant.data, "attributes", {}).get(name) for name in forest_nodes.KEY_ATTRIBUTES]
    if not all(attribute and len(attribute.data) for attribute in attributes):
        return None
    return cast(VariantKey, tuple(attribute.data[0].value for attribute in attributes))


def keys_of(forest: Object) -> dict[Object, VariantKey]:
    variants = variants_of(forest)
    if forest[KEY] == 1:
        per_level = max(len(variants) // _V1_LEVELS, 1)
        return {each: (index // per_level, 0, index % per_level) for index, each in enumerate(variants)}
    return {each: key for each in variants if (key := key_of(each))}
