"""Write a tree younger or older, and with fewer or more of its leaves."""

import argparse

from ..api import outputs
from ..core.support.settings import AgeSettings, LookSettings
from . import files, flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tree", metavar="TREE")
    flags.add_output(parser, "OUT", " ".join(outputs.STATIC))
    flags.add_up(parser)
    flags.add_flags(parser, AgeSettings)
    flags.add_flags(parser, LookSettings)


def run(arguments: argparse.Namespace) -> None:
    age = flags.settings_of(arguments, AgeSettings).age
    path = outputs.checked_path(arguments.out, outputs.STATIC)
    look = outputs.look_for(path.suffix, flags.settings_of(arguments, LookSettings))
    tree = files.load(arguments.tree, arguments.up, files.surface_for(path.suffix, arguments))
    from ..core.workflows.edits import make_aged

    files.save(make_aged(tree, age, look)[0], path)
