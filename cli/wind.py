"""Let a tree sway in a wind that loops."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..core import formats
from ..core.support.options import checked_number
from ..core.support.settings import LookSettings, RigSettings, SurfaceSettings, WindSettings
from . import files, flags, progress
from .sources import Source
from .terminal import blender

if TYPE_CHECKING:
    from ..core.meshing.tree_mesh import TreeMesh

_ANIMATED = (".blend", *formats.EXCHANGE, ".mp4")
_SKELETAL = (".glb", ".gltf", ".fbx")  # these get a rig; the others hold every frame's vertices


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tree", metavar="TREE")
    flags.add_output(parser, "OUT", f"{' '.join(_ANIMATED)}; {' '.join(_SKELETAL)} get a rig")
    parser.add_argument("--rig", action="store_true", help="Give a rig also to the other formats")
    parser.add_argument(
        "--resolution", type=int, default=720, metavar="N", help="The longer side of an .mp4 (default: 720)"
    )
    flags.add_up(parser)
    flags.add_surface(parser)
    flags.add_engine(parser)
    for group in (WindSettings, RigSettings, SurfaceSettings):
        flags.add_flags(parser, group)


def run(arguments: argparse.Namespace) -> None:
    settings, bones = flags.settings_of(arguments, WindSettings), flags.settings_of(arguments, RigSettings).bones
    look = LookSettings(surface=arguments.surface, **vars(flags.settings_of(arguments, SurfaceSettings)))
    checked_number("--resolution", arguments.resolution, 16, 8192)
    path = files.checked_output(arguments.out, _ANIMATED, engine=arguments.engine)
    tree = files.load(arguments.tree, arguments.up, arguments.surface)
    from ..core.meshing.meshes import static_mesh  # loads numba

    is_rigged = arguments.rig or path.suffix.lower() in _SKELETAL
    with progress.step(f"Writing {path.name}"), blender(path):
        _save(Source.of(arguments.tree).name, static_mesh(tree, look), settings, bones * is_rigged, path, arguments)


def _save(
    name: str, dressed: "TreeMesh", settings: WindSettings, bones: int, path: Path, arguments: argparse.Namespace
) -> None:
    import bpy

    from ..scene.build import rig, tree_objects, wind
    from ..scene.output import documents, exporting, studio

    documents.start_empty()
    scene = bpy.context.scene
    scene.frame_start, scene.frame_end = 1, settings.loop
    tree_object = tree_objects.add_whole(name, dressed, scene.collection)
    tree_object.location = dressed.origin.tolist()
    if bones:
        rig.add_rig(tree_object, bones, rig.wind_from(tree_object, settings))
    else:
        wind.add_wind(tree_object, settings)
    if path.suffix.lower() == ".blend":
        documents.save_blend(path)
    elif path.suffix.lower() == ".mp4":
        studio.film(tree_object, path, arguments.resolution)
    else:
        exporting.export(tree_object, path, arguments.engine)
