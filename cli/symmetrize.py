"""Print how far a tree is from its mirror image, and write the symmetric tree."""

import argparse

from ..api import outputs
from ..core.support.options import checked_number
from ..core.support.settings import SymmetrySettings
from . import files, flags
from .terminal import tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tree", metavar="TREE")
    parser.add_argument(
        "-o", "--output", dest="out", metavar="OUT", help=" ".join(outputs.STATIC) + "; leave out for the score alone"
    )
    parser.add_argument("--amount", type=float, default=1.0, help="0 keeps the tree, 1 is symmetric (default: 1)")
    parser.add_argument(
        "--normal", type=float, nargs=3, metavar=("X", "Y", "Z"), help="The plane (default: the best vertical one)"
    )
    flags.add_up(parser)
    flags.add_surface(parser)
    flags.add_flags(parser, SymmetrySettings)


def run(arguments: argparse.Namespace) -> None:
    settings = flags.settings_of(arguments, SymmetrySettings)
    amount = checked_number("--amount", arguments.amount, 0, 1)
    path = arguments.out and outputs.checked_path(arguments.out, outputs.STATIC)
    tree = files.load(arguments.tree, arguments.up, files.surface_for(path.suffix, arguments) if path else None)
    from ..core.morphing.symmetry import symmetry

    found = symmetry(tree, arguments.normal, **vars(settings))
    if path:
        files.save(found.at(amount), path)
    tell(f"asymmetry {found.distance:.6g} across the normal", *(f"{part:.4f}" for part in found.normal))
