"""Temporary copies of a tree and its leaves, with all baked that exchange formats cannot hold."""

from typing import Any

import bpy
import numpy as np

from ..core.arrays import Floats, offsets_of
from ..core.lines import Lines
from . import animation, buffers, compat, geometry, leaves

_SHADER_ATTRIBUTES = ("branch_id", "level", "along", "root_distance", "radius", "birth")


def baked_copies(parts: list[Any], frames: range, for_gltf: bool) -> list[Any]:
    thing, scene = parts[0], bpy.context.scene
    values = []
    for frame in frames if thing.data.shape_keys else ():
        scene.frame_set(frame)
        keys = thing.data.shape_keys.evaluated_get(bpy.context.evaluated_depsgraph_get()).key_blocks
        values.append([key.value for key in keys[1:]])
    copies: list[Any] = []
    for part in parts:
        copy = _leaves_copy(part) if copies else _wood_copy(part, for_gltf)
        if copy is None:
            continue
        name = part.name
        if not part.library:
            part.name = f"{name[:50]} (exporting)"
        copy.name, copy.hide_viewport, copy.hide_render, copy.hide_select = name, False, False, False
        if copies:
            copy.parent = copies[0]
        if copy.data.shape_keys:
            _key_frames(copy.data.shape_keys, frames, np.array(values))
        copies.append(copy)
    return copies


def _wood_copy(thing: Any, for_gltf: bool) -> Any:
    if thing.type == "CURVE":
        copy = _tubes_copy(thing)
    else:
        copy = thing.copy()
        copy.data = thing.data.copy()
        bpy.context.scene.collection.objects.link(copy)
    if copy.animation_data and all(curve.data_path == animation.SLIDER_PATH for curve in compat.fcurves_of(copy)):
        copy.animation_data_clear()
    if for_gltf:
        _expose_attributes(copy.data)
    return copy


def _expose_attributes(mesh: Any) -> None:
    """glTF takes those whose names start with an underscore. Blender's importer fails on vectors among them."""
    for name in _SHADER_ATTRIBUTES:
        if name in mesh.attributes:
            mesh.attributes[name].name = f"_{name}"
    if "pivot" in mesh.attributes:
        x, y, z = buffers.get(mesh.attributes["pivot"].data, "vector", 3).T
        for axis, values in zip("xyz", (x, z, -y), strict=True):
            buffers.set_attribute(mesh, f"_pivot_{axis}", values)


def _tubes_copy(thing: Any) -> Any:
    """No format animates a bevel, so a curve's poses become tubes."""
    curve, graph = thing.data, bpy.context.evaluated_depsgraph_get()
    if curve.shape_keys and all(spline.type == "POLY" for spline in curve.splines):
        from ..core.tubes import frames_of, tubes_for

        offsets = offsets_of([len(spline.points) for spline in curve.splines])
        keys = curve.shape_keys.key_blocks
        poses = [
            Lines(buffers.get(key.data, "co", 3), buffers.get(key.data, "radius") * curve.bevel_depth, offsets)
            for key in keys
        ]
        tubes = tubes_for(poses)
        shapes = [
            tubes.vertices(pose.points, pose.radii, frame) for pose, frame in zip(poses, frames_of(poses), strict=True)
        ]
        mesh = geometry.new_mesh(thing.name, shapes[0], tubes.faces)
        geometry.paint(mesh, list(curve.materials))
    else:
        mesh, shapes = bpy.data.meshes.new_from_object(thing.evaluated_get(graph)), []
    copy = _keyed(mesh, shapes)
    copy.parent, copy.matrix_parent_inverse, copy.matrix_basis = (
        thing.parent,
        thing.matrix_parent_inverse,
        thing.matrix_basis,
    )
    compat.share_action(thing, copy)
    return copy


def _leaves_copy(child: Any) -> Any:
    keys = child.data.shape_keys.key_blocks if child.data.shape_keys else []
    anchors = [buffers.get(key.points, "co", 3) for key in keys] or [buffers.positions_of(child.data)]
    leaf, size = leaves.leaf_of(child), compat.get_input(leaves.modifier_of(child), "Size")
    return _keyed(*leaves.realised(leaf, anchors, size)) if leaf else None


def _keyed(mesh: Any, shapes: list[Floats]) -> Any:
    copy = geometry.new_object(mesh.name, mesh, collection=bpy.context.scene.collection)
    if len(shapes) > 1:
        animation.add_shape_keys(copy, ((each, None) for each in shapes))
    return copy


def _key_frames(keys: Any, frames: range, values: Floats) -> None:
    """F-curves in place of drivers, which glTF does not export."""
    keys.animation_data_clear()
    for key in keys.key_blocks[1:]:
        key.keyframe_insert("value", frame=frames[0])
    for curve, column in zip(compat.fcurves_of(keys), values.T, strict=False):
        curve.keyframe_points.add(len(frames) - 1)
        buffers.put(curve.keyframe_points, "co", np.column_stack([frames, column]))
        for point in curve.keyframe_points:
            point.interpolation = "LINEAR"
        curve.update()
