"""Levels of detail: the outline at a quarter of the triangles, against Blender's Decimate"""

import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from arbormorph.core.support.arrays import Bools, norm

from .measuring import DATA, blender, report

if TYPE_CHECKING:
    from bpy.types import Object

_FEWEST_TRIANGLES = 5000
_PIXELS = 128  # of the tree's height
_TURNS = np.radians([0, 120, 240])


def outlines(subject: "Object", full: "Object") -> Bools:
    """(sides, rows, columns), rendered by Cycles in the full tree's frame: where a pixel is at least half covered."""
    import bpy
    from arbormorph.scene.output import studio
    from arbormorph.scene.support import buffers, geometry, rollback

    vertices = buffers.positions_of(buffers.mesh_of(full))
    pixel = np.ptp(vertices[:, 2]) / _PIXELS
    columns = int(2.2 * norm(vertices[:, :2]).max() / pixel) + 2
    width, middle = columns * pixel, vertices[:, 2].min() + pixel * _PIXELS / 2
    with rollback.scratch(), tempfile.TemporaryDirectory() as folder:
        scene = studio.own_scene(_PIXELS)
        bpy.data.batch_remove([each for each in scene.objects if each.type == "LIGHT"])  # only opacity counts
        scene.world = None
        scene.render.resolution_x, scene.cycles.max_bounces, scene.cycles.transparent_max_bounces = 3 * columns, 0, 256
        for index, turn in enumerate(_TURNS):
            copy = geometry.new_object("Side", subject.data, ((index - 1) * width, 0, -middle), scene.collection)
            copy.rotation_euler.z = turn
        scene.camera = camera = geometry.new_object(
            "Eye", bpy.data.cameras.new("Eye"), (0, -width, 0), scene.collection
        )
        camera.rotation_euler.x, camera.data.type, camera.data.sensor_fit = np.pi / 2, "ORTHO", "HORIZONTAL"
        camera.data.ortho_scale, camera.data.clip_start, camera.data.clip_end = 3 * width, pixel, 2 * width
        studio.render_still(scene, Path(folder) / "sides.png")
        return np.stack(np.hsplit(studio.pixels_of(Path(folder) / "sides.png")[..., 3] >= 0.5, 3))


def overlap(one: Bools, other: Bools) -> float:
    """Intersection over union, from the worst side."""
    return float(((one & other).sum(axis=(1, 2)) / (one | other).sum(axis=(1, 2))).min())


def decimated(full: "Object", ratio: float) -> "Object":
    import bpy
    from arbormorph.scene.support import geometry

    copy = geometry.new_object("Decimated", full.data)
    copy.modifiers.new("Decimate", "DECIMATE").ratio = ratio
    copy.data = bpy.data.meshes.new_from_object(copy.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    copy.modifiers.clear()
    return copy


def measure(name: str, tree: str) -> None:
    import bpy

    start = time.perf_counter()
    bpy.ops.arbormorph.lods(tree=tree, count=3)
    seconds = time.perf_counter() - start
    full, _, quarter = sorted(bpy.context.active_object.parent.children, key=lambda each: each.name)
    wanted, count = outlines(full, full), len(full.data.loop_triangles)
    ours, theirs = (100 * overlap(wanted, outlines(each, full)) for each in (quarter, decimated(full, 0.25)))
    detail = f"Decimate {theirs:.1f}; {count:,} triangles, {seconds:.1f} s"
    report(f"% overlap from the worst side: {name}", ours, at_least=round(max(85, theirs), 1), detail=detail)


def run() -> None:
    paths = sorted((DATA / "assets").glob("*.glb"))
    if not paths:
        print("  The real assets are not at hand.", file=sys.stderr)
    for path in paths:
        bpy = blender()
        bpy.ops.import_scene.gltf(filepath=str(path), loglevel=30)
        sizes = {each.name: len(each.data.loop_triangles) for each in bpy.data.objects if each.type == "MESH"}
        if sum(sizes.values()) > _FEWEST_TRIANGLES:
            measure(path.stem, max(sizes, key=sizes.__getitem__))

    import arbormorph.core as am
    from arbormorph.core.meshing.meshes import static_mesh
    from arbormorph.core.support.settings import LookSettings
    from arbormorph.scene.build.tree_objects import add_tree

    for leaves in (0, 4000):
        blender()
        add_tree("Oak", static_mesh(am.example_tree("oak"), LookSettings(leaves=leaves)))
        measure(f"example oak, {leaves:,} added leaves", "Oak")
