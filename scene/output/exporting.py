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
from ...core.support.memory import release_freed_memory
from ...core.workflows import remembered
from ..build import animation, wind_data
from ..read import linked_files
from ..read.members import Surroundings
from ..support import add_ons, compat, records, rollback
from . import (
    alembic,
    fbx_copies,
    fbx_options,
    for_engines,
    gltf_layers,
    handlers,
    subjects,
    textures,
    usd_instances,
    verified,
)
from .baking import Baked, Borrowed, bake

_WITH_SCENES = ("godot", "web")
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
    images = [*textures.replaced_by(path, parts), *presets.companions_of(path, engine)]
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
        notes = _write_scene(wholes, draft, engine) if engine in _WITH_SCENES else []
        scene = bpy.context.scene
        scene.frame_start, scene.frame_end = frames[0], frames[-1]
        with tasks.stage("", 0, _BAKING_SHARE / 2):
            read = {subject: for_engines.read_unless_bound(subject) for subject in wholes if engine}
        with tasks.stage("", _BAKING_SHARE / 2, _BAKING_SHARE):
            baked = bake(
                wholes, Baked(frames, path.suffix.lower(), borrowed, bool(engine), finest_only=engine in _WITH_SCENES)
            )
        scene.frame_set(frames[0])
        if baked.kind in (".glb", ".gltf"):
            textures.check_temporary_room(baked.objects)
            gltf_layers.gather_colours(baked.meshes, always=bool(engine))
        for subject, tree_mesh in read.items():
            for_engines.prepare(subject, baked, tree_mesh, engine, draft)
        rollback.select(baked.objects, baked.objects[0])
        remembered.forget_large()  # Blender's exporters need several times the mesh
        release_freed_memory()
        with textures.safely_named(baked), tasks.stage("", _BAKING_SHARE, 1):
            _write(draft.resolve(), baked, engine)
    return list(
        dict.fromkeys(notes + [each for each in baked.notes if engine not in _WITH_SCENES or "wind" not in each])
    )


def _write_scene(wholes: list[Object], path: Path, engine: str) -> list[str]:
    """Returns notes."""
    from . import engine_scenes  # loads numba

    for tree in (subjects.trees_in(each)[0] for each in wholes):
        if records.has(tree, animation.SLIDER) and tree.data.shape_keys and not wind_data.can_bend(tree):
            return [f'Only the plain file is written: "{tree.name}" is a curve, or needs an Update.']
    engine_scenes.write(wholes, path, engine)
    return []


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
    elif baked.kind == ".fbx":
        fbx_copies.prepare(baked)
    with handlers.reporting_frames(bpy.app.handlers.frame_change_post):
        _run_exporter(str(path), baked, engine)


def _run_exporter(path: str, baked: Baked, engine: str) -> None:
    """Call Blender's exporter for the format, on the selected copies."""
    kind, frames, moves = baked.kind, baked.frames, len(baked.frames) > 1
    if kind in (".glb", ".gltf"):
        loops = _is_loop(baked)  # Godot goes by the name
        for mesh in baked.meshes:
            gltf_layers.expose_attributes(mesh)
        bpy.ops.export_scene.gltf(
            filepath=path, export_format="GLB" if kind == ".glb" else "GLTF_SEPARATE", use_selection=True,
            use_active_scene=True, export_animation_mode="ACTIVE_ACTIONS", export_attributes=True,
            export_texture_dir=companions.texture_folder(Path(path)),
            export_vertex_color="ACTIVE" if engine or gltf_layers.reads_colours(baked.meshes) else "MATERIAL",
            export_tangents=gltf_layers.has_normal_maps(baked.meshes), export_anim_slide_to_zero=loops,
            export_nla_strips_merged_animation_name="Wind_loop" if loops else "Animation",
        )  # fmt: skip
        _finish_gltf(Path(path), baked)
    elif kind == ".fbx":
        is_rigged = any(each.type == "ARMATURE" for each in baked.objects)
        options = fbx_options.for_engine(engine, is_rigged)
        if engine == "unreal" and is_rigged and fbx_copies.scale_into_data(baked.objects, fbx_copies.CENTIMETRES):
            options["global_scale"] = 1 / fbx_copies.CENTIMETRES
        bpy.ops.export_scene.fbx(
            filepath=path, use_selection=True, use_mesh_modifiers=not moves, bake_anim=moves, path_mode="COPY",
            embed_textures=True, add_leaf_bones=False,
            bake_anim_use_nla_strips=False, bake_anim_use_all_actions=False, bake_anim_simplify_factor=0,
            **options,
        )  # fmt: skip
    elif kind == ".abc":
        bpy.ops.wm.alembic_export(
            filepath=path,
            selected=True,
            start=frames[0],
            end=frames[-1],
            vcolors=True,
            face_sets=True,
            as_background_job=False,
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
        if baked.instances:
            usd_instances.instance(Path(path), {each.name: matrices for each, matrices in baked.instances.items()})


def _is_loop(baked: Baked) -> bool:
    """Whether all that moves is wind on bones."""
    owners = [*baked.objects, *(mesh.shape_keys for mesh in baked.meshes if mesh.shape_keys)]
    curves = [curve for each in owners for curve in compat.fcurves_of(each)]
    return bool(curves) and all(any(each.type == "CYCLES" for each in curve.modifiers) for curve in curves)


def _finish_gltf(path: Path, baked: Baked) -> None:
    if baked.instances or any(each.type == "ARMATURE" for each in baked.objects):
        from ...core.engines.gltf import Gltf  # loads scipy

        file = Gltf(path)
        file.lift_skinned_meshes()
        for copy, matrices in baked.instances.items():
            file.instance(copy.name, matrices)
        file.save()
