"""Meshes as objects in an empty scene, and that scene as a file."""

from collections.abc import Sequence

import bpy
import numpy as np
from bpy.types import Object

from ..core.meshing.levels import levels_of
from ..core.meshing.tree_mesh import TreeMesh
from ..core.morphing.geodesic import Morph
from ..core.support.errors import naming
from ..core.trees.ground import ground_point
from ..core.workflows.morphs import MorphRequest, make_inbetweens
from ..scene.build import lods, morphs, rig, seasons, tree_objects, wind
from ..scene.output import exporting, studio
from ..scene.output.billboards import add_billboard
from . import documents
from .outputs import Output

_STEPS_ON_SHEET = 4  # to a leg


def write_static(tree_mesh: TreeMesh, output: Output) -> None:
    """One tree, with the levels of detail, the wind and the rig that `output` asks for."""
    with documents.empty_scene():
        if settings := output.lods:
            with naming(output.path):
                levels = levels_of(tree_mesh, lods.scene_look_for(tree_mesh), settings)
            _write_levels(levels, settings.billboard, output)
        elif output.wind or output.bones:
            _save(_add_swaying(tree_mesh, output), output)
        else:
            _save(tree_objects.add_tree(output.name, tree_mesh), output)


def write_levels(levels: Sequence[TreeMesh], billboard: bool, output: Output) -> None:
    """Levels of detail that are already made, the finest first."""
    with documents.empty_scene():
        _write_levels(levels, billboard, output)


def write_animated(morph: Morph | None, tree_mesh: TreeMesh, output: Output) -> None:
    """`morph` is needed only to show its matches."""
    with documents.empty_scene() as scene:
        morph_object = morphs.add_morph(output.name, morph, tree_mesh, output.shot)
        if output.wind:
            wind.add_wind(morph_object, output.wind)
        scene.frame_start = output.shot.frame_start
        scene.frame_end = output.shot.frame_end
        scene.frame_set(output.shot.frame_start)
        _save(morph_object, output)


def sheet_steps(request: MorphRequest) -> list[TreeMesh]:
    """The in-betweens that a picture of a morph shows."""
    return make_inbetweens(request, np.linspace(0, 1, _STEPS_ON_SHEET * request.legs + 1).tolist())


def write_sheet(steps: Sequence[TreeMesh], output: Output) -> None:
    with documents.empty_scene():
        objects = [tree_objects.add_tree(output.name, step) for step in steps]
        _add_seasons(objects, output)
        studio.contact_sheet(objects, _STEPS_ON_SHEET + 1, output.path)


def _write_levels(levels: Sequence[TreeMesh], billboard: bool, output: Output) -> None:
    stem = lods.free_stem(output.name, len(levels) + billboard)
    with naming(output.path):
        objects = lods.add_levels(stem, levels)
    _add_seasons(objects, output)
    cards = [add_billboard(f"{stem}_LOD{len(objects)}", objects[0])] if billboard else []
    if output.wind:
        _set_loop(output.wind.loop)
        wind.add_wind_to_levels(objects, output.wind)
    if output.suffix == ".png":
        studio.contact_sheet(objects + cards, len(objects + cards), output.path)
    else:
        _save(objects[0].parent, output)


def _add_swaying(tree_mesh: TreeMesh, output: Output) -> Object:
    tree_object = tree_objects.add_whole(output.name, tree_mesh, bpy.context.scene.collection)
    tree_object.location = ground_point(tree_mesh.skeletons[0]).tolist()
    if output.wind:
        _set_loop(output.wind.loop)
    if output.bones:
        rig.add_rig(tree_object, output.bones, rig.wind_from(tree_object, output.wind) if output.wind else None)
    else:
        wind.add_wind(tree_object, output.wind)
    return tree_object


def _set_loop(frames: int) -> None:
    bpy.context.scene.frame_start = 1
    bpy.context.scene.frame_end = frames


def _add_seasons(objects: Sequence[Object], output: Output) -> None:
    for each in objects if output.season else ():
        seasons.add_season(each, output.season)


def _save(subject: Object, output: Output) -> None:
    _add_seasons([subject] if subject.type == "MESH" else [], output)
    if output.suffix == ".blend":
        documents.save_blend(output.path)
    elif output.suffix == ".png":
        studio.contact_sheet([subject], 1, output.path)
    elif output.suffix == ".mp4":
        studio.film(subject, output.path, output.resolution)
    else:
        exporting.export(subject, output.path, output.engine)
