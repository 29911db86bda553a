"""The files beside an export for Godot or the web, with which it sways, changes level and has seasons there."""

from collections.abc import Sequence
from math import degrees
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ...core.engines import presets, runtime, scenes
from ...core.engines.gltf import Gltf
from ...core.support import drafts
from ...core.support.arrays import Floats
from ...core.support.settings import SeasonSettings
from ..build import animation, rig, seasons
from ..support import buffers, geometry, records, rollback
from . import for_engines, gltf_layers, studio, subjects
from .engine_models import Models

_VARIETY = 0.35  # in a forest


def write(wholes: Sequence[Object], path: Path, engine: str) -> None:
    """`path` is that of the plain file."""
    levels = presets.companions_of(path, engine)[0]
    start = _start_of(wholes)
    with rollback.scratch():
        found = Models(for_engines.metres_in_a_unit())
        for subject in wholes:
            found.add(subject, is_alone=len(wholes) == 1)
        objects = [*found.objects, *_carrier_of(list(dict.fromkeys(found.blends.values())))]
        meshes = [buffers.mesh_of(each) for each in found.objects]
        rollback.select(objects, objects[0])
        bpy.ops.export_scene.gltf(
            filepath=str(levels.resolve()), export_format="GLB", use_selection=True, use_active_scene=True,
            export_animations=False, export_skins=False, export_tangents=gltf_layers.has_normal_maps(meshes),
            export_vertex_color="ACTIVE" if gltf_layers.reads_colours(meshes) else "NONE",
            export_all_vertex_colors=False, export_try_sparse_sk=False,
        )  # fmt: skip
        blends = {first.name: second.name for first, second in found.blends.items()}
    forest = np.concatenate(found.choices), np.concatenate(found.matrices)
    manifest = scenes.finished(levels, found.models, forest, blends, _decoded) | {"has_canopies": found.has_canopies}
    if engine == "web":
        file = Gltf(levels)
        file.document["scenes"][0]["extras"] = {"arbormorph": manifest | {"start": start}}
        file.save()
    for place, text in runtime.files_for(engine, path, manifest, start).items():
        place.write_bytes(text.encode())


def _carrier_of(materials: list[bpy.types.Material]) -> list[Object]:
    """A mesh that brings these into the file."""
    if not materials:
        return []
    count = len(materials)
    corners = np.tile(np.eye(3), (count, 1))
    mesh = geometry.new_mesh("Materials", corners, [np.arange(3 * count).reshape(-1, 3)], corners[:, :2])
    geometry.paint(mesh, materials, np.arange(count))
    return [geometry.new_object("Materials", mesh, collection=bpy.context.scene.collection)]


def _start_of(wholes: Sequence[Object]) -> dict[str, Any]:
    """The parameters as the first tree has them now."""
    tree = subjects.trees_in(wholes[0])[0]
    shown = tree.evaluated_get(bpy.context.evaluated_depsgraph_get())
    wind = rig.wind_of(tree) or {"Strength": 1.0, "Direction": 0.0}
    start: dict[str, Any] = {
        "wind_strength": wind["Strength"],
        "wind_direction": degrees(wind["Direction"]),
        "progress": float(shown.get(animation.SLIDER, 0.0)),
        "variety": _VARIETY * any(map(records.is_forest, wholes)),
    }
    defaults = SeasonSettings(season=0.5)
    for name in ("season", "snow", "spring_colour", "autumn_colour"):
        value = shown[seasons.label_of(name)] if seasons.has_season(tree) else getattr(defaults, name)
        start[name] = tuple(value) if name.endswith("colour") else float(value)
    return start


def _decoded(content: bytes) -> Floats:
    with drafts.scratch() as folder:
        (folder / "image").write_bytes(content)
        return studio.pixels_of(folder / "image")[::-1]
