"""Write a labelled dataset of a species. The same command resumes a run that was stopped."""

import argparse
from contextlib import nullcontext

from ..api.blender import require_blender
from ..core.support.archive import check_archive
from ..datasets.settings import DatasetSettings
from . import flags
from .terminal import blender, tell

_PURPOSE = "a glb mesh or a render"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL.npz")
    flags.add_output(parser, "DIR", "The folder to write to; on a cluster, all workers must share it")
    parser.add_argument("--workers", type=int, default=1, metavar="K", help="Local processes (default: 1)")
    flags.add_scheduler(parser)
    flags.add_flags(parser, DatasetSettings)


def run(arguments: argparse.Namespace) -> None:
    settings = flags.settings_of(arguments, DatasetSettings)
    in_blender = settings.needs_blender and not arguments.scheduler
    if in_blender:
        require_blender(_PURPOSE)
    check_archive(arguments.model)
    from ..core.species.model import load_model
    from ..datasets.folder import generate

    model = load_model(arguments.model)
    with blender(_PURPOSE) if in_blender else nullcontext():
        manifest = generate(
            model, arguments.out, workers=arguments.workers, scheduler=arguments.scheduler, **vars(settings)
        )
    tell(manifest)
