"""Dressed trees as objects: a curve or a tube mesh with its leaves, still or with shape keys."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

import bpy
import numpy as np
from bpy.types import Collection, Curve, Object
from bpy.types import Mesh as MeshData

from ...core.meshing.tree_mesh import TreeMesh
from ...core.support.arrays import Floats
from ...core.trees.mesh import Mesh
from ...core.trees.tree import Tree
from ..support import buffers, compat, geometry, libraries, materials, own_materials, own_meshes, records
from . import animation, leaves, wind, wind_data
from .curves import curve_of

_BESIDE = 1.1  # widths from a tree to its copy, which leaves a gap
_SAMPLE_STRIDE = 7  # every so many vertices tell how far a tree reaches
# A grid's spacing, in reaches. It fits most trees, so that one giant does not spread them all; and thin trees stand
# apart by a share of their height.
_CROWN_SPACING, _FITTED_SHARE, _LEAST_SPACING = 2.05, 0.9, 0.2


def add_tree(
    name: str,
    dressed: TreeMesh,
    location: Floats | None = None,
    collection: Collection | None = None,
    bark: str = "",
) -> Object:
    """An object with its origin at the root. One that moves follows its Morph value.

    Tubes wear the material named `bark`, or else the tree's own.
    """
    data = _data_of(name, dressed, bark)
    tree_object = geometry.new_object(name, data, dressed.origin if location is None else location, collection)
    if len(dressed.skeletons) > 1:
        animation.add_slider(tree_object)
    _finish(tree_object, dressed, [])
    return tree_object


def add_whole(name: str, dressed: TreeMesh, collection: Collection, bark: str = "") -> Object:
    """A still tree and its leaves as one mesh, since leaves instanced on instances multiply."""
    mesh = cast(MeshData, _data_of(name, dressed, bark))
    join_leaves(mesh, [leaves.realised(leaves.leaf_object(shape), each)[0] for shape, each in dressed.leaves.items()])
    tree_object = geometry.new_object(name, mesh, collection=collection)
    if dressed.own:
        own_meshes.add_vertex_groups(tree_object, dressed.own)
    return tree_object


def join_leaves(mesh: MeshData, realised: list[MeshData]) -> None:
    """The meshes of leaves are used up."""
    import bmesh

    if realised:
        joined = bmesh.new()
        joined.from_mesh(mesh)
        for foliage in realised:
            indices = buffers.get(foliage.polygons, "material_index", kind=np.int32)
            buffers.set_attribute(foliage, "material_index", indices + len(mesh.materials), "FACE")
            for material in list(foliage.materials) or [materials.foliage()]:
                mesh.materials.append(material)
            joined.from_mesh(foliage)
            bpy.data.meshes.remove(foliage)
        joined.to_mesh(mesh)
        joined.free()


def refill(tree_object: Object, dressed: TreeMesh) -> None:
    """Give an object a new shape. Its materials, modifiers and keys stay, and so do those of its leaves."""
    for shape in dressed.leaves:
        if isinstance(shape, str):
            leaves.leaf_object(shape)  # a missing leaf must fail before anything has changed
    records.check_versions(tree_object, *tree_object.children)
    _swap(tree_object, _data_of(tree_object.data.name, dressed))
    _finish(tree_object, dressed, leaves.leaves_of(tree_object))
    if wind.has_wind(tree_object) and wind_data.can_bend(tree_object):
        wind.bind(tree_object)


def _swap(wearer: Object, data: MeshData | Curve) -> None:
    old, name = wearer.data, wearer.data.name
    was, now = (each.get(records.SURFACE_KEY) for each in (old, data))
    if was is None and now is None:
        geometry.paint(data, list(old.materials))
    elif was is not None and now is not None:  # a slot that the artist has given another material keeps it
        changed = {first: each for first, each in zip(was["materials"], old.materials, strict=False) if first}
        for slot, first in enumerate(now["materials"]):
            if changed.get(first) and not materials.is_palette(changed[first]):
                data.materials[slot] = changed[first]
    wearer.data = data
    if not old.users and libraries.is_own(old):
        bpy.data.batch_remove([old])
        data.name = name


def _data_of(name: str, dressed: TreeMesh, bark: str = "") -> MeshData | Curve:
    still = len(dressed.skeletons) == 1
    data: MeshData | Curve
    if dressed.own and not dressed.is_curve:
        data = _own_surface(name, dressed.own)
    else:
        if dressed.tubes is None:
            data = curve_of(name, dressed.skeletons[0], remembered=still)
        else:
            data = geometry.new_mesh(name, dressed.vertices[0], dressed.tubes.faces, dressed.uvs, dressed.tubes.edges)
            for key, values in dressed.attributes.items():
                buffers.set_attribute(data, key, values)
        own = own_materials.in_scene([dressed.bark])[0] if dressed.bark and not bark else None
        geometry.paint(data, [own or materials.bark(bark)])
    if still and not dressed.is_curve:
        records.remember(data, dressed.skeletons[0], dressed.vertices[0])
    elif dressed.joints:
        wind_data.keep(cast(MeshData, data), dressed.joints)
    return data


def _own_surface(name: str, mesh: Mesh) -> MeshData:
    worn, data = own_materials.in_scene(mesh.materials), own_meshes.write_mesh(name, mesh)
    for material in worn:
        data.materials.append(material)
    data[records.SURFACE_KEY] = {
        "version": records.SURFACE_VERSION,
        "materials": [each.name for each in mesh.materials],
    }
    return data


def _finish(tree_object: Object, dressed: TreeMesh, spare: list[Object]) -> None:
    """Shape keys, vertex groups and leaves."""
    discard([child for child in tree_object.children if tree_object.type == "CURVE" and records.is_own_surface(child)])
    wearer = tree_object
    if dressed.own and dressed.is_curve:  # a curve cannot hold its own leaves
        name = f"{tree_object.name} Own Leaves"
        wearer = geometry.new_object(
            name, _own_surface(name, dressed.own), collection=libraries.home_beside(tree_object)
        )
        wearer.parent = tree_object
    if dressed.own:
        own_meshes.add_vertex_groups(wearer, dressed.own)
    if len(dressed.skeletons) > 1:
        if dressed.is_curve:
            animation.animate(
                tree_object,
                [(pose.points - dressed.origin, pose.radii) for pose in dressed.skeletons],
                dressed.times,
                tree_object,
            )
        if dressed.vertices:
            shapes = [dressed.own.vertices, *dressed.vertices] if dressed.own else dressed.vertices
            animation.animate(wearer, [(each, None) for each in shapes], dressed.times, tree_object)
    _hang_leaves(tree_object, dressed, spare)


def _hang_leaves(tree_object: Object, dressed: TreeMesh, spare: list[Object]) -> None:
    """One child for each shape of leaf. The `spare` children are used again, or removed."""
    for shape, anchors in dressed.leaves.items():
        child = spare.pop(0) if spare else None
        if child is None or records.follows_parent(child):
            mesh, anchors = leaves.anchor_mesh(
                f"{tree_object.name} Leaves", anchors, [] if dressed.is_curve else dressed.vertices
            )
        else:
            mesh = geometry.new_mesh(f"{tree_object.name} Leaves", anchors[0])
        if child:
            _swap(child, mesh)
            if shape or not leaves.leaf_of(child):  # a leaf chosen in the modifier outranks the default
                compat.set_input(leaves.modifier_of(child), "Leaf", leaves.leaf_object(shape))
        else:
            child = leaves.add_leaves(tree_object, shape, mesh)
        if len(anchors) > 1:
            animation.animate(child, [(each, None) for each in anchors], dressed.times, tree_object)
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
    """Still trees in a new collection, in rows that start one row behind a place. Each is made as it is asked for."""
    collection = geometry.new_collection(name)
    shapes = (
        dressed.vertices[0][::_SAMPLE_STRIDE] if dressed.own else dressed.skeletons[0].points - dressed.origin
        for dressed in tree_meshes
    )
    reaches = np.array([np.abs(shape).max(axis=0) for shape in shapes])  # (trees, 3), from the root
    crown_radius = np.quantile(reaches[:, :2].max(axis=1), _FITTED_SHARE)
    spacing = max(_CROWN_SPACING * crown_radius, _LEAST_SPACING * reaches.max())
    digits = len(str(len(tree_meshes)))
    columns = columns or int(np.ceil(np.sqrt(len(tree_meshes))))
    for index, dressed in enumerate(tree_meshes):
        row, column = divmod(index, columns)
        place = behind + spacing * np.array([column - (columns - 1) / 2, row + 1, 0])
        yield add_tree(f"{name} {index + 1:0{digits}}", dressed, place, collection, bark)
