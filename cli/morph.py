"""Morph one tree into another."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..core import tasks
from ..core.options import checked_number
from ..core.settings import LookSettings, MorphSettings, ShotSettings
from . import files, flags
from .terminal import blender

if TYPE_CHECKING:
    from ..core.geodesic import Morph

_ANIMATED = (".blend", ".png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="A")
    parser.add_argument("further", metavar="B", nargs="+")
    flags.add_output(parser, "OUT", " ".join(_ANIMATED) + "; with --at, any format that convert writes")
    parser.add_argument("--at", type=float, metavar="T", help="Write only the tree at T, from 0 to 1")
    flags.add_up(parser)
    for group in (MorphSettings, ShotSettings, LookSettings):
        flags.add_flags(parser, group)


def run(arguments: argparse.Namespace) -> None:
    settings, shot = flags.values_of(arguments, MorphSettings), ShotSettings(**flags.values_of(arguments, ShotSettings))
    if arguments.at is None:
        path = files.checked_output(arguments.out, _ANIMATED, " For a tree file, add --at.")
    else:
        path = files.checked_output(arguments.out, files.STILLS)
        checked_number("--at", arguments.at, 0, 1)
    names = [arguments.source, *arguments.further]
    trees = [files.load(name, arguments.up) for name in names]
    from ..core.geodesic import morph

    with tasks.stage("", 0, 0.3):
        found = morph(*trees, **settings)
    with tasks.stage("", 0.3, 1):
        if arguments.at is None:
            save(
                found,
                " to ".join(map(files.name_of, names)),
                shot,
                LookSettings(**flags.values_of(arguments, LookSettings)),
                path,
            )
        else:
            files.save(found.at(arguments.at), path)


def save(morph: "Morph", name: str, shot: ShotSettings, look: LookSettings, path: Path) -> None:
    with blender(path):
        import bpy

        from ..core.flipbook import moving, still
        from ..scene import documents, figures, morphs, studio

        documents.start_empty()
        if path.suffix.lower() == ".png":
            times = np.linspace(0, 1, 4 * morph.legs + 1)
            studio.contact_sheet([figures.add_figure(name, still(morph.at(time), look)) for time in times], 5, path)
            return
        morphs.add_morph(name, morph, moving(morph, look), shot)
        scene = bpy.context.scene
        scene.frame_start, scene.frame_end = shot.frame_start, shot.frame_end
        scene.frame_set(shot.frame_start)
        documents.save_blend(path)
