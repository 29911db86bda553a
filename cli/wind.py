"""Let a tree sway in a wind that loops."""

import argparse

from ..api import outputs
from ..api.locations import Location
from ..core.support.options import checked_number
from ..core.support.settings import RigSettings, SurfaceSettings, WindSettings
from . import files, flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tree", metavar="TREE")
    flags.add_output(parser, "OUT", f"{' '.join(outputs.WIND)}; {' '.join(outputs.SKELETAL)} get a rig")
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
    wind = vars(flags.settings_of(arguments, WindSettings))
    rig = vars(flags.settings_of(arguments, RigSettings))
    look = vars(flags.settings_of(arguments, SurfaceSettings))
    checked_number("--resolution", arguments.resolution, 16, 8192)
    path = outputs.checked_path(arguments.out, outputs.WIND, engine=arguments.engine)
    is_rigged = arguments.rig or path.suffix.lower() in outputs.SKELETAL
    files.save(
        files.load(arguments.tree, arguments.up, arguments.surface),
        path,
        name=Location.of(arguments.tree).name,
        engine=arguments.engine,
        wind=wind,
        rig=rig if is_rigged else False,
        resolution=arguments.resolution,
        surface=arguments.surface,
        **look,
    )
