"""Ways to look into exported files: by Khronos's validator, by three.js, and by Blender's importers."""

import json
import shutil
import subprocess

import bpy
import numpy as np
import pytest
from arbormorph.core.support.arrays import norm
from arbormorph.scene.support import buffers, compat
from helpers import ROOT
from scenes import vertices_at
from scipy.spatial import cKDTree

MODULES = ROOT / "build" / "node_modules"
needs_node = pytest.mark.skipif(
    not ((MODULES / "three").is_dir() and shutil.which("node")),
    reason="needs Node.js, with which `make test` installs three.js and the validator",
)


def in_three(path, frames=()):
    """The validator's report; each mesh's attributes; and all the vertices at each frame, in Blender's axes."""
    times = [frame / bpy.context.scene.render.fps for frame in frames]
    command = ["node", ROOT / "tests" / "play_gltf.mjs", MODULES, path, json.dumps(times)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    found["poses"] = [z_up(np.array(pose)) for pose in found["poses"]]
    for mesh in found["meshes"]:
        mesh["attributes"] = {name: np.array(values) for name, values in mesh["attributes"].items()}
    return found


def z_up(points):
    return points[:, [0, 2, 1]] * (1, -1, 1)


def complaints(found):
    """Errors and warnings."""
    return [issue for issue in found["report"]["issues"]["messages"] if issue["severity"] <= 1]


def gap(one, other):
    """The Hausdorff distance between two sets of points."""
    return max(cKDTree(one).query(other)[0].max(), cKDTree(other).query(one)[0].max())


def plays_as(poses, expected, height, has_layers=False):
    """Within 0.5% of the height. Where it `has_layers`, a file holds more vertices, inside wood and leaves."""
    for found, due in zip(poses, expected, strict=True):
        assert cKDTree(found).query(due)[0].max() < (0.02 if has_layers else 0.005) * height
        assert np.quantile(cKDTree(found).query(due)[0], 0.95) < 0.005 * height
        beyond = (
            np.maximum(due.min(axis=0) - found, found - due.max(axis=0)) if has_layers else cKDTree(due).query(found)[0]
        )
        assert beyond.max() < 0.005 * height
    return True


def read_back(path):
    """Its meshes, in an empty scene."""
    bpy.ops.wm.read_homefile(use_empty=True)
    {
        ".glb": lambda: bpy.ops.import_scene.gltf(filepath=str(path), disable_bone_shape=True),
        ".fbx": lambda: bpy.ops.import_scene.fbx(filepath=str(path), anim_offset=0),
        ".abc": lambda: bpy.ops.wm.alembic_import(filepath=str(path), as_background_job=False),
        ".usdc": lambda: bpy.ops.wm.usd_import(filepath=str(path)),
    }[path.suffix]()
    for armature in (each for each in bpy.data.objects if each.animation_data and each.animation_data.action):
        for curve in compat.fcurves_of(armature) if "loop" in armature.animation_data.action.name else ():
            buffers.put(
                curve.keyframe_points, "co", buffers.get(curve.keyframe_points, "co", 2) + np.array([1, 0])
            )  # it starts at 0
            curve.update()
    bpy.context.view_layer.update()
    return sorted((part for part in bpy.context.scene.objects if part.type == "MESH"), key=lambda part: part.name)


def surfaces_at(parts, frame):
    return np.vstack([vertices_at(part, frame) for part in parts])


def drawn_at(tree, frame):
    """The world's vertices of a tree and of the leaves that its children instance."""
    found = [vertices_at(tree, frame)]
    if tree.type == "MESH":  # a morph keeps the vertices of the faces that it hides
        shown = tree.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        found = [found[0][np.unique(buffers.get(shown.loops, "vertex_index", kind=np.int32))]]
    for each in bpy.context.evaluated_depsgraph_get().object_instances:
        if each.is_instance and each.parent.original.parent == tree and each.object.type == "MESH":
            found.append(buffers.to_world(each.matrix_world, buffers.positions_of(each.object.data)))
    return np.vstack(found)


def rest_areas(part):
    a, b, c = buffers.positions_of(part.data)[buffers.get(part.data.loop_triangles, "vertices", 3, np.int32).T]
    return norm(np.cross(b - a, c - a)) / 2
