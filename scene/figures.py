"""Flipbooks as objects: a curve or a tube mesh, still or with shape keys."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Floats
from ..core.flipbook import Flipbook
from . import animation, geometry, materials, records
from .trees import curve_of


def add_figure(name: str, book: Flipbook, location: Floats | None = None, collection: Any = None) -> Any:
    """An object with its origin at the root. One that moves follows its Morph value."""
    if book.tubes is not None:
        data = bpy.data.meshes.new(name)
        fill_mesh(data, book)
        geometry.paint(data, [materials.bark()])
    else:
        data = curve_of(name, book.poses[0], remembered=len(book.poses) == 1)
    thing = geometry.new_object(name, data, book.origin if location is None else location, collection)
    if len(book.poses) > 1:
        on_curve = ((pose.points - book.origin, pose.radii) for pose in book.poses)
        animation.add_shape_keys(thing, on_curve if book.tubes is None else ((each, None) for each in book.vertices))
        animation.add_slider(thing)
        animation.drive_shape_keys(thing, book.times, thing)
    return thing


def fill_mesh(mesh: Any, book: Flipbook) -> None:
    assert book.tubes is not None
    geometry.fill_mesh(mesh, book.vertices[0], book.tubes.faces)
    if len(book.poses) == 1:
        records.remember(mesh, book.poses[0], book.vertices[0])


def add_grid(name: str, books: Sequence[Flipbook], behind: Floats, columns: int = 0) -> list[Any]:
    """Still trees in a new collection, in rows that start one row behind a place."""
    collection = geometry.new_collection(name)
    reaches = np.array([np.abs(book.poses[0].points - book.origin).max(axis=0) for book in books])
    spacing = max(2.05 * np.quantile(reaches[:, :2].max(axis=1), 0.9), 0.2 * reaches.max())
    columns = columns or int(np.ceil(np.sqrt(len(books))))
    things = []
    for index, book in enumerate(books):
        row, column = divmod(index, columns)
        place = behind + spacing * np.array([column - (columns - 1) / 2, row + 1, 0])
        things.append(add_figure(f"{name} {index + 1:0{len(str(len(books)))}}", book, place, collection))
    return things
