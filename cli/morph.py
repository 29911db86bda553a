"""Morph one tree into another, or through several."""

import argparse
from typing import TYPE_CHECKING

from ..api import outputs
from ..api.locations import Location
from ..core.support.errors import ArbormorphError
from ..core.support.options import checked_number
from ..core.support.settings import LookSettings, MorphSettings, ShotSettings
from ..core.workflows.compiling import compiling_ahead
from ..core.workflows.sources import surface_for_morph
from . import files, flags, progress
from .terminal import blender

if TYPE_CHECKING:
    from ..core.workflows.morphs import MorphRequest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trees", metavar="TREE", nargs="+")
    flags.add_output(parser, "OUT", " ".join(outputs.MORPHS) + "; with --at, any format that convert writes")
    parser.add_argument("--at", type=float, metavar="T", help="Write only the tree at T, from 0 to 1")
    parser.add_argument("--grow", action="store_true", help="First grow the first tree from nothing")
    parser.add_argument(
        "--pin", type=int, nargs=2, action="append", default=[], metavar=("I", "J"),
        help="Branch I of the first tree becomes branch J of the second",
    )  # fmt: skip
    parser.add_argument(
        "--resolution", type=int, default=720, metavar="N", help="The longer side of an .mp4 (default: 720)"
    )
    flags.add_up(parser)
    flags.add_engine(parser)
    for group in (MorphSettings, ShotSettings, LookSettings):
        flags.add_flags(parser, group)


def run(arguments: argparse.Namespace) -> None:
    names = arguments.trees
    settings = flags.settings_of(arguments, MorphSettings)
    shot = flags.settings_of(arguments, ShotSettings)
    look = flags.settings_of(arguments, LookSettings)
    checked_number("--resolution", arguments.resolution, 16, 8192)
    if len(names) < 2 and not arguments.grow:
        raise ArbormorphError(f"a morph needs two trees, and only {names[0]} was given. Add another, or --grow.")
    if arguments.at is None:
        path = outputs.checked_path(arguments.out, outputs.MORPHS, " For a tree file, add --at.", arguments.engine)
    else:
        path = outputs.checked_path(arguments.out, outputs.STATIC, engine=arguments.engine)
        checked_number("--at", arguments.at, 0, 1)
    look = outputs.look_for(path.suffix, look)
    is_animated = arguments.at is None and path.suffix.lower() != ".png"
    surface = surface_for_morph(look) if is_animated else files.surface_for(path.suffix, arguments)
    with compiling_ahead():
        trees = [files.load(name, arguments.up, surface) for name in names]
        from ..core.workflows.morphs import MorphRequest, make_inbetweens

        request = MorphRequest(trees, settings, look, arguments.grow, arguments.pin)
        if arguments.at is None:
            title = " to ".join(Location.of(name).name for name in names)
            save(request, outputs.Output(path, title, arguments.engine, shot=shot, resolution=arguments.resolution))
        else:
            files.save(make_inbetweens(request, [arguments.at])[0], path, engine=arguments.engine)


def save(request: "MorphRequest", output: outputs.Output) -> None:
    with blender(output.path):
        from ..api import staging
        from ..core.workflows.morphs import make_morph

        if output.suffix == ".png":
            with progress.step("Morphing"):
                steps = staging.sheet_steps(request)
            with progress.step(f"Writing {output.path.name}"):
                staging.write_sheet(steps, output)
        else:
            with progress.step("Morphing"):
                morph, tree_mesh = make_morph(request)
            with progress.step(f"Writing {output.path.name}"):
                staging.write_animated(morph, tree_mesh, output)
