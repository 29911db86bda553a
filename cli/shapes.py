"""The flags that direct new trees, and the shapes in the files that they name."""

import argparse
from typing import TYPE_CHECKING

from ..api.shapes import read_curve, read_triangles
from ..core.support.arrays import Floats, Ints
from ..core.support.settings import DirectionSettings
from . import files

if TYPE_CHECKING:
    from ..core.directing.shapes import Shapes


def add_flags(parser: argparse.ArgumentParser) -> None:
    for option in DirectionSettings.options():
        flag = "--" + option.name.replace("_", "-")
        parser.add_argument(flag, metavar="SHAPE", help=f"{option.help}: a file, or scene.blend:Object")


def protect(arguments: argparse.Namespace) -> None:
    files.check_inputs(_words_of(arguments))


def _words_of(arguments: argparse.Namespace) -> list[str]:
    return [word for option in DirectionSettings.options() if (word := getattr(arguments, option.name))]


def load(arguments: argparse.Namespace) -> "Shapes | None":
    """None if no flag names one."""
    if not _words_of(arguments):
        return None
    from ..core.directing.shapes import Crown, Curve, Faces, Shapes

    curve = arguments.trunk_curve
    crown = arguments.crown
    obstacle = arguments.obstacle
    up = arguments.up
    return Shapes(
        Curve(_points(curve, up), f"the trunk curve {curve}") if curve else None,
        Crown(_triangles(crown, up), f"the crown {crown}") if crown else None,
        Faces(_triangles(obstacle, up), f"the obstacle {obstacle}") if obstacle else None,
    )


def _points(word: str, up: str | None) -> Floats:
    with files.quiet_reading(word):
        return read_curve(word, up)


def _triangles(word: str, up: str | None) -> tuple[Floats, Ints]:
    with files.quiet_reading(word):
        return read_triangles(word, up)
