"""Write a tree in a season. In a .blend the season stays a value that can be keyed."""

import argparse

from ..api import outputs
from ..api.locations import Location
from ..core import formats
from ..core.support.settings import SeasonSettings, SurfaceSettings
from . import files, flags

_FORMATS = tuple(each for each in outputs.STATIC if each not in formats.WRITABLE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tree", metavar="TREE")
    flags.add_output(parser, "OUT", " ".join(_FORMATS))
    flags.add_up(parser)
    flags.add_surface(parser)
    flags.add_flags(parser, SeasonSettings)
    flags.add_flags(parser, SurfaceSettings)


def run(arguments: argparse.Namespace) -> None:
    season = vars(flags.settings_of(arguments, SeasonSettings))
    look = vars(flags.settings_of(arguments, SurfaceSettings))
    path = outputs.checked_path(arguments.out, _FORMATS)
    tree = files.load(arguments.tree, arguments.up, arguments.surface)
    files.save(tree, path, name=Location.of(arguments.tree).name, season=season, surface=arguments.surface, **look)
