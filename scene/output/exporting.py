"""A tree or a morph to glTF, FBX, Alembic or USD."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy
from bpy.types import Object

from ...core.engines import presets
from ...core.formats import EXCHANGE, companions
from ...core.support import tasks
from ...core.support.errors import ArbormorphError
from ...core.support.files import check_output, guarding, writing
from ..read import linked_files
from ..support import add_ons, buffers, records, rollback
from . import fbx_options, for_engines, gltf_fixes, gltf_layers, handlers, subjects, usd_textures
from .baking import Baked, Borrowed, bake
from .subjects import frames_of

_BAKING_SHARE = 0.4  # of an export's time: both it and the exporter step through every frame


def check_export(subject: Object, path: Path, engine: str = "") -> None:
    """Raise now what would stand in the way of `export`."""
    path = presets.path_for(path, engine)
    kind = path.suffix.lower()
    if kind not in EXCHANGE:
        raise ArbormorphError(f"{path}: the extension must be one of {', '.join(EXCHANGE)}.")
    add_ons.require_format(kind, bpy.ops.export_scene)
    subjects.check(subject)
    if engine == "unreal" and records.is_forest(subject):
        raise ArbormorphError(
            f'"{subject.name}" is a forest, and Pivot Painter\'s textures hold one tree. Export its trees one by one.'
        )
    if (first := frames_of(subject)[0]) < 0:
        raise ArbormorphError(f'"{subject.name}" starts on frame {first}, and exports start at 0. Move its keys later.')
    textures = [*usd_textures.replaced_by(path, [subject, *subject.children]), *presets.textures_of(path, engine)]
    check_output(path, [*companions.companions_of(path), *textures], linked_files.in_use())


def export(subject: Object, path: Path, engine: str = "") -> list[str]:
    """Write the file whole or not at all, and leave the scene as it was. Returns notes on what it could not take."""
    check_export(subject, path, engine)
    path, frames = presets.path_for(path, engine), frames_of(subject)
    with guarding(linked_files.in_use()), writing(path) as draft, restored() as borrowed, rollback.scratch():
        scene = bpy.context.scene
        scene.frame_start, scene.frame_end = frames[0], frames[-1]
        with tasks.stage("", 0, _BAKING_SHARE / 2):
            read = for_engines.read_unless_bound(subject) if engine else None
        with tasks.stage("", _BAKING_SHARE / 2, _BAKING_SHARE):
            baked = bake(subject, Baked(frames, path.suffix.lower(), borrowed, as_one_tree=bool(engine)))
        scene.frame_set(frames[0])
        if baked.kind in (".glb", ".gltf"):
            gltf_layers.gather_colours(baked.meshes, always=bool(engine))
        if engine:
            for_engines.prepare(subject, baked, read, engine, draft)
        rollback.select(baked.objects, baked.objects[0])
        with tasks.stage("", _BAKING_SHARE, 1), handlers.reporting_frames(bpy.app.handlers.frame_change_post):
            try:
                _write(str(draft.resolve()), baked, engine)
            except RuntimeError as error:
                raise OSError(str(error).strip().splitlines()[-1]) from None
    return baked.notes


@contextmanager
def restored() -> Iterator[Borrowed]:
    """The copies borrow their originals' names, and the scene's frames."""
    scene, borrowed = bpy.context.scene, Borrowed()
    start, end, now = scene.frame_start, scene.frame_end, scene.frame_current
    try:
        yield borrowed
    finally:
        for original, name in borrowed:
            original.name = name
        scene.frame_start, scene.frame_end = start, end
        scene.frame_set(now)


def _write(path: str, baked: Baked, engine: str) -> None:
    kind, frames, moves = baked.kind, baked.frames, len(baked.frames) > 1
    if kind in (".glb", ".gltf"):
        for mesh in baked.meshes:
            gltf_layers.expose_attributes(mesh)
        bpy.ops.export_scene.gltf(
            filepath=path, export_format="GLB" if kind == ".glb" else "GLTF_SEPARATE", use_selection=True,
            use_active_scene=True, export_animation_mode="ACTIVE_ACTIONS", export_attributes=True,
            export_texture_dir=companions.texture_folder(Path(path)),
            export_vertex_color="ACTIVE" if engine or gltf_layers.reads_colours(baked.meshes) else "MATERIAL",
            export_tangents=gltf_layers.has_normal_maps(baked.meshes),
        )  # fmt: skip
        # A viewer tints by the first colours, so the wind's come second. Godot imports only the first.
        gltf_fixes.fix(Path(path), swap_colours=engine == "godot")
    elif kind == ".fbx":
        is_rigged = any(each.type == "ARMATURE" for each in baked.objects)
        with fbx_options.images_told_apart(baked.objects):
            bpy.ops.export_scene.fbx(
                filepath=path, use_selection=True, use_mesh_modifiers=not moves, bake_anim=moves, path_mode="COPY",
                embed_textures=True, add_leaf_bones=False,
                bake_anim_use_nla_strips=False, bake_anim_use_all_actions=False, bake_anim_simplify_factor=0,
                **fbx_options.for_engine(engine, is_rigged),
            )  # fmt: skip
    elif kind == ".abc":
        for mesh in baked.meshes:
            _colours_as_corner_bytes(mesh)
        bpy.ops.wm.alembic_export(
            filepath=path, selected=True, start=frames[0], end=frames[-1], vcolors=True, as_background_job=False
        )
    else:
        bpy.ops.wm.usd_export(
            filepath=path,
            selected_objects_only=True,
            export_animation=moves,
            export_shapekeys=False,
            export_armatures=False,
            convert_world_material=False,
        )


def _colours_as_corner_bytes(mesh: bpy.types.Mesh) -> None:
    """The Alembic exporter takes no others."""
    for name in [each.name for each in mesh.color_attributes]:
        colours = gltf_layers.at_corners(mesh, name)
        mesh.color_attributes.remove(mesh.color_attributes[name])
        buffers.put(mesh.color_attributes.new(name, "BYTE_COLOR", "CORNER").data, "color", colours)
