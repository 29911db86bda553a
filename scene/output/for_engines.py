"""Exported copies made ready for an engine: at the origin, in metres, and with the data for its wind."""

from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix, Vector

from ...core.meshing.tree_mesh import TreeMesh
from ..build import wind_data
from ..read import reading
from ..support import buffers, compat, records
from . import subjects, wind_layers
from .baking import Baked
from .fbx_copies import CENTIMETRES

_NEAR = 0.1  # of its size


def read_unless_bound(subject: Object) -> TreeMesh | None:
    """Read before any copy is in the scene. None if the tree has a binding of its own."""
    from ...core.workflows.wind import own_look  # loads numba

    tree = subjects.trees_in(subject)[0]
    return (
        None if records.is_forest(subject) or wind_data.can_bend(tree) else own_look(reading.capture(tree, "auto"))[0]
    )


def metres_in_a_unit() -> float:
    units = bpy.context.scene.unit_settings
    return 1.0 if units.system == "NONE" else units.scale_length


def origin_of(tree: Object) -> Vector:
    """What goes to the engine's origin. A tree that is only sunk or raised a little at the world's stays so."""
    place = tree.matrix_world.translation
    is_there = place.xy.length < _NEAR * tree.dimensions.length / 100 and abs(place.z) < _NEAR * tree.dimensions.length
    return Vector() if is_there else place.copy()


def prepare(subject: Object, baked: Baked, read: TreeMesh | None, engine: str, path: Path) -> None:
    """Give the subject's copies in `baked` the engine's wind data and units. A lone, still tree goes to the origin."""
    from .engine_bindings import bindings_of  # loads scipy

    bpy.context.view_layer.update()
    metres = metres_in_a_unit()
    copies = baked.copies[subject]
    meshes = [each for each in copies if each.type == "MESH"]
    roots = [each for each in copies if each.parent not in baked.objects]
    is_fixed = len(baked.copies) > 1 or records.is_forest(subject) or any(map(_travels, roots))
    shift = Matrix.Identity(4) if is_fixed else Matrix.Translation(-origin_of(meshes[0]))
    variants = {each.data: [each] for each in meshes}.values() if records.is_forest(subject) else [meshes]
    for parts in variants:
        tree, bound = bindings_of(parts, read)
        if engine == "unreal":
            tree = replace(tree, points=buffers.to_world(shift, tree.points))
            wind_layers.write_pivots(tree, bound, path, CENTIMETRES * metres)
        else:
            wind_layers.write_weights(tree, bound, engine)
    if path.suffix.lower() != ".fbx":  # only that exporter minds the scene's unit
        shift = Matrix.Scale(metres, 4) @ shift
    for root in roots:
        if root in baked.instances:
            baked.instances[root] = np.array(shift) @ baked.instances[root]
        elif not _travels(root):
            root.parent, root.matrix_world = None, shift @ root.matrix_world
    if engine == "unreal" and subject.type == "EMPTY":
        copies[0]["fbx_type"] = "LodGroup"  # Unreal goes by this, and Unity by the names


def _travels(root: Object) -> bool:
    return bool(root.constraints) or any(curve.data_path == "location" for curve in compat.fcurves_of(root))
