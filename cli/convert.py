"""Write a tree in another format."""

import argparse

from . import files, flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tree", metavar="IN")
    parser.add_argument("out", metavar="OUT", help=" ".join(files.STILLS))
    flags.add_up(parser)


def run(arguments: argparse.Namespace) -> None:
    path = files.checked_output(arguments.out, files.STILLS)
    files.save(files.load(arguments.tree, arguments.up), path)
