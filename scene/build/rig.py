"""A tree on an armature: a bone for each of its weightiest joints, two weights a vertex, and wind as an action."""

from collections.abc import Mapping
from math import cos, sin

import bpy
import numpy as np
from bpy.types import Mesh, Object
from mathutils import Matrix

from ...core.support.arrays import Floats, Ints, norm, unit
from ...core.support.labels import distinct
from ...core.support.settings import WindSettings
from ...core.wind.joints import Joints
from ...core.wind.motion import Weather, turns_at
from ..support import buffers, compat, geometry, libraries, own_meshes, rollback
from ..support.calm import wind_modifier
from . import animation, wind_data, wind_nodes
from .wind import add_wind, check_leader

_NORMALS = "arbormorph_normals"
_WEIGHT_STEPS = 255  # Blender takes one weight a call, and engines keep 8 bits
_SHORTEST_BONE = 1e-3  # of the tree's size; Blender drops a bone without length


def wind_of(source: object) -> dict[str, float] | None:
    """The inputs of its wind on this frame, if it has any."""
    if not isinstance(source, Object) or not wind_modifier(source):
        return None
    check_leader(source)
    modifier = wind_modifier(source.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    return {name: compat.get_input(modifier, name) for name in wind_nodes.SHARED_INPUTS}


def wind_from(tree_object: Object, settings: WindSettings) -> dict[str, float] | None:
    """The inputs that Add Wind would give it, a force field's part included."""
    with rollback.scratch():
        probe = geometry.new_object("Probe", tree_object.data.copy())
        probe.matrix_world = tree_object.matrix_basis
        add_wind(probe, settings)
        return wind_of(probe)


def add_rig(tree_object: Object, bones: int, wind: Mapping[str, float] | None = None) -> Object:
    """Put a still copy on a new armature, which takes its place in the world and is returned."""
    from ...core.wind.joint_binding import bind_to_joints, stiffened_at_welds  # loads scipy

    mesh = buffers.mesh_of(tree_object)
    bound = wind_data.bound_shapes(mesh, 1)
    joints = stiffened_at_welds(wind_data.joints_in(mesh).within(bones), bound)
    binding = bind_to_joints(joints, bound)
    bpy.context.view_layer.update()
    name, place = f"{tree_object.name} Armature", tree_object.matrix_world.copy()
    rig = geometry.new_object(name, bpy.data.armatures.new(name), collection=libraries.home_beside(tree_object))
    rig.matrix_world, rig.show_in_front, rig.data.display_type = place, True, "STICK"
    names = _add_bones(rig, joints, tree_object.vertex_groups.keys())
    tree_object.parent, tree_object.matrix_basis = rig, Matrix.Identity(4)
    _add_skinning_weights(tree_object, names, binding.joint, joints.parents[binding.joint], binding.weight)
    tree_object.modifiers.new("Armature", "ARMATURE").object = rig
    axes = axes_for(place)
    if axes.is_negative:
        _mirror(mesh, axes)
        rig.data.transform(axes)
        rig.matrix_world = place @ axes
    if wind:
        _key_wind(rig, names, joints, _weather(wind, np.array(place)), axes)
    return rig


def _add_bones(rig: Object, joints: Joints, taken: list[str]) -> list[str]:
    """Their names, none of which is `taken` by one of the artist's vertex groups."""
    heads = joints.pivots[0].astype(float)
    tails = np.where(np.roll(joints.is_first, -1)[:, None], joints.ends[0], np.roll(heads, -1, axis=0))
    shortest = _SHORTEST_BONE * np.ptp(np.vstack([heads, tails]), axis=0).max() or _SHORTEST_BONE
    tails = np.where(norm(tails - heads)[:, None] < shortest, heads + np.array([0, 0, shortest]), tails)
    numbers = np.arange(len(joints)) - np.searchsorted(joints.branches, joints.branches)
    names = [
        f"Branch {branch}.{number + 1}" if branch else f"Trunk {number}" if number else "Foot"
        for branch, number in zip(joints.branches, numbers, strict=True)
    ]
    names = distinct([*taken, *names])[len(taken) :]
    rollback.select([rig], rig)
    bpy.ops.object.mode_set(mode="EDIT")
    try:
        made = [rig.data.edit_bones.new(name) for name in names]
        for index, bone in enumerate(made):
            bone.head, bone.tail = heads[index], tails[index]
            bone.parent = made[joints.parents[index]] if index else None
    finally:
        bpy.ops.object.mode_set(mode="OBJECT")
    return names


def _add_skinning_weights(tree_object: Object, names: list[str], bones: Ints, parents: Ints, skinning: Floats) -> None:
    groups = [tree_object.vertex_groups.new(name=name) for name in names]
    steps = np.where(bones == parents, _WEIGHT_STEPS, np.rint(skinning * _WEIGHT_STEPS)).astype(np.int64)
    for owners, weights in ((bones, steps), (parents, _WEIGHT_STEPS - steps)):
        own_meshes.assign_weights(groups, owners, weights / _WEIGHT_STEPS)


def axes_for(place: Matrix) -> Matrix:
    """From a tree's space to its armature's, and back. Importers misread a mirrored armature, so none is made."""
    return Matrix.Diagonal((-1 if place.is_negative else 1, 1, 1, 1))


def _mirror(mesh: Mesh, axes: Matrix) -> None:
    """Its faces go on facing outwards."""
    has_normals = mesh.has_custom_normals
    if has_normals:  # as an attribute, they follow their corners when the faces are flipped
        normals = buffers.to_world(axes, buffers.get(mesh.corner_normals, "vector", 3))
        buffers.set_attribute(mesh, _NORMALS, normals, "CORNER")
    mesh.transform(axes)
    mesh.flip_normals()
    if has_normals:
        mesh.normals_split_custom_set(buffers.get(mesh.attributes[_NORMALS].data, "vector", 3).tolist())
        mesh.attributes.remove(mesh.attributes[_NORMALS])


def _weather(wind: Mapping[str, float], place: Floats) -> Weather:
    heading = np.array([cos(wind["Direction"]), sin(wind["Direction"]), 0])
    delay = place[:3, 3] @ heading / wind["Gust Size"] if wind["Gust Size"] else 0.0
    downwind = unit(np.linalg.pinv(place[:3, :3]) @ heading)
    return Weather(wind["Strength"], wind["Gusts"], int(wind["Loop"]), wind["Frame Rate"], downwind, delay)


def _key_wind(rig: Object, names: list[str], joints: Joints, weather: Weather, axes: Matrix) -> None:
    """A key on every frame of the loop, and the first once more at its end."""
    frames = np.arange(1.0, weather.loop + 2)
    rests = np.array([rig.data.bones[name].matrix_local for name in names])[:, :3, :3]
    turns = buffers.to_world(axes, turns_at(joints, weather, frames)) * axes.determinant()  # a mirror reverses a turn
    turns = np.einsum("fji,jik->fjk", turns, rests)  # in each bone's own axes
    halves = norm(turns)[..., None] / 2
    quaternions = np.concatenate([np.cos(halves), np.sin(halves) * unit(turns)], axis=-1)
    action = rig.animation_data_create().action = bpy.data.actions.new(f"{rig.name} Wind")
    for joint, name in list(enumerate(names))[1:]:
        for part in range(4):
            curve = action.fcurve_ensure_for_datablock(
                rig, rig.pose.bones[name].path_from_id("rotation_quaternion"), index=part
            )
            animation.set_linear_keys(curve, frames, quaternions[:, joint, part])
            curve.modifiers.new("CYCLES")
