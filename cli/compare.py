"""Write the distances among trees and their clusters as a CSV, with an SVG plot beside it."""

import argparse

from ..api import outputs
from ..api.locations import labels_of
from ..core.support.settings import CompareSettings
from ..core.workflows.sources import Group
from . import files, flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trees", metavar="TREE", nargs="+")
    flags.add_output(parser, "OUT.csv", "The table to write")
    flags.add_up(parser)
    flags.add_flags(parser, CompareSettings)


def run(arguments: argparse.Namespace) -> None:
    settings = flags.settings_of(arguments, CompareSettings)
    path = outputs.checked_path(arguments.out, [".csv"])
    outputs.check_unnamed([path.with_suffix(".svg")])
    trees = [files.load(name, arguments.up) for name in arguments.trees]
    group = Group("", list(zip(labels_of(arguments.trees), trees, strict=True)))
    from ..core.workflows.examples import compare_group

    comparison, _ = compare_group(group, settings)
    comparison.save(path)
