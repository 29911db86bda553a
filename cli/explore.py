"""Write a species' mean, or the tree at given settings of its sliders."""

import argparse

from ..api import outputs
from ..core.support.archive import check_archive
from ..core.support.errors import SettingError
from ..core.trees.tree import with_patches
from . import files, flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL.npz")
    flags.add_output(parser, "OUT", " ".join(outputs.STATIC))
    parser.add_argument(
        "--modes", type=float, nargs="+", default=[], metavar="SIGMA", help="Along the first mode, the second, ..."
    )
    flags.add_surface(parser)
    parser.add_argument("--example", metavar="NAME", help="An example to move towards")
    parser.add_argument("--amount", type=float, default=1.0, help="How far towards it (default: 1)")
    parser.add_argument(
        "--method", choices=("natural", "gaussian"), default="natural", help="gaussian is the paper's mean and modes"
    )


def run(arguments: argparse.Namespace) -> None:
    path = outputs.checked_path(arguments.out, outputs.STATIC)
    check_archive(arguments.model)
    from ..core.species.model import load_model

    model = load_model(arguments.model)
    if arguments.example and arguments.example not in model.names:
        raise SettingError(f"there is no example {arguments.example!r}. The examples are: {', '.join(model.names)}.")
    pulls = [arguments.amount if name == arguments.example else 0.0 for name in model.names]
    tree = model.blend(model.weights(arguments.modes, pulls), arguments.method)
    files.save(tree if arguments.surface == "auto" else with_patches(tree, ()), path)
