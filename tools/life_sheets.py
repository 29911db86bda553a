"""For each asset, one picture of it at six ages and in five seasons."""

import argparse
import os
import sys
from pathlib import Path

import arbormorph
import bpy
import numpy as np
from arbormorph.core.support.arrays import Floats
from arbormorph.scene.output import studio
from bpy.types import Collection, Object

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from contact_sheets import save
from morph_sheets import assets_in, picture, set_stage

from benchmarks.measuring import DATA
from benchmarks.morph_pairs import added

AGES = (0.05, 0.15, 0.3, 0.6, 1.0, 1.5)
SEASONS = (0.22, 0.5, 0.7, 0.85, 0.99)


def sheet(asset: Collection, size: int) -> Floats:
    """Each picture has its own scale."""
    set_stage(size)
    pictures = []
    for age in AGES:
        bpy.ops.arbormorph.age(tree=asset.name, age=age)
        pictures.append(_alone(bpy.context.active_object))
    bpy.ops.arbormorph.season(tree=asset.name, snow=1)
    tree = bpy.context.active_object
    for season in SEASONS:
        tree["Season"] = season
        tree.update_tag()
        pictures.append(_alone(tree))
    return np.hstack(pictures)


def _alone(tree: Object) -> Floats:
    for each in bpy.context.scene.objects:
        each.hide_render = each.type != "LIGHT" and each != tree
    low, high = studio.bounds([tree])
    return picture((low + high) / 2, 1.15 * float((high - low).max()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=DATA / "assets")
    parser.add_argument("-o", "--output", type=Path, default=Path("out/sheets"))
    parser.add_argument("--size", type=int, default=300, help="of each picture, in pixels")
    arguments = parser.parse_args()
    arbormorph.register()
    arguments.output.mkdir(parents=True, exist_ok=True)
    for path in assets_in(arguments.folder):
        bpy.ops.wm.read_homefile(use_empty=True)
        save(sheet(added(path.stem, path), arguments.size), arguments.output / f"{path.stem} life.png")
    sys.stdout.flush()
    os._exit(0)  # bpy 4.5 can hang while it shuts down
