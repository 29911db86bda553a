"""The flags that write a tree at several levels of detail."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..core import formats
from ..core.support.errors import ArbormorphError, naming
from ..core.support.settings import LodSettings

if TYPE_CHECKING:
    from bpy.types import Object

    from ..core.meshing.tree_mesh import TreeMesh

_HOLD_LEVELS = (".blend", *formats.EXCHANGE, ".png")


def add_flags(parser: argparse.ArgumentParser) -> None:
    words = {option.name: option.help for option in LodSettings.options()}
    parser.add_argument("--lods", type=int, metavar="N", help=words["count"])
    parser.add_argument("--billboard", action="store_true", help=words["billboard"])


def settings_for(suffix: str, arguments: argparse.Namespace) -> LodSettings | None:
    """None if no levels are asked for."""
    if arguments.lods is None:
        if arguments.billboard:
            raise ArbormorphError("a billboard is the last of several levels. Add --lods N.")
        return None
    if suffix.lower() not in _HOLD_LEVELS:
        raise ArbormorphError(f"a {suffix} file holds no levels of detail. Write one of {', '.join(_HOLD_LEVELS)}.")
    with naming("--lods"):
        return LodSettings(count=arguments.lods, billboard=arguments.billboard)


def add_levels(dressed: "TreeMesh", path: Path, settings: LodSettings) -> list["Object"]:
    """In Blender's scene, the finest first."""
    from ..core.meshing.levels import levels_of
    from ..scene.build import lods
    from ..scene.output.billboards import add_billboard

    stem = lods.free_stem(path.stem, settings.count)
    with naming(path):
        made = lods.add_levels(stem, levels_of(dressed, lods.scene_look_for(dressed), settings))
    return [*made, add_billboard(f"{stem}_LOD{len(made)}", made[0])] if settings.billboard else made
