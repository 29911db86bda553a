"""Write a labelled dataset of trees or of forest plots. The same command resumes a run that was stopped."""

import argparse
from contextlib import nullcontext
from pathlib import Path

from ..api.blender import require_blender
from ..core.support.archive import check_archive
from ..core.support.labels import distinct
from ..datasets.settings import DatasetSettings
from . import flags
from .terminal import blender, tell

_PURPOSE = "a glb mesh or a render"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="+", metavar="MODEL.npz", help="The species; a plot takes several")
    flags.add_output(parser, "DIR", "The folder to write to; on a cluster, all workers must share it")
    parser.add_argument("--workers", type=int, default=1, metavar="K", help="Local processes (default: 1)")
    flags.add_scheduler(parser)
    flags.add_flags(parser, DatasetSettings)


def run(arguments: argparse.Namespace) -> None:
    settings = flags.settings_of(arguments, DatasetSettings)
    in_blender = settings.needs_blender and not arguments.scheduler
    if in_blender:
        require_blender(_PURPOSE)
    for path in arguments.model:
        check_archive(path)
    from ..core.species.model import load_model
    from ..datasets import cutouts
    from ..datasets.folder import generate

    names = distinct([Path(each).stem for each in arguments.model])
    model = dict(zip(names, map(load_model, arguments.model), strict=True))
    if settings.casts_at_leaves and cutouts.holed_materials(list(model.values())):
        require_blender(cutouts.PURPOSE)
        in_blender = True
    with blender(_PURPOSE) if in_blender else nullcontext():
        manifest = generate(
            model, arguments.out, workers=arguments.workers, scheduler=arguments.scheduler, **vars(settings)
        )
    tell(manifest)
