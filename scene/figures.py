"""Flipbooks as objects: a curve or a tube mesh with its leaves, still or with shape keys."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Floats
from ..core.flipbook import Flipbook
from . import animation, buffers, compat, geometry, leaves, materials, records
from .trees import curve_of


def add_figure(
    name: str, book: Flipbook, location: Floats | None = None, collection: Any = None, bark: str = ""
) -> Any:
    """An object with its origin at the root. One that moves follows its Morph value."""
    data = _data_of(name, book)
    geometry.paint(data, [materials.bark(bark)])
    thing = geometry.new_object(name, data, book.origin if location is None else location, collection)
    if len(book.poses) > 1:
        animation.add_slider(thing)
    _animate(thing, book)
    _hang_leaves(thing, book, [])
    return thing


def whole_mesh(name: str, book: Flipbook, bark: str = "") -> Any:
    """A still tree and its leaves as one mesh, since leaves instanced on instances multiply."""
    import bmesh

    mesh, worn = _data_of(name, book), [materials.bark(bark)]
    if book.leaves:
        joined = bmesh.new()
        joined.from_mesh(mesh)
        for shape, anchors in book.leaves.items():
            foliage, _ = leaves.realised(leaves.leaf_object(shape), anchors)
            indices = buffers.get(foliage.polygons, "material_index", kind=np.int32)
            buffers.set_attribute(foliage, "material_index", indices + len(worn), "FACE")
            worn += list(foliage.materials) or [materials.foliage()]
            joined.from_mesh(foliage)
            bpy.data.meshes.remove(foliage)
        joined.to_mesh(mesh)
        joined.free()
    for material in worn:
        mesh.materials.append(material)
    return mesh


def refill(thing: Any, book: Flipbook) -> None:
    """Give an object a new shape. Its materials, modifiers and keys stay, and so do those of its leaves."""
    for shape in book.leaves:
        if isinstance(shape, str):
            leaves.leaf_object(shape)  # a missing leaf must fail before anything has changed
    _swap(thing, _data_of(thing.data.name, book))
    _animate(thing, book)
    _hang_leaves(thing, book, leaves.leaves_of(thing))


def _swap(thing: Any, data: Any) -> None:
    old, name = thing.data, thing.data.name
    geometry.paint(data, list(old.materials))
    thing.data = data
    if not old.users:
        bpy.data.batch_remove([old])
        data.name = name


def _data_of(name: str, book: Flipbook) -> Any:
    if book.tubes is None:
        return curve_of(name, book.poses[0], remembered=len(book.poses) == 1)
    mesh = geometry.new_mesh(name, book.vertices[0], book.tubes.faces, book.uvs)
    for key, values in book.attributes.items():
        buffers.set_attribute(mesh, key, values)
    if len(book.poses) == 1:
        records.remember(mesh, book.poses[0], book.vertices[0])
    return mesh


def _animate(thing: Any, book: Flipbook) -> None:
    if len(book.poses) > 1:
        on_curve = ((pose.points - book.origin, pose.radii) for pose in book.poses)
        animation.add_shape_keys(thing, on_curve if book.tubes is None else ((each, None) for each in book.vertices))
        animation.drive_shape_keys(thing, book.times, thing)


def _hang_leaves(thing: Any, book: Flipbook, spare: list[Any]) -> None:
    """One child for each shape of leaf. The `spare` children are used again, or removed."""
    for shape, anchors in book.leaves.items():
        mesh = geometry.new_mesh(f"{thing.name} Leaves", anchors[0])
        if spare:
            child = spare.pop(0)
            _swap(child, mesh)
            if shape or not leaves.leaf_of(child):  # a leaf chosen in the modifier outranks the default
                compat.set_input(leaves.modifier_of(child), "Leaf", leaves.leaf_object(shape))
        else:
            child = leaves.add_leaves(thing, shape, mesh)
        if len(anchors) > 1:
            animation.add_shape_keys(child, ((each, None) for each in anchors))
            animation.drive_shape_keys(child, book.times, thing)
    if spare:
        bpy.data.batch_remove([*spare, *(child.data for child in spare if child.data.users == 1)])


def add_grid(name: str, books: Sequence[Flipbook], behind: Floats, columns: int = 0, bark: str = "") -> list[Any]:
    """Still trees in a new collection, in rows that start one row behind a place."""
    collection = geometry.new_collection(name)
    reaches = np.array([np.abs(book.poses[0].points - book.origin).max(axis=0) for book in books])
    spacing = max(2.05 * np.quantile(reaches[:, :2].max(axis=1), 0.9), 0.2 * reaches.max())
    columns = columns or int(np.ceil(np.sqrt(len(books))))
    things = []
    for index, book in enumerate(books):
        row, column = divmod(index, columns)
        place = behind + spacing * np.array([column - (columns - 1) / 2, row + 1, 0])
        things.append(add_figure(f"{name} {index + 1:0{len(str(len(books)))}}", book, place, collection, bark))
    return things
