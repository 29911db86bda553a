"""Write a tree without some of its limbs."""

import argparse

import numpy as np

from ..api import outputs
from ..core.support.options import checked_number
from ..core.support.settings import PruneSettings
from . import files, flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tree", metavar="TREE")
    flags.add_output(parser, "OUT", " ".join(outputs.STATIC))
    parser.add_argument(
        "--point", type=float, nargs=3, metavar=("X", "Y", "Z"), action="append", required=True,
        help="A point on a limb to cut, with Z up. Give it once for each cut",
    )  # fmt: skip
    flags.add_up(parser)
    flags.add_surface(parser)
    flags.add_flags(parser, PruneSettings)


def run(arguments: argparse.Namespace) -> None:
    is_flush = flags.settings_of(arguments, PruneSettings).cut == "flush"
    points = np.array([[checked_number("--point", part) for part in each] for each in arguments.point])
    path = outputs.checked_path(arguments.out, outputs.STATIC)
    tree = files.load(arguments.tree, arguments.up, files.surface_for(path.suffix, arguments))
    from ..core.editing.pruning import cut_at

    for point in points:
        tree = cut_at(tree, point, is_flush)
    files.save(tree, path, flare=0)
