"""Pictures of trees: a camera, daylight, and Cycles."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object, Scene

from ...core.support import drafts
from ...core.support.arrays import Floats
from ..support import add_ons, buffers, compat, geometry, records
from ..support.node_trees import Graph
from . import handlers, verified

_SHEET_WIDTH = 2000
_FEWEST_PIXELS = 16  # of a side; the encoder refuses a film much smaller
_PLAIN_VIEWS = ("Standard", "Un-tone-mapped")  # in Blender's colour configuration, and in those of ACES
_MARGIN, _CELL_GROWTH = 0.1, 1.04  # room around a picture, by its shorter side, and around each tree of a sheet
_THINNEST_PICTURE, _THINNEST_CELL = 0.15, 0.2  # of the longest side, so that a pole or a flat tree is no sliver


def light(scene: Scene, samples: int = 24) -> None:
    """A white sky and a sun."""
    add_ons.require_cycles(scene)
    # The stubs know no choice that an add-on or the colour configuration brings.
    scene.render.engine = "CYCLES"  # type: ignore[assignment]
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.max_bounces = samples, False, 3
    scene.cycles.transparent_max_bounces = 64  # a crown is many cards deep
    _use_plain_view(scene)
    scene.render.dither_intensity = 0
    for stamp in ("date", "render_time", "filename", "hostname"):
        setattr(scene.render, f"use_stamp_{stamp}", False)
    scene.world = bpy.data.worlds.new("Sky")
    graph = Graph.shader(scene.world)
    graph.feed(next(node for node in graph.tree.nodes if node.type == "BACKGROUND"), {"Color": (1, 1, 1, 1)})
    sun = geometry.new_object("Sun", bpy.data.lights.new("Sun", "SUN"), collection=scene.collection)
    sun.data.energy, sun.rotation_euler = 3.0, (0.9, 0, -0.7)


def _use_plain_view(scene: Scene) -> None:
    """Without tone mapping. A colour configuration that has no such view keeps its default."""
    for view in _PLAIN_VIEWS:
        with suppress(TypeError):
            scene.view_settings.view_transform = view  # type: ignore[assignment]
            return


def own_scene(size: int) -> Scene:
    """A new, lit scene for square pictures with no background."""
    scene = bpy.data.scenes.new("Studio")
    light(scene, samples=16)
    scene.render.film_transparent = True
    scene.render.resolution_x, scene.render.resolution_y, scene.render.resolution_percentage = size, size, 100
    return scene


def pixels_of(path: Path) -> Floats:
    """(rows from the bottom, columns, 4), as stored."""
    image = bpy.data.images.load(str(path))
    image.colorspace_settings.is_data = True
    width, height = image.size
    pixels = np.empty((height, width, 4), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    bpy.data.images.remove(image)
    return pixels


def frame(scene: Scene, low: Floats, high: Floats, longer_side: int) -> Object:
    """An orthographic camera that looks along Y at a box, and a picture of the box's shape."""
    spans = np.maximum(high - low, _THINNEST_PICTURE * (high - low).max())
    width, height = spans[[0, 2]] + _MARGIN * spans[[0, 2]].min()
    place = (low + high) / 2 - [0, spans.max() * 2, 0]
    camera = geometry.new_object("Camera", bpy.data.cameras.new("Camera"), place, scene.collection)
    camera.rotation_euler = (np.pi / 2, 0, 0)
    camera.data.type, camera.data.ortho_scale = "ORTHO", max(width, height)
    camera.data.clip_start, camera.data.clip_end = spans.max() / 10, spans.max() * 5
    scene.camera = camera
    # H.264 needs even sides.
    pixels = [max(2 * round(longer_side / 2 * side / max(width, height)), _FEWEST_PIXELS) for side in (width, height)]
    scene.render.resolution_x, scene.render.resolution_y, scene.render.resolution_percentage = *pixels, 100
    return camera


def bounds(objects: Sequence[Object]) -> tuple[Floats, Floats]:
    """The box around trees and their leaves, through all their shape keys."""
    bpy.context.view_layer.update()
    corners = []
    for part in (part for subject in objects for part in (subject, *subject.children)):
        is_plain = part.type == "MESH" and len(part.data.vertices)
        drawn = part.evaluated_get(bpy.context.evaluated_depsgraph_get())
        shapes = buffers.shapes_of(buffers.mesh_of(part) if is_plain else drawn.to_mesh())
        for points in shapes[records.is_own_surface(part) :] or shapes:  # an own surface's basis is at no time
            placed = buffers.to_world(part.matrix_world, points)
            corners += [placed.min(axis=0), placed.max(axis=0)]
    return np.min(corners, axis=0), np.max(corners, axis=0)


def render_still(scene: Scene, path: Path) -> None:
    with verified.writing(path) as draft:
        bpy.ops.render.render(scene=scene.name)
        scene.render.image_settings.compression = 90
        bpy.data.images["Render Result"].save_render(str(draft), scene=scene)


def contact_sheet(objects: Sequence[Object], columns: int, path: Path) -> None:
    """Move the objects into rows, all at one scale, and render them. They must be alone in the scene."""
    for subject in objects:
        subject.location = (0, 0, 0)
    lows, highs = np.stack([bounds([subject]) for subject in objects], axis=1)  # each (objects, 3)
    cell = (highs - lows).max(axis=0) * _CELL_GROWTH
    cell = np.maximum(cell, _THINNEST_CELL * cell.max())
    for index, (subject, low, high) in enumerate(zip(objects, lows, highs, strict=True)):
        row, column = divmod(index, columns)
        subject.location = (column * cell[0] - (low[0] + high[0]) / 2, 0, -row * cell[2] - low[2])
    scene = bpy.context.scene
    light(scene)
    frame(scene, *bounds(objects), _SHEET_WIDTH)
    with handlers.reporting(bpy.app.handlers.render_stats, _share_of_samples):
        render_still(scene, path)


def _share_of_samples(status: str) -> float:
    """Cycles tells of its first sample at once, and of the next only much later, so the first foretells nothing."""
    found = re.search(r"Sample (\d+)/(\d+)", status)
    return int(found[1]) / int(found[2]) if found and int(found[1]) > 1 else 0.0


def film(subject: Object, path: Path, longer_side: int) -> None:
    """Render the scene's frames of one morph, which must be alone in it, as H.264."""
    scene = bpy.context.scene
    light(scene, samples=10)
    frame(scene, *bounds([subject]), longer_side)
    compat.use_video(scene.render)
    scene.render.ffmpeg.format = "MPEG4"
    scene.render.ffmpeg.codec = "H264"
    scene.render.ffmpeg.constant_rate_factor = "HIGH"
    scene.render.use_file_extension = False
    with verified.writing(path) as draft, handlers.reporting_frames(bpy.app.handlers.render_post):
        plain = draft.with_name("film")  # Blender reads # and braces in a name as patterns
        scene.render.filepath = str(plain.resolve())
        bpy.ops.render.render(animation=True)
        for written in drafts.files_in(draft.parent):
            written.rename(draft)
