"""Morphs of real assets, frame by frame: their ends, their motion, their outlines and their leaves"""

import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from arbormorph.core.kernels.anchors import LEAF
from arbormorph.core.support.arrays import Floats, norm
from arbormorph.core.trees.mesh import triangle_areas
from scipy import ndimage

from .measuring import DATA, blender, report
from .morph_pairs import FRAMES, PAIRS, added, morph_between, path_of

if TYPE_CHECKING:
    from bpy.types import Object

_SIZE = 128  # pixels
_SPECK = 8  # pixels
_CHANGED = 0.05  # of a channel's range


class Figures(NamedTuple):
    end_step: float  # the pixels that change next to an end, over the most in any other step
    jerk: float  # the mean change of velocity in the worst frame, over the mean speed
    pieces: int  # the most that an outline has beyond those of the ends
    large_pieces: int  # the same without specks, into which twigs thinner than a pixel fall apart
    sinking: float  # below the lower of the two ends, in heights
    share_error: float  # of the new leaves' area; 0 unless both trees have leaves
    triangles: int


def _picture(low: Floats, high: Floats) -> Floats:
    import bpy
    from arbormorph.scene.output import studio

    scene = bpy.context.scene
    half = (high - low).max() / 2
    camera = studio.frame(scene, (low + high) / 2 - half, (low + high) / 2 + half, _SIZE)
    with tempfile.TemporaryDirectory() as folder:
        studio.render_still(scene, Path(folder) / "frame.png")
        pixels = studio.pixels_of(Path(folder) / "frame.png")
    bpy.data.objects.remove(camera)
    return np.dstack([pixels[..., :3] * pixels[..., 3:], pixels[..., 3]])


def _figures_of(morph: "Object") -> Figures:
    """Plays and renders all its frames, each at its own scale."""
    import bpy
    from arbormorph.scene.output import studio
    from arbormorph.scene.support import bindings, buffers

    scene = bpy.context.scene
    studio.light(scene, samples=4)
    scene.render.film_transparent = scene.render.use_persistent_data = True
    scene.cycles.max_bounces = 0
    attributes = bindings.attributes_in(buffers.mesh_of(morph), ("part_kind", "birth"))
    places = []
    leaves = []
    drawn = []
    for frame in range(1, FRAMES + 1):
        scene.frame_set(frame)
        mesh = buffers.mesh_of(morph.evaluated_get(bpy.context.evaluated_depsgraph_get()))
        places.append(buffers.to_world(morph.matrix_world, buffers.positions_of(mesh)))
        triangles = buffers.get(mesh.loop_triangles, "vertices", 3, np.int32)
        drawn.append(places[-1][np.unique(triangles)])
        is_leaf = attributes.get("part_kind", np.zeros(len(places[-1])))[triangles[:, 0]] == LEAF
        leaves.append(triangles[is_leaf])
    bounds = np.array([(each.min(axis=0), each.max(axis=0)) for each in drawn])
    pictures = []
    for frame, box in enumerate(bounds, 1):
        scene.frame_set(frame)
        pictures.append(_picture(*box))
    steps = (np.abs(np.diff(pictures, axis=0)).max(axis=3) > _CHANGED).sum(axis=(1, 2))
    sizes = [np.bincount(ndimage.label(each[..., 3] > 0, np.ones((3, 3)))[0].ravel())[1:] for each in pictures]
    pieces = np.array([(len(each), (each > _SPECK).sum()) for each in sizes])
    extra = pieces.max(axis=0) - np.maximum(pieces[0], pieces[-1])
    velocities = np.diff(places, axis=0)
    floors = bounds[:, 0, 2]
    return Figures(
        max(steps[0], steps[-1]) / max(steps[1:-1].max(), 1),
        norm(np.diff(velocities, axis=0)).mean(axis=1).max() / norm(velocities).mean(),
        extra[0],
        extra[1],
        ((min(floors[0], floors[-1]) - floors) / (bounds[:, 1, 2] - floors)).max(),
        _share_error(places, leaves),
        len(morph.data.loop_triangles),
    )


def _share_error(places: list[Floats], leaves: list[np.ndarray]) -> float:
    """A leaf that shows at neither end is one of both kinds, and counts as far as the morph has come."""
    if not (len(leaves[0]) and len(leaves[-1])):
        return 0.0
    errors = []
    for progress, vertices, triangles in zip(np.linspace(0, 1, FRAMES), places, leaves, strict=True):
        areas = triangle_areas(vertices, triangles)
        is_old, is_new = (np.isin(triangles[:, 0], each) for each in (leaves[0], leaves[-1]))
        errors.append(abs(areas @ np.where(is_old, 0, np.where(is_new, 1, progress)) / areas.sum() - progress))
    return max(errors)


def run() -> None:
    if not DATA.is_dir():
        print("  The real assets are not at hand.", file=sys.stderr)
        return
    rows = []
    for names in PAIRS:
        blender()
        rows.append(_figures_of(morph_between(*(added(name, path_of(name)) for name in names))))
        print(f"    {', '.join(names):45}", *(f"{figure:8.3g}" for figure in rows[-1]), flush=True)
    worst = Figures(*np.max(rows, axis=0))
    report("the step at an end, against the largest other", worst.end_step, at_most=2)
    report("% change of velocity in a frame, worst", 100 * worst.jerk, at_most=20)
    report("% change of velocity in a frame, median", 100 * float(np.median([row.jerk for row in rows])), at_most=20)
    report("pairs whose outline has more pieces than its ends", sum(row.pieces > 0 for row in rows), at_most=0)
    report("the same, without specks", sum(row.large_pieces > 0 for row in rows), at_most=0)
    report("% of the height by which a morph sinks", 100 * worst.sinking, at_most=0.1)
    report("error in the new leaves' share of the area", worst.share_error, at_most=0.1)
