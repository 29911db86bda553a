"""A tree or a morph to glTF, FBX, Alembic or USD, by way of temporary copies that have all baked that these need."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Floats, offsets_of
from ..core.errors import ArbormorphError
from ..core.files import writing
from ..core.formats import EXCHANGE
from ..core.lines import Lines
from . import animation, buffers, compat, geometry, leaves, undo

_SHADER_ATTRIBUTES = ("branch_id", "level", "along", "root_distance", "radius", "birth")


def frames_of(thing: Any) -> range:
    """Where its Morph value is keyed; the scene's frames if it moves otherwise; or the present frame."""
    scene = bpy.context.scene
    for curve in compat.fcurves_of(thing):
        if curve.data_path == animation.SLIDER_PATH and len(curve.keyframe_points) > 1 and not curve.modifiers:
            return range(int(np.floor(curve.range()[0])), int(np.ceil(curve.range()[1])) + 1)
    return (
        range(scene.frame_start, scene.frame_end + 1)
        if thing.data.shape_keys
        else range(scene.frame_current, scene.frame_current + 1)
    )


def export(thing: Any, path: Path) -> None:
    """Write the file whole or not at all, and leave the scene as it was."""
    kind = path.suffix.lower()
    if kind not in EXCHANGE:
        raise ArbormorphError(f"{path}: the extension must be one of {', '.join(EXCHANGE)}.")
    if getattr(thing, "type", None) not in {"MESH", "CURVE"}:
        raise ArbormorphError(f'"{thing.name}" is no mesh or curve. Choose a morph or a tree.')
    parts, frames = [thing, *leaves.leaves_of(thing)], frames_of(thing)
    with writing(path) as draft, _restored(parts), undo.scratch():
        scene = bpy.context.scene
        scene.frame_start, scene.frame_end = max(frames[0], 0), max(frames[-1], 0)
        copies = _baked(parts, frames, for_gltf=kind in (".glb", ".gltf"))
        scene.frame_set(frames[0])
        undo.select(copies, copies[0])
        try:
            _write(str(draft.resolve()), kind, frames)
        except RuntimeError as error:
            raise OSError(str(error).strip().splitlines()[-1]) from None


@contextmanager
def _restored(parts: list[Any]) -> Iterator[None]:
    """The copies borrow their originals' names, and the scene's frames."""
    scene, names = bpy.context.scene, [part.name for part in parts]
    start, end, now = scene.frame_start, scene.frame_end, scene.frame_current
    try:
        yield
    finally:
        for part, name in zip(parts, names, strict=True):
            if part.name != name:
                part.name = name
        scene.frame_start, scene.frame_end = start, end
        scene.frame_set(now)


def _baked(parts: list[Any], frames: range, for_gltf: bool) -> list[Any]:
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


def _write(path: str, kind: str, frames: range) -> None:
    moves = len(frames) > 1
    if kind in (".glb", ".gltf"):
        bpy.ops.export_scene.gltf(
            filepath=path, export_format="GLB" if kind == ".glb" else "GLTF_SEPARATE", use_selection=True,
            use_active_scene=True, export_animation_mode="ACTIVE_ACTIONS", export_attributes=True,
        )  # fmt: skip
    elif kind == ".fbx":
        bpy.ops.export_scene.fbx(
            filepath=path, use_selection=True, use_mesh_modifiers=not moves, bake_anim=moves, path_mode="ABSOLUTE",
            bake_anim_use_nla_strips=False, bake_anim_use_all_actions=False, bake_anim_simplify_factor=0,
        )  # fmt: skip
    elif kind == ".abc":
        bpy.ops.wm.alembic_export(
            filepath=path, selected=True, start=frames[0], end=frames[-1], as_background_job=False
        )
    else:
        bpy.ops.wm.usd_export(
            filepath=path,
            selected_objects_only=True,
            export_animation=moves,
            export_shapekeys=False,
            convert_world_material=False,
        )
