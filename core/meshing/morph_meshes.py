"""A morph's surface as one mesh with shape keys, and its leaves as one table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..morphing.geodesic import Geodesic
from ..morphing.state import State, split_places
from ..morphing.surface.whole import MorphSurface, has_surface
from ..support import tasks
from ..support.arrays import Array, Floats, indices, offsets_of
from ..support.memory import LARGE_BYTES, release_freed_memory
from ..support.settings import LookSettings
from ..surfaces import visibility
from ..surfaces.leaves import Leaves, join_leaves
from ..surfaces.tube_skin import tube_mesh
from ..surfaces.vertex_binding import point_attributes, sampled, taken, with_attributes, with_full_binding
from ..trees.mesh import Mesh, join_meshes, mesh_of_faces
from ..trees.tree import Tree
from ..wind.joints import joints_of
from .leaf_instances import instances_on_trees
from .shape_keys import roundings_of
from .tree_mesh import TreeMesh, Wood

Attributes = dict[str, Array]


def morph_mesh(
    geodesic: Geodesic, times: Floats, poses: list[Tree], look: LookSettings, own: Sequence[Leaves | None]
) -> TreeMesh:
    """With a shape key for each of the `poses`. `own` has the leaves of the morph's trees that are instances."""
    keys = np.searchsorted(times, np.arange(geodesic.legs + 1) / geodesic.legs - 1e-9)  # those of its trees
    instances = instances_on_trees(geodesic, [poses[key] for key in keys], look, own)
    is_bare = not (any(instances) or has_surface(geodesic.trees, look))
    surface = None if is_bare else MorphSurface(geodesic, look, instances, [poses[key] for key in keys])
    wood: Wood = "curve" if look.output == "curve" else "own" if surface and surface.has_bark else "tubes"
    bark = geodesic.trees[0].skin.bark
    meshes: list[Mesh] = []
    shape_keys: list[Floats] = []
    joints = None
    if wood == "tubes":
        made, joints = tasks.side_by_side(lambda: tube_mesh(poses, times, look, bark), lambda: joints_of(poses, times))
        tubes, shape_keys = made
        meshes = [tubes]
    tables = []
    if surface and (surface.meshes or any(instances)):
        states = [geodesic.state(time, pose) for time, pose in zip(times.tolist(), poses, strict=True)]
        measured = {key: point_attributes(poses, times, key) for key in (None, *keys.tolist())}
        attributes = {None: measured[None]} | {tree: measured[key] for tree, key in enumerate(keys.tolist())}
        if surface.meshes:
            shape_keys = _shape_keys(surface, states, shape_keys)
            meshes = [*map(with_full_binding, meshes), *_bound(surface, attributes, times[keys])]
        tables = _own_leaves(surface, states, attributes)
        tables += [_posed(each, tree, surface, states, attributes[None]) for tree, each in enumerate(instances) if each]
        del states, measured, attributes
    del surface
    if sum(each.nbytes for each in shape_keys) > LARGE_BYTES:  # joining copies every mesh
        release_freed_memory()
    mesh = join_meshes(meshes) if meshes else mesh_of_faces(np.empty((0, 3)), [])
    is_steady = all(visibility.shown_faces(mesh, time).all() for time in times[keys])
    if is_steady and not any(each.blend for each in mesh.materials):
        mesh = replace(mesh, layers={name: each for name, each in mesh.layers.items() if name not in visibility.LAYERS})
    joints = joints_of(poses, times) if wood == "own" else joints
    leaves = join_leaves(tables, len(poses))
    return TreeMesh(
        mesh, shape_keys, poses, times, poses[0].points[0], leaves, wood, bark, joints, roundings_of(times, keys)
    )


def _shape_keys(surface: MorphSurface, states: list[State], tubes: list[Floats]) -> list[Floats]:
    """In Blender's 32 bits, since a morph holds many copies. The vertices of the `tubes` come first."""
    starts = offsets_of([len(tubes[0]) if tubes else 0, *(len(each.mesh.vertices) for each in surface.meshes)])

    def shape_of(key: int) -> Floats:
        state = states[key]
        shape = np.empty((starts[-1], 3), np.float32)
        for moving, start, end in zip(surface.meshes, starts[1:], starts[2:], strict=False):
            shape[start:end] = moving.vertices_at(state)
        own = shape[starts[1] :]
        np.maximum(own[:, 2], surface.floor_at(state), out=own[:, 2])
        own += state.pose.points[0] - states[0].pose.points[0]
        if tubes:
            shape[: starts[1]] = tubes[key]
        return shape

    return tasks.in_parallel(shape_of, range(len(states)))


def _bound(surface: MorphSurface, attributes: dict[int | None, Attributes], tree_times: Floats) -> list[Mesh]:
    """Each mesh with its whole binding, where its own tree stands. Leaves and collapse groups are numbered through."""
    first_leaves = offsets_of([len(end.surface.stalks) if end.surface else 0 for end in surface.ends])
    origin = surface.ends[0].state.pose.points[0]
    meshes = []
    first_group = 0
    for moving in surface.meshes:
        mesh = moving.mesh
        values = _at_places(attributes[moving.tree], moving.places)
        groups = mesh.layers[visibility.COLLAPSE_GROUP].values + first_group
        first_group = int(groups.max()) + 1
        if moving.tree is not None:
            leaf_ids = mesh.layers["leaf_id"].values
            values["leaf_id"] = np.where(leaf_ids < 0, -1, leaf_ids + first_leaves[moving.tree])
            values["birth"][:] = tree_times[max(moving.tree - 1, 0)]
            mesh = replace(mesh, vertices=mesh.vertices + surface.ends[moving.tree].state.pose.points[0] - origin)
        meshes.append(visibility.with_collapse_groups(with_attributes(mesh, values), groups))
    return meshes


def _at_places(attributes: Attributes, places: Floats) -> Attributes:
    count = len(attributes["along"])
    return sampled(taken(attributes, indices(count)), *split_places(places, count))


def _own_leaves(surface: MorphSurface, states: list[State], attributes: dict[int | None, Attributes]) -> list[Leaves]:
    """A row for each piece of the trees' own foliage. One that another mesh stands in for has no size meanwhile."""
    tables = []
    for tree, end in enumerate(surface.ends):
        if not end.surface:
            continue
        places = end.surface.stalk_places
        stalks = np.array([state.points_at(places) for state in states], np.float32)
        scales = np.zeros(stalks.shape[:2], np.float32)
        for key, state in enumerate(states):
            foliage, side = surface.foliage_at(state, tree)
            pieces, stalks[key, pieces], scales[key, pieces] = foliage.own_poses(state, side)
            scales[key] += (state.time == end.state.time) * (scales[key] == 0)
            stalks[key] += state.pose.points[0] - states[0].pose.points[0]
        frames = np.tile(np.eye(3, dtype=np.float32), (len(places), 1, 1))
        tables.append(
            Leaves(stalks, frames, scales, np.full(len(places), -1), (), _at_places(attributes[tree], places))
        )
    return tables


def _posed(leaves: Leaves, tree: int, surface: MorphSurface, states: list[State], attributes: Attributes) -> Leaves:
    """One tree's instances, in every state."""

    def poses_at(state: State) -> tuple[Floats, Floats, Floats]:
        foliage, side = surface.foliage_at(state, tree)
        stalks, scales, rotations = foliage.instance_poses(state, side)
        return stalks + (state.pose.points[0] - states[0].pose.points[0]), scales, rotations

    stalks, scales, rotations = map(np.array, zip(*tasks.in_parallel(poses_at, states), strict=True))
    of_leaves = _at_places(attributes, leaves.attributes["place"])
    return replace(leaves, stalks=stalks, scales=scales, attributes=of_leaves, rotations=rotations)
