"""For each asset in a folder, one picture: the asset, three variations, and five steps of a morph to the next."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import arbormorph
import bpy
import numpy as np
from arbormorph.core.formats import MESHES
from arbormorph.core.support.arrays import Floats
from arbormorph.scene.output import studio
from arbormorph.scene.read import members, mesh_files
from arbormorph.scene.support import buffers, geometry, rollback
from bpy.types import Collection, Object

VARIATIONS, STEPS = 3, 5


def imported(path: Path) -> Collection:
    home = geometry.new_collection(path.stem)
    for part in mesh_files.import_objects(path):
        home.objects.link(part)
    return home


def drawn_vertices(parts: list[Object]) -> Floats:
    graph = bpy.context.evaluated_depsgraph_get()
    meshes = (part.evaluated_get(graph) for part in parts if part.type == "MESH")
    return np.vstack(
        [buffers.to_world(each.matrix_world, buffers.positions_of(buffers.mesh_of(each))) for each in meshes]
    )


def picture(parts: list[Object], size: int, floor: float, span: float | None = None) -> Floats:
    """The parts alone on white. The bottom edge is at the height `floor`, and `span` is the side in the scene."""
    scene, vertices = bpy.context.scene, drawn_vertices(parts)
    others = [each for each in scene.objects if each.type == "MESH" and each not in parts and not each.hide_render]
    for each in others:
        each.hide_render = True
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    span = span or (high - low).max()
    corner = np.append((low + high)[:2] / 2 - span / 2, floor)
    studio.frame(scene, corner, corner + span, size)
    with tempfile.TemporaryDirectory() as folder:
        studio.render_still(scene, Path(folder) / "tree.png")
        pixels = studio.pixels_of(Path(folder) / "tree.png")
    for each in others:  # or they would count as not drawn when they are read
        each.hide_render = False
    return pixels


def sheet(path: Path, following: Path, size: int) -> Floats:
    bpy.ops.wm.read_homefile(use_empty=True)
    source, target = imported(path), imported(following)
    studio.light(bpy.context.scene, samples=8)
    bpy.context.view_layer.update()
    own = members.members_of_tree(source).own
    span = 1.2 * np.ptp(drawn_vertices(own), axis=0).max()
    floor = drawn_vertices(own)[:, 2].min()  # the same for all, so that a result which floats or sinks shows
    pictures = [picture(own, size, floor, span)]
    rollback.select([], None)
    bpy.ops.arbormorph.variations(tree=source.name, count=VARIATIONS)
    pictures += [picture([each], size, floor, span) for each in list(bpy.context.selected_objects)]
    bpy.ops.arbormorph.morph(source=source.name, target=target.name, frame_start=1, frame_end=STEPS)
    for frame in range(1, STEPS + 1):
        bpy.context.scene.frame_set(frame)
        morph = [bpy.context.active_object]
        pictures.append(picture(morph, size, drawn_vertices(morph)[:, 2].min()))
    return np.hstack(pictures)


def save(pixels: Floats, path: Path) -> None:
    image = bpy.data.images.new("Sheet", pixels.shape[1], pixels.shape[0], is_data=True)
    image.pixels.foreach_set(buffers.flat(pixels))
    image.file_format = "PNG"
    image.save(filepath=str(path.resolve()))


def is_tree(path: Path) -> bool:
    try:
        mesh_files.capture_file(path)()
    except arbormorph.core.ArbormorphError as error:
        print(f"Skipped {error}", file=sys.stderr)
        return False
    return True


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=Path("out/sheets"))
    parser.add_argument("--size", type=int, default=300, help="of each tree's picture, in pixels")
    arguments = parser.parse_args()
    arbormorph.register()
    paths = [path for path in sorted(arguments.folder.iterdir()) if path.suffix.lower() in MESHES and is_tree(path)]
    arguments.output.mkdir(parents=True, exist_ok=True)
    for path, following in zip(paths, paths[1:] + paths[:1], strict=True):
        save(sheet(path, following, arguments.size), arguments.output / f"{path.stem}.png")
    sys.stdout.flush()
    os._exit(0)  # bpy 4.5 can hang while it shuts down
