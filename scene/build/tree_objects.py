"""Tree meshes as objects: a mesh or a curve with its leaves, still or with shape keys."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import bpy
import numpy as np
from bpy.types import Collection, Curve, Object
from bpy.types import Mesh as MeshData
from mathutils import Matrix

from ...core.meshing.tree_mesh import TreeMesh, from_the_ground, has_own_surface, realize_leaves, with_former_instances
from ...core.support.arrays import Floats
from ...core.support.memory import LARGE_BYTES, release_freed_memory
from ...core.surfaces.leaves import instances_of
from ...core.trees.mesh import DEFAULT_BARK, Material, Mesh
from ...core.trees.tree import Tree
from ..support import (
    bindings,
    buffers,
    compat,
    geometry,
    libraries,
    materials,
    own_materials,
    own_meshes,
    records,
    season_materials,
)
from . import animation, artist_data, attachments, leaves, seasons, surface_nodes, wind, wind_data
from .curves import curve_of

_BESIDE = 1.1  # widths from a tree to its copy, which leaves a gap
_SAMPLE_STRIDE = 7  # every so many vertices tell how far a tree reaches
# A grid's spacing, in reaches. It fits most trees, so that one giant does not spread them all; and thin trees stand
# apart by a fraction of their height.
_CROWN_SPACING, _FITTED_FRACTION, _LEAST_SPACING = 2.05, 0.9, 0.2


def add_tree(
    name: str,
    tree_mesh: TreeMesh,
    location: Floats | None = None,
    collection: Collection | None = None,
    bark: str = "",
    keeps_faces: bool = False,
) -> Object:
    """An object with the mesh's origin. One that moves follows its Morph value.

    Tubes get the material named `bark`, or else the tree's own. Leaves that were instances when they were read are
    instances again, unless it `keeps_faces`.
    """
    tree_mesh = tree_mesh if keeps_faces else with_former_instances(tree_mesh)
    if sum(each.nbytes for each in tree_mesh.shape_keys) > LARGE_BYTES:  # Blender will hold them twice
        release_freed_memory()
    data = _data_of(name, tree_mesh, bark)
    tree_object = geometry.new_object(name, data, tree_mesh.origin if location is None else location, collection)
    if len(tree_mesh.skeletons) > 1:
        animation.add_slider(tree_object)
    _finish(tree_object, tree_mesh, [])
    return tree_object


def add_whole(name: str, tree_mesh: TreeMesh, collection: Collection, bark: str = "") -> Object:
    """A still tree and its leaves as one mesh, since leaves instanced on instances multiply."""
    with_faces = realize_leaves(tree_mesh, leaves.named_prototypes(tree_mesh.leaves.prototypes))
    return add_tree(name, from_the_ground(with_faces), np.zeros(3), collection, bark, keeps_faces=True)


def refill(tree_object: Object, tree_mesh: TreeMesh, always_back_up: bool = False) -> list[str]:
    """Give an object a new shape. Its materials, modifiers and keys stay, and so do additions to its mesh.

    Where that is not exact, the old mesh is kept on a hidden object: the first time, or `always`. Returns notes.
    """
    tree_mesh = with_former_instances(tree_mesh)
    for shape in tree_mesh.leaves.prototypes:
        if isinstance(shape, str):
            leaves.leaf_object(shape)  # a missing leaf must fail before anything has changed
    records.check_versions(tree_object, *tree_object.children)
    matrix = _applied_transform(tree_object)
    old = [(part.data, artist_data.additions_to(part, tree_mesh.mesh)) for part in _surface_holders(tree_object)]
    keepers = [bpy.data.objects.new("Old", data) for data, additions in old if additions]  # they keep the data alive
    _swap(tree_object, _data_of(tree_object.data.name, tree_mesh))
    _finish(tree_object, tree_mesh, leaves.leaves_of(tree_object))
    if not np.allclose(matrix, np.eye(4), atol=1e-6):  # the artist has applied a transform, or moved the origin
        cast(MeshData | Curve, tree_object.data).transform(Matrix(matrix.tolist()), shape_keys=True)
        for child in (*leaves.leaves_of(tree_object), *_surface_holders(tree_object)[1:]):
            child.matrix_parent_inverse = Matrix(matrix.tolist())
            child.matrix_basis = Matrix.Identity(4)
    notes = []
    holders = _surface_holders(tree_object)
    for index, (data, additions) in enumerate(old):
        holder = holders[min(index, len(holders) - 1)]
        if additions and not artist_data.carry_over(additions, holder, tree_mesh.mesh):
            notes += artist_data.back_up(holder, data, additions, always_back_up)
    leftovers = [each.data for each in keepers if each.data.users == 1 and libraries.is_own(each.data)]
    if keepers:
        bpy.data.batch_remove([*keepers, *leftovers])
    attachments.reseat(tree_object)
    if wind.has_wind(tree_object) and wind_data.can_bend(tree_object):
        wind.bind(tree_object)
    if seasons.has_season(tree_object):
        seasons.bind(tree_object)
    return notes


def _applied_transform(tree_object: Object) -> Floats:
    """The (4, 4) matrix by which Apply Transform and Set Origin have moved its data."""
    if tree_object.type == "MESH":
        return bindings.bind_transform(buffers.mesh_of(tree_object))[0]
    # Blender applies no transform to a curve with shape keys, so only its root can have left the origin.
    matrix = np.eye(4)
    splines = tree_object.data.splines
    if len(splines) and len(splines[0].points):
        matrix[:3, 3] = splines[0].points[0].co[:3]
    return matrix


def _surface_holders(tree_object: Object) -> list[Object]:
    """Itself, and the child that has a curve's own leaves."""
    return [
        tree_object,
        *(each for each in tree_object.children if tree_object.type == "CURVE" and records.is_own_surface(each)),
    ]


def _swap(holder: Object, data: MeshData | Curve) -> None:
    old, name = holder.data, holder.data.name
    was, now = (each.get(records.SURFACE_KEY) for each in (old, data))
    if was is None and now is None:
        geometry.paint(data, list(old.materials))
    elif was is not None and now is not None:  # a slot that the artist has given another material keeps it
        worn = map(season_materials.original_of, old.materials)
        changed = {first: each for first, each in zip(was["materials"], worn, strict=False) if first}
        for slot, first in enumerate(now["materials"]):
            if changed.get(first) and not materials.is_palette(changed[first]):
                data.materials[slot] = changed[first]
    holder.data = data
    if not old.users and libraries.is_own(old):
        bpy.data.batch_remove([old])
        data.name = name


def _data_of(name: str, tree_mesh: TreeMesh, bark: str = "") -> MeshData | Curve:
    is_still = len(tree_mesh.times) == 1
    if tree_mesh.wood == "curve":
        curve = curve_of(name, tree_mesh.skeletons[0], remembered=is_still, origin=tree_mesh.origin)
        geometry.paint(curve, own_materials.in_scene([Material(bark) if bark else tree_mesh.bark or DEFAULT_BARK]))
        return curve
    mesh = tree_mesh.mesh
    if bark and tree_mesh.wood == "tubes":
        mesh = replace(mesh, materials=(Material(bark), *mesh.materials[1:]))
    data = mesh_data(name, mesh)
    layers = artist_data.checksums(mesh)
    if is_still:
        is_blend = any(each.blend for each in mesh.materials)
        records.remember(data, tree_mesh.skeletons[0], mesh.vertices, tree_mesh.origin)
        bindings.remember(data, mesh.vertices, layers=layers, is_blend=is_blend)
    else:
        poses = bindings.packed_poses(tree_mesh.skeletons, tree_mesh.times) if tree_mesh.wood == "own" else b""
        last = len(_shapes_of(tree_mesh)) - 1
        roundings = [] if tree_mesh.roundings is None else tree_mesh.roundings.tolist()
        wind_data.keep(data, tree_mesh.joints)
        bindings.remember(data, tree_mesh.shape_keys[-1], last, layers=layers, poses=poses, roundings=roundings)
    return data


def mesh_data(name: str, mesh: Mesh) -> MeshData:
    """With its materials, but without its vertex groups."""
    data = own_meshes.write_mesh(name, mesh)
    for material in own_materials.in_scene(mesh.materials):
        data.materials.append(material)
    if has_own_surface(mesh):
        names = [each.name for each in mesh.materials]
        data[records.SURFACE_KEY] = {"version": records.SURFACE_VERSION, "materials": names}
    return data


def _shapes_of(tree_mesh: TreeMesh) -> list[Floats]:
    """Its shape keys. Own surfaces have their bind pose as the basis, since that defines their custom normals."""
    return [tree_mesh.mesh.vertices] * has_own_surface(tree_mesh.mesh) + tree_mesh.shape_keys


def _finish(tree_object: Object, tree_mesh: TreeMesh, spare: list[Object]) -> None:
    """Shape keys, vertex groups and leaves."""
    holder = tree_object
    if tree_mesh.wood == "curve":
        discard(_surface_holders(tree_object)[1:])
        if len(tree_mesh.times) > 1:
            shapes = [(pose.points - tree_mesh.origin, pose.radii) for pose in tree_mesh.skeletons]
            animation.animate(tree_object, shapes, tree_mesh.times, tree_mesh.roundings, tree_object)
        if len(tree_mesh.mesh):  # a curve cannot hold its own leaves
            name = f"{tree_object.name} Own Leaves"
            holder = geometry.new_object(
                name, mesh_data(name, tree_mesh.mesh), collection=libraries.home_beside(tree_object)
            )
            holder.parent = tree_object
    own_meshes.add_vertex_groups(holder, tree_mesh.mesh)
    if tree_mesh.shape_keys:
        animation.animate(
            holder, [(each, None) for each in _shapes_of(tree_mesh)], tree_mesh.times, tree_mesh.roundings, tree_object
        )
    if holder.type == "MESH":
        surface_nodes.follow_morph(holder, tree_mesh, tree_object)
    _add_instances(tree_object, tree_mesh, spare)


def _add_instances(tree_object: Object, tree_mesh: TreeMesh, spare: list[Object]) -> None:
    """One child for each prototype of leaf. The `spare` children are used again, or removed."""
    wood = [] if tree_object.type == "CURVE" else tree_mesh.shape_keys or [tree_mesh.mesh.vertices]
    for prototype, table in instances_of(tree_mesh.leaves).items():
        child = spare.pop(0) if spare else None
        follows = child is None or records.follows_parent(child)
        mesh, shapes = leaves.anchor_mesh(f"{tree_object.name} Leaves", table, wood, follows)
        if child:
            _swap(child, mesh)
            if prototype or not leaves.leaf_of(child):  # a leaf chosen in the modifier outranks the default
                compat.set_input(leaves.modifier_of(child), "Leaf", leaves.leaf_object(prototype))
        else:
            child = leaves.add_leaves(tree_object, prototype, mesh)
        if len(shapes) > 1:
            animation.animate(
                child, [(each, None) for each in shapes], tree_mesh.times, tree_mesh.roundings, tree_object
            )
    discard(spare)


def discard(parts: list[Object]) -> None:
    """Remove objects with their data. An override would come back with its library, so it is emptied instead."""
    for part in parts:
        if part.override_library:
            name = part.data.name
            _swap(part, bpy.data.meshes.new(name) if part.type == "MESH" else bpy.data.curves.new(name, "CURVE"))
    if own := list(filter(libraries.is_own, parts)):
        bpy.data.batch_remove([*own, *(part.data for part in own if part.data.users == 1)])


def add_roles(name: str, tree: Tree) -> Object:
    """A copy of a tree's own surface beside it, in one colour where it was read as wood and another for foliage."""
    bound = tree.skin.patches[0].bound
    local = replace(bound.mesh, vertices=bound.mesh.vertices - tree.points[0], layers={}, uv_map="", colours="")
    mesh = own_meshes.write_mesh(name, local)
    geometry.paint(mesh, [materials.bark(), materials.foliage()], bound.is_foliage.astype(np.int64))
    mesh.shade_flat()
    return geometry.new_object(name, mesh, tree.points[0] + (_BESIDE * np.ptp(local.vertices[:, 0]), 0, 0))


def add_grid(
    name: str, tree_meshes: Sequence[TreeMesh], behind: Floats, columns: int = 0, bark: str = ""
) -> Iterator[Object]:
    """Still trees in a new collection, in rows on the ground behind a place. Each is made as it is asked for."""
    collection = geometry.new_collection(name)
    shapes = (
        tree_mesh.mesh.vertices[::_SAMPLE_STRIDE]
        if has_own_surface(tree_mesh.mesh)
        else tree_mesh.skeletons[0].points - tree_mesh.origin
        for tree_mesh in tree_meshes
    )
    reaches = np.array([np.abs(shape).max(axis=0) for shape in shapes])  # (trees, 3), from the root
    crown_radius = np.quantile(reaches[:, :2].max(axis=1), _FITTED_FRACTION)
    spacing = max(_CROWN_SPACING * crown_radius, _LEAST_SPACING * reaches.max())
    digits = len(str(len(tree_meshes)))
    columns = columns or int(np.ceil(np.sqrt(len(tree_meshes))))
    for index, tree_mesh in enumerate(tree_meshes):
        row, column = divmod(index, columns)
        place = behind + spacing * np.array([column - (columns - 1) / 2, row + 1, 0])
        yield add_tree(f"{name} {index + 1:0{digits}}", from_the_ground(tree_mesh), place, collection, bark)
