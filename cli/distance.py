"""Print the elastic distances between trees."""

import argparse
import json

from ..core.support.errors import ArbormorphError
from ..core.support.settings import MatchSettings
from . import files, flags
from .terminal import tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trees", metavar="TREE", nargs="+")
    parser.add_argument("--json", action="store_true", help='Print {"names": [...], "distances": [[...]]}')
    flags.add_up(parser)
    flags.add_scheduler(parser)
    flags.add_flags(parser, MatchSettings)


def run(arguments: argparse.Namespace) -> None:
    settings = flags.settings_of(arguments, MatchSettings)
    names = arguments.trees
    if len(names) < 2:
        raise ArbormorphError(f"a distance needs two trees, and only {names[0]} was given.")
    trees = [files.load(name, arguments.up) for name in names]
    from ..core.matching.metric import distance_matrix
    from ..datasets.workers import cluster_mapper

    with cluster_mapper(arguments.scheduler) as mapper:
        matrix = distance_matrix(trees, mapper=mapper, **vars(settings))
    if arguments.json:
        tell(json.dumps({"names": names, "distances": matrix.tolist()}))
    elif len(names) == 2:
        tell(f"{matrix[0, 1]:.6g}")
    else:
        for name, row in zip(names, matrix, strict=True):
            tell(*(f"{value:9.4f}" for value in row), "", name)
