"""Write a tree in another format."""

import argparse

from ..api import outputs
from ..core.trees.rooting import reroot, stood_up
from . import files, flags, lods


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tree", metavar="IN")
    parser.add_argument("out", metavar="OUT", help=" ".join(outputs.STATIC))
    flags.add_up(parser)
    flags.add_surface(parser)
    flags.add_engine(parser)
    lods.add_flags(parser)
    for flag, meaning in (("--root", "Start the tree"), ("--tip", "Run the trunk")):
        parser.add_argument(flag, type=float, nargs=3, metavar=("X", "Y", "Z"), help=f"{meaning} at the nearest point")
    parser.add_argument("--stand-up", action="store_true", help="Turn a tree that lies on its side upright")


def run(arguments: argparse.Namespace) -> None:
    path = outputs.checked_path(arguments.out, outputs.STATIC, engine=arguments.engine)
    levels = lods.options_for(path.suffix, arguments)
    tree = reroot(
        files.load(arguments.tree, arguments.up, files.surface_for(path.suffix, arguments)),
        arguments.root,
        arguments.tip,
    )
    files.save(stood_up(tree) if arguments.stand_up else tree, path, engine=arguments.engine, **levels)
