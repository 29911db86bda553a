"""Learn a species from example trees."""

import argparse

import numpy as np

from ..api import outputs
from ..core.support.settings import MatchSettings
from ..core.workflows.sources import Group
from . import files, flags
from .terminal import tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trees", metavar="TREE", nargs="+")
    flags.add_output(parser, "MODEL.npz", "The species file to write")
    flags.add_up(parser)
    flags.add_surface(parser)
    flags.add_scheduler(parser)
    flags.add_flags(parser, MatchSettings)


def run(arguments: argparse.Namespace) -> None:
    settings = flags.settings_of(arguments, MatchSettings)
    path = outputs.checked_path(arguments.out, [".npz"])
    examples = Group("", files.load_all(arguments.trees, arguments.up, arguments.surface))
    from ..core.workflows.examples import learn_species
    from ..datasets.workers import cluster_mapper

    with cluster_mapper(arguments.scheduler) as mapper:
        model = learn_species(examples, settings, outputs.BARE, mapper).model
    model.save(path)
    explained = np.cumsum(model.variances) / model.all_variances.sum()
    tell("cumulative variance of the modes:", " ".join(f"{fraction:.2f}" for fraction in explained) or "none")
