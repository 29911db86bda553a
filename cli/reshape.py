"""Write a tree in the shape of an edited skeleton."""

import argparse

from ..api import outputs
from . import files, flags
from .terminal import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trees", nargs=2, metavar="TREE", help="The tree, and then the skeleton")
    flags.add_output(parser, "OUT", " ".join(outputs.STATIC))
    flags.add_up(parser)


def run(arguments: argparse.Namespace) -> None:
    path = outputs.checked_path(arguments.out, outputs.STATIC)
    tree = files.load(arguments.trees[0], arguments.up, "auto")
    skeleton = files.load(arguments.trees[1], arguments.up)
    from ..core.species.skeleton_fit import apply_skeleton

    reshaped = apply_skeleton(tree, skeleton)
    warn(arguments.trees[1], reshaped.notes)
    files.save(reshaped, path, flare=0)
