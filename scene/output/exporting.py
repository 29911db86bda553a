"""A tree or a morph to glTF, FBX, Alembic or USD."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import bpy
from bpy.types import Object

from ...core.engines import presets
from ...core.formats import EXCHANGE, companions
from ...core.support import tasks
from ...core.support.errors import ArbormorphError
from ...core.support.files import check_output, guarding
from ..read import linked_files
from ..read.members import Surroundings
from ..support import add_ons, records, rollback
from . import alembic, fbx_options, for_engines, gltf_fixes, gltf_layers, handlers, subjects, textures, verified
from .baking import Baked, Borrowed, bake

_BAKING_SHARE = 0.4  # of an export's time: both it and the exporter step through every frame


def check_export(chosen: Object | Sequence[Object], path: Path, engine: str = "") -> None:
    """Raise now what would stand in the way of `export`."""
    _check(_subjects_of(chosen), presets.path_for(path, engine), engine)


def _subjects_of(chosen: Object | Sequence[Object]) -> list[Object]:
    bpy.context.view_layer.update()
    return subjects.subjects_among([chosen] if isinstance(chosen, Object) else chosen)


def _check(wholes: list[Object], path: Path, engine: str) -> None:
    """Refuse, before any work, what the format or the engine cannot hold, and files that must not be replaced."""
    kind = path.suffix.lower()
    if kind not in EXCHANGE:
        raise ArbormorphError(f"{path}: the extension must be one of {', '.join(EXCHANGE)}.")
    add_ons.require_format(kind, bpy.ops.export_scene)
    for subject in wholes:
        subjects.check(subject)
        if engine == "unreal" and records.is_forest(subject):
            raise ArbormorphError(
                f'"{subject.name}" is a forest, and Pivot Painter\'s textures hold one tree. '
                "Export its trees one by one."
            )
        if (first := subjects.frames_of(subject)[0]) < 0:
            raise ArbormorphError(
                f'"{subject.name}" starts on frame {first}, and exports start at 0. Move its keys later.'
            )
    if engine == "unreal" and len(wholes) > 1:
        raise ArbormorphError(
            f"{len(wholes)} trees are chosen, and Pivot Painter's textures hold one tree. Export them one by one."
        )
    surroundings = Surroundings()
    parts = (part for subject in wholes for part in subjects.objects_in(subject, surroundings))
    images = [*textures.replaced_by(path, parts), *presets.textures_of(path, engine)]
    check_output(path, [*companions.companions_of(path), *images], linked_files.in_use())


def export(chosen: Object | Sequence[Object], path: Path, engine: str = "") -> list[str]:
    """Write the trees that these objects are parts of to one file, whole or not at all, and leave the scene as it was.

    Returns notes on what the file could not take.
    """
    path = presets.path_for(path, engine)
    wholes = _subjects_of(chosen)
    _check(wholes, path, engine)
    frames = subjects.frames_of_all(wholes)
    with guarding(linked_files.in_use()), verified.writing(path) as draft, restored() as borrowed, rollback.scratch():
        scene = bpy.context.scene
        scene.frame_start, scene.frame_end = frames[0], frames[-1]
        with tasks.stage("", 0, _BAKING_SHARE / 2):
            read = {subject: for_engines.read_unless_bound(subject) for subject in wholes if engine}
        with tasks.stage("", _BAKING_SHARE / 2, _BAKING_SHARE):
            baked = bake(wholes, Baked(frames, path.suffix.lower(), borrowed, as_one_tree=bool(engine)))
        scene.frame_set(frames[0])
        if baked.kind in (".glb", ".gltf"):
            textures.check_temporary_room(baked.objects)
            gltf_layers.gather_colours(baked.meshes, always=bool(engine))
        for subject, tree_mesh in read.items():
            for_engines.prepare(subject, baked, tree_mesh, engine, draft)
        rollback.select(baked.objects, baked.objects[0])
        with textures.safely_named(baked), tasks.stage("", _BAKING_SHARE, 1):
            _write(draft.resolve(), baked, engine)
    return list(dict.fromkeys(baked.notes))


@contextmanager
def restored() -> Iterator[Borrowed]:
    """The copies borrow their originals' names, and the scene's frames."""
    scene, borrowed = bpy.context.scene, Borrowed()
    start, end, now = scene.frame_start, scene.frame_end, scene.frame_current
    try:
        yield borrowed
    finally:
        for original, name in borrowed:
            original.rename(name, mode="ALWAYS")  # after a failure, a copy may still have the name
        scene.frame_start, scene.frame_end = start, end
        scene.frame_set(now)


def _write(path: Path, baked: Baked, engine: str) -> None:
    if baked.kind == ".abc":
        alembic.prepare(path, baked)
    with handlers.reporting_frames(bpy.app.handlers.frame_change_post):
        _run_exporter(str(path), baked, engine)


def _run_exporter(path: str, baked: Baked, engine: str) -> None:
    """Call Blender's exporter for the format, on the selected copies."""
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
        bpy.ops.export_scene.fbx(
            filepath=path, use_selection=True, use_mesh_modifiers=not moves, bake_anim=moves, path_mode="COPY",
            embed_textures=True, add_leaf_bones=False,
            bake_anim_use_nla_strips=False, bake_anim_use_all_actions=False, bake_anim_simplify_factor=0,
            **fbx_options.for_engine(engine, is_rigged),
        )  # fmt: skip
    elif kind == ".abc":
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
