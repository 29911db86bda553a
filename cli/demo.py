"""Morph two example trees, and leave the .blend and a picture of it."""

import argparse
from pathlib import Path

from ..api import outputs
from ..core.support.files import unnamed
from ..core.support.settings import LookSettings, MorphSettings
from . import flags
from .morph import save
from .terminal import blender, tell


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_output(parser, "DIR", "The folder to write to (default: out)", default="out")


def run(arguments: argparse.Namespace) -> None:
    paths = [Path(arguments.out) / name for name in ("morph.blend", "morph.png")]
    outputs.check_unnamed(paths)
    with blender("the demo"):
        from ..api import documents
        from ..core.workflows.morphs import MorphRequest
        from ..scene.build.examples import add_example
        from ..scene.read import reading

        with documents.empty_scene():
            examples = [add_example(species.title(), species, 1, dressed=True) for species in ("oak", "willow")]
            trees = [reading.capture(example, "auto", portable=True)() for example in examples]
    request = MorphRequest(trees, MorphSettings(), LookSettings())
    for path in paths:
        with unnamed():
            save(request, outputs.Output(path, "Oak to Willow"))
        tell(path)
