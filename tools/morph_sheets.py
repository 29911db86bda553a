"""For each pair of trees, one picture of their morph at seven moments: whole, at its main fork, and at its foot."""

import argparse
import os
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import arbormorph
import bpy
import numpy as np
from arbormorph.core.formats import MESHES
from arbormorph.core.support.arrays import Floats
from arbormorph.core.surfaces.vertex_binding import branch_ids_of
from arbormorph.scene.output import studio
from arbormorph.scene.read import reading
from arbormorph.scene.support import buffers, geometry
from bpy.types import Object
from mathutils import Matrix

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from contact_sheets import is_tree, save

from benchmarks.morph_pairs import PAIRS, added, morph_between, path_of

MOMENTS = (1, 2, 13, 25, 37, 48, 49)  # frames: the ends, the steps next to them, and the quarters
_CLOSE = 0.25  # of the tree's size: the side of a close-up
_SKY = (0.55, 0.65, 0.8, 1.0)  # against which white bark shows
_VIEW = Matrix.Rotation(0.9, 4, "Z") @ Matrix.Rotation(np.pi / 2 - 0.12, 4, "X")  # assets often lean along an axis


def views_of(morph: Object, limb: int) -> list[tuple[Floats, float]]:
    """The centre and the side of each picture on this frame. `limb` is the id of the branch at the main fork."""
    mesh = buffers.mesh_of(morph.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    used = buffers.get(mesh.loops, "vertex_index", kind=np.int32)
    vertices = buffers.to_world(morph.matrix_world, buffers.positions_of(mesh)[used])
    size = float(np.ptp(vertices, axis=0).max())
    tree = reading.read_object(morph)
    found = np.flatnonzero(branch_ids_of(tree) == limb)
    fork = tree.starts[found[0]] if limb and len(found) else tree.points_at(np.zeros(1, np.int64), np.full(1, 0.6))[0]
    foot = tree.points[0] + (0, 0, 0.4 * _CLOSE * size)
    return [
        ((vertices.min(axis=0) + vertices.max(axis=0)) / 2, 1.15 * size),
        (fork, _CLOSE * size),
        (foot, _CLOSE * size),
    ]


def set_stage(size: int) -> None:
    """A sky, a sun and a camera, for square pictures of `size` pixels."""
    scene = bpy.context.scene
    studio.light(scene, samples=6)
    next(node for node in scene.world.node_tree.nodes if node.type == "BACKGROUND").inputs[0].default_value = _SKY
    scene.cycles.max_bounces = 1
    scene.render.use_persistent_data = True
    scene.render.resolution_x = scene.render.resolution_y = size
    camera = scene.camera = geometry.new_object("Camera", bpy.data.cameras.new("Camera"))
    camera.data.type = "ORTHO"


def picture(centre: Floats, side: float) -> Floats:
    scene = bpy.context.scene
    camera = scene.camera
    camera.matrix_world = Matrix.Translation(centre.tolist()) @ _VIEW @ Matrix.Translation((0, 0, 5 * side))
    camera.data.ortho_scale = side
    camera.data.clip_start = side / 100
    camera.data.clip_end = 15 * side
    with tempfile.TemporaryDirectory() as folder:
        studio.render_still(scene, Path(folder) / "view.png")
        return studio.pixels_of(Path(folder) / "view.png")


def assets_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if path.suffix.lower() in MESHES and is_tree(path)]


def sheet(morph: Object, size: int) -> Floats:
    scene = bpy.context.scene
    set_stage(size)
    scene.frame_set(MOMENTS[len(MOMENTS) // 2])
    halfway = reading.read_object(morph)
    limb = branch_ids_of(halfway)[np.argmax(halfway.radii[halfway.offsets[:-1]] * (halfway.parents == 0))]
    columns = []
    for frame in MOMENTS:
        scene.frame_set(frame)
        pictures = [picture(*view) for view in views_of(morph, limb)]
        columns.append(np.vstack(pictures[::-1]))
    return np.hstack(columns)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, nargs="?", help="each asset with the next; by default the benchmark's pairs"
    )
    parser.add_argument("-o", "--output", type=Path, default=Path("out/sheets"))
    parser.add_argument("--size", type=int, default=300, help="of each picture, in pixels")
    arguments = parser.parse_args()
    arbormorph.register()
    pairs = [[(name, path_of(name)) for name in names] for names in PAIRS] if not arguments.folder else []
    if arguments.folder:
        paths = assets_in(arguments.folder)
        pairs = [[(path.stem, path) for path in ends] for ends in pairwise([*paths, *paths[:1]])]
    arguments.output.mkdir(parents=True, exist_ok=True)
    for first, second in pairs:
        bpy.ops.wm.read_homefile(use_empty=True)
        pixels = sheet(morph_between(added(*first), added(*second)), arguments.size)
        save(pixels, arguments.output / f"{first[0]} to {second[0]}.png")
    sys.stdout.flush()
    os._exit(0)  # bpy 4.5 can hang while it shuts down
