"""Wind on objects. The tree's modifier has the settings, and those of its leaves or variants follow it by drivers."""

from collections.abc import Sequence
from math import radians

import bpy
import numpy as np
from bpy.types import ID, Collection, FCurve, NodesModifier, NodeTree, Object

from ...core.support.arrays import Floats
from ...core.support.errors import ArbormorphError
from ...core.support.settings import WindSettings
from ...core.wind.motion import LEAN
from ..read import stand_ins
from ..support import bindings, buffers, compat, libraries, records
from ..support.calm import wind_modifier
from . import animation, leaves, wind_data, wind_nodes

_GUST_SIZE = 8  # in tree sizes, unless one is given
_FIELD_NOISE = 0.25  # gusts for each unit of a force field's noise, whose slider runs to 10


def has_wind(owner: Object) -> bool:
    return wind_modifier(owner) is not None


def loop_frames(owner: Object) -> range:
    """One loop of its wind. The frame after the last is the first again."""
    check_leader(owner)
    return range(1, compat.get_input(wind_modifier(owner), "Loop") + 1)


def _leaders(owner: Object) -> list[Object | None]:
    """The object that its loop is driven by, if it is. None has been deleted."""
    path = compat.input_path(wind_modifier(owner), "Loop")
    curve = owner.animation_data and owner.animation_data.drivers.find(path)
    return [each.targets[0].id for each in curve.driver.variables[:1]] if curve else []


def leader_of(owner: Object) -> Object:
    """The object whose wind it follows, or itself."""
    return next((each for each in _leaders(owner) if isinstance(each, Object) and has_wind(each)), owner)


def has_lost_leader(owner: Object) -> bool:
    """Whether the wind that it followed is gone, so that all its settings are driven to 0."""
    return any(each is None or (isinstance(each, Object) and not has_wind(each)) for each in _leaders(owner))


def check_leader(owner: Object) -> None:
    if has_lost_leader(owner):
        raise ArbormorphError(f'the wind that "{owner.name}" followed has been deleted. Press Add Wind on it again.')


def field_named(name: str) -> Object | None:
    field = libraries.named(name, bpy.data.objects) if name else None
    if name and not (field and field.field and field.field.type == "WIND"):
        raise ArbormorphError(
            f'"{name}" is no Wind force field. Add one with Add > Force Field > Wind, or choose none.'
        )
    return field


def add_wind(owner: Object, settings: WindSettings, variants: Sequence[Object] = ()) -> None:
    """On a mesh that `can_bend`, or on a forest with its `variants`. Wind that is there only gets the settings."""
    field = field_named(settings.field)
    for each in (owner, *variants):
        records.check_versions(each, *each.children)
        libraries.check_editable(each)
        if not records.is_forest(each) and not (wind_data.can_bend(each) and libraries.is_own(each.data)):
            raise ArbormorphError(
                f'"{each.name}" is linked, or has lost its attributes. Make it local, or make it anew.'
            )
    if variants:
        _modifier_on(owner, wind_nodes.forest_group())
        bind_variants(owner, variants)
    else:
        bind(owner)
    size = max(float(np.ptp(buffers.positions_of(buffers.mesh_of(each)), axis=0).max()) for each in variants or [owner])
    _set(owner, settings, size * buffers.scale_of(owner.matrix_world), field)


def bind_variants(forest: Object, variants: Sequence[Object]) -> None:
    for each in variants:
        bind(each)
        compat.set_input(wind_modifier(each), "Lean", 0.0)  # it is turned at random, so the forest leans it downwind
        _follow(each, forest)


def helpers_of(tree_object: Object) -> list[Object]:
    """The tables that its wind reads."""
    modifier = wind_modifier(tree_object)
    return [each for name in ("Joints", "References") if modifier and (each := compat.get_input(modifier, name))]


def levels_under(source: Object | Collection) -> list[Object]:
    """The levels of detail that an empty holds, the finest first. A billboard cannot bend."""
    return list(filter(wind_data.can_bend, stand_ins.levels_in(source)))


def add_wind_to_levels(levels: Sequence[Object], settings: WindSettings) -> None:
    for level in levels:
        add_wind(level, settings)
    for level in levels[1:]:
        _follow(level, levels[0], "Lean")


def _set(owner: Object, settings: WindSettings, size: float, field: Object | None) -> None:
    render = bpy.context.scene.render
    inputs = {
        "Strength": settings.strength, "Direction": radians(settings.direction), "Gusts": settings.gusts,
        "Gust Size": settings.gust_size or _GUST_SIZE * size, "Flutter": settings.flutter, "Loop": settings.loop,
        "Frame Rate": render.fps / render.fps_base,
    }  # fmt: skip
    modifier = wind_modifier(owner)
    if _leaders(owner):  # it leads from now on
        inputs["Lean"] = LEAN
    for name, value in inputs.items():
        owner.driver_remove(compat.input_path(modifier, name))
        compat.set_input(modifier, name, value)
    if field:  # it blows along its own Z
        heading = {"x": "matrix_world[2][0]", "y": "matrix_world[2][1]", "s": "field.strength"}
        _drive(owner, "Direction", "atan2(y * s, x * s)", field, heading)
        _drive(owner, "Strength", f"{settings.strength:.6f} * abs(s)", field, {"s": "field.strength"})
        _drive(owner, "Gusts", f"min(1, {settings.gusts:.6f} + {_FIELD_NOISE} * n)", field, {"n": "field.noise"})


def bind(tree_object: Object) -> None:
    """Bind a mesh, its added leaves and its sockets to its joints: at first, and whenever it has got a new shape."""
    from ...core.wind.joint_binding import (
        bind_instances,
        bind_socket,
        bind_to_joints,
        stiffened_at_welds,
    )  # loads scipy

    mesh = buffers.mesh_of(tree_object)
    joints = wind_data.joints_in(mesh)
    bound = wind_data.bound_shapes(mesh, len(joints.times))
    joints = stiffened_at_welds(joints, bound)
    parts = {tree_object: (bind_to_joints(joints, bound), bound.shapes)}
    for child in leaves.leaves_of(tree_object):
        if len(child.data.vertices):
            shapes = wind_data.shapes_of(buffers.mesh_of(child), len(joints.times))
            shapes = [buffers.to_world(leaves.matrix_in_tree(child), each) for each in shapes]
            blocks = [leaves.blocks_of(child, each) for each in shapes]
            followed = leaves.followed_vertices(child) if records.follows_parent(child) else None
            attributes = leaves.attributes_of(child)
            parts[child] = (
                bind_instances(joints, blocks, attributes, bound.size, parts[tree_object][0], followed),
                shapes,
            )
    for socket in filter(libraries.is_own, records.sockets_of(tree_object)):
        shapes = wind_data.shapes_of(buffers.mesh_of(socket), len(joints.times))
        shapes = [buffers.to_world(leaves.matrix_in_tree(socket), each) for each in shapes]
        attributes = bindings.attributes_in(buffers.mesh_of(socket), ("branch_id", "along"))
        parts[socket] = bind_socket(joints, shapes, attributes, bound.size), shapes
    roundings = bindings.roundings_in(mesh, joints.times)
    table = wind_data.table_of(f"{tree_object.name} Joints", joints, roundings)
    old: set[Object] = set()
    for part, (binding, poses) in parts.items():
        wind_data.write_binding(buffers.mesh_of(part), binding, joints)
        modifier = _tree_modifier_on(part)
        for name, helper in (
            ("Joints", table),
            ("References", wind_data.references_of(f"{part.name} References", poses, joints.times, roundings)),
        ):
            old.add(compat.get_input(modifier, name))
            compat.set_input(modifier, name, helper)
        compat.set_input(modifier, "Vertices", len(binding.joint) if binding.flutter.any() else 0)
        _follow_morph(part, tree_object, joints.times)
        if part != tree_object:
            _follow(part, tree_object, "Lean")
    if replaced := [each for each in old if each and libraries.is_own(each)]:
        unused = [each for each, users in bpy.data.user_map(subset=replaced).items() if not users]
        bpy.data.batch_remove([*unused, *(each.data for each in unused)])


def _tree_modifier_on(part: Object) -> NodesModifier:
    """With the present nodes, whose inputs start as those of version 1 do."""
    is_new = not has_wind(part)
    modifier = _modifier_on(part, wind_nodes.tree_group())
    if is_new:  # before anything that adds vertices
        part.modifiers.move(len(part.modifiers) - 1, 0)
    elif modifier.node_group[records.WIND_KEY]["version"] < records.WIND_VERSION:
        inputs = {name: compat.get_input(modifier, name) for name in (*wind_nodes.SHARED_INPUTS, "Lean", "Joints")}
        modifier.node_group = wind_nodes.tree_group()
        for name, value in inputs.items():
            compat.set_input(modifier, name, value)
        compat.set_input(modifier, "References", None)
    return modifier


def _modifier_on(owner: Object, group: NodeTree) -> NodesModifier:
    modifier = wind_modifier(owner)
    if modifier is None:
        modifier = owner.modifiers.new("Wind", "NODES")  # type: ignore[assignment]
        modifier.node_group = group
    return modifier


def _follow(part: Object, leader: Object, *more: str) -> None:
    for name in (*wind_nodes.SHARED_INPUTS, *more):
        _drive(part, name, "value", leader, {"value": compat.input_path(wind_modifier(leader), name)})


def _follow_morph(part: Object, tree_object: Object, times: Floats) -> None:
    if len(times) > 1 and records.has(tree_object, animation.SLIDER):
        curve = _drive(part, "Pose", "t", tree_object, {"t": animation.SLIDER_PATH})
        animation.set_linear_keys(curve, times, np.arange(len(times), dtype=float))
        curve.extrapolation = "CONSTANT"


def _drive(owner: Object, name: str, expression: str, source: ID, paths: dict[str, str]) -> FCurve:
    path = compat.input_path(wind_modifier(owner), name)
    return animation.add_driver(owner, path, expression, source, paths)
