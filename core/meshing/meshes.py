"""From a tree, or from a path through trees, to a `TreeMesh`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Protocol

import numpy as np

from ..directing.foliage import clear_leaves
from ..directing.shapes import Faces
from ..editing.leaf_amount import patches_with, with_leaf_amount
from ..morphing.geodesic import Geodesic, Morph, geodesic_of
from ..support import tasks
from ..support.arrays import Floats
from ..support.settings import LookSettings
from ..surfaces.leaves import Leaves, join_leaves, take_leaves
from ..surfaces.skinning import skinned
from ..surfaces.tube_skin import tube_mesh
from ..surfaces.vertex_binding import with_full_binding
from ..trees.mesh import Mesh, join_meshes, mesh_of_faces
from ..trees.skin import Patch, Skin
from ..trees.tree import Tree
from ..wind.joints import Joints, joints_of
from .leaf_instances import keeps_foliage, leaves_through_poses, with_later_leaf
from .morph_meshes import morph_mesh
from .shape_keys import even_times, key_times
from .tree_mesh import TreeMesh, Wood

# The fewest shape keys to a leg. Wood gets the keys that its path needs, but a fade does not show in that path.
_SKIN_KEYS = 8


class PosePath(Protocol):
    """Trees of one topology for t from 0 to 1, smooth within each of its equal legs."""

    legs: int
    trees: list[Tree]

    def pose(self, t: float) -> Tree: ...

    def patches_on(self, pose: Tree, t: float) -> list[Patch]: ...


def static_mesh(tree: Tree, look: LookSettings, later: float = 0.0, bounds: Sequence[Faces] = ()) -> TreeMesh:
    """`later` is the fraction of its added leaves that are `look.target_leaf`. None of them crosses the `bounds`."""
    times = np.zeros(1)
    instances = [] if keeps_foliage(tree, look) else leaves_through_poses([tree], times, look)
    instances = [with_later_leaf(leaves, look, later) for leaves in instances]
    if bounds:
        instances = [take_leaves(each, clear_leaves(each, tree.points[0], bounds)) for each in instances]
    return _tree_mesh(times, [tree], [_skin_of(tree, look)], instances, look)


def animated_mesh(path: PosePath | Morph, look: LookSettings, own: Sequence[Leaves | None] = ()) -> TreeMesh:
    """With shape keys that follow the path. `own` has the leaves of a morph's trees that are instances."""
    path = geodesic_of(path) if isinstance(path, Morph) else path
    if isinstance(path, Geodesic) and path.is_lifelike:
        return keyed_at(path, even_times(path), look, own)
    has_skin = any(_skin_of(tree, look).patches for tree in path.trees)
    least = _SKIN_KEYS if has_skin or look.leaves or any(own) else 1
    pose_at = cache(path.pose)
    with tasks.stage("", 0, 0.6):
        times = key_times(pose_at, path.legs, least)
    poses = list(map(pose_at, times.tolist()))
    pose_at.cache_clear()
    with tasks.stage("Building the surface", 0.6, 1):
        return _through(path, times, poses, look, own)


def keyed_at(path: PosePath, times: Floats, look: LookSettings, own: Sequence[Leaves | None] = ()) -> TreeMesh:
    """With a shape key at each of these times."""
    with tasks.stage("Making shape keys", 0, 0.4):
        # The first goes alone, since it works out what all the poses of its leg share.
        poses = [path.pose(times[0]), *tasks.in_parallel(path.pose, times[1:].tolist())]
    with tasks.stage("Building the surface", 0.4, 1):
        return _through(path, times, poses, look, own)


def _skin_of(tree: Tree, look: LookSettings) -> Skin:
    return with_leaf_amount(tree, look.leaf_amount).skin if look.surface == "auto" else replace(tree.skin, patches=())


def _through(
    path: PosePath, times: Floats, poses: list[Tree], look: LookSettings, own: Sequence[Leaves | None]
) -> TreeMesh:
    if isinstance(path, Geodesic):
        return morph_mesh(path, times, poses, look, own)
    instances = [] if keeps_foliage(path.trees[0], look) else leaves_through_poses(poses, times, look)
    has_skin = any(_skin_of(tree, look).patches for tree in path.trees)
    skins = [
        Skin(
            tuple(patches_with(path.patches_on(pose, time), look.leaf_amount)) if has_skin else (),
            path.trees[0].skin.bark,
        )
        for pose, time in zip(poses, times.tolist(), strict=True)
    ]
    return _tree_mesh(times, poses, skins, instances, look)


def _tree_mesh(
    times: Floats, poses: list[Tree], skins: list[Skin], instances: list[Leaves], look: LookSettings
) -> TreeMesh:
    """With a skin for each pose; all have the same patches, each in its own state."""
    wood: Wood = "curve" if look.output == "curve" else "own" if skins[0].has_wood else "tubes"
    bark = skins[0].bark
    tubes: tuple[Mesh, list[Floats]] | None
    joints: Joints | None
    make_tubes = partial(tube_mesh, poses, times, look, bark)
    if wood == "tubes" and len(poses) > 1:
        tubes, joints = tasks.side_by_side(make_tubes, lambda: joints_of(poses, times))
    else:
        tubes = make_tubes() if wood == "tubes" else None
        joints = joints_of(poses, times) if wood == "own" and len(poses) > 1 else None
    patches = zip(*(skin.patches for skin in skins), strict=True)
    reserved = len(tubes[0].vertices) if tubes else 0
    meshes, shape_keys, tables = skinned(patches, poses, times, wood != "curve", look.own_leaves, reserved)
    if tubes and meshes:
        meshes.insert(0, with_full_binding(tubes[0]))
        for shape, own in zip(shape_keys, tubes[1], strict=True):
            shape[:reserved] = own
    elif tubes:
        meshes = [tubes[0]]
        shape_keys = tubes[1]
    mesh = join_meshes(meshes) if meshes else mesh_of_faces(np.empty((0, 3)), [])
    leaves = join_leaves([*tables, *instances], len(poses))
    return TreeMesh(
        mesh, shape_keys if len(poses) > 1 else [], poses, times, poses[0].points[0], leaves, wood, bark, joints
    )
