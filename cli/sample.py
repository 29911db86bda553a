"""Grow new trees of a species."""

import argparse

from ..core.support.archive import check_archive
from ..core.support.settings import SampleSettings
from . import files, flags, shapes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL.npz")
    files.add_folder(parser)
    flags.add_flags(parser, SampleSettings)
    shapes.add_flags(parser)
    flags.add_up(parser)


def run(arguments: argparse.Namespace) -> None:
    settings = flags.settings_of(arguments, SampleSettings)
    look = files.look_in_folder(arguments)
    shapes.protect(arguments)
    write = files.folder_writer("sample", arguments)
    check_archive(arguments.model)
    from ..core.species.model import load_model
    from ..core.workflows.new_trees import make_samples

    make_samples(load_model(arguments.model), settings, look, write, shapes.load(arguments))
