"""Grow relatives of a single tree."""

import argparse

from ..core.support.settings import VariationSettings
from . import files, flags, shapes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tree", metavar="TREE")
    files.add_folder(parser)
    flags.add_up(parser)
    flags.add_flags(parser, VariationSettings)
    shapes.add_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    settings = flags.settings_of(arguments, VariationSettings)
    look = files.look_in_folder(arguments)
    shapes.protect(arguments)
    write = files.folder_writer("variation", arguments)
    tree = files.load(arguments.tree, arguments.up, files.surface_for(files.suffix_in_folder(arguments), arguments))
    from ..core.workflows.new_trees import make_variations

    make_variations(tree, settings, look, write, shapes.load(arguments))
