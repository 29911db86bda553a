"""The modifier that shows a morph's faces for its Morph value, and blends their materials.

It deletes no vertex, so that motion blur and caches see the same ones on every frame. `core/surfaces/visibility.py`
has the same sums.
"""

import bpy
import numpy as np
from bpy.types import NodesModifier, NodeTree, Object

from ...core.meshing.tree_mesh import TreeMesh
from ...core.support.arrays import Floats
from ...core.surfaces import visibility
from ..support import compat, libraries, records
from ..support.calm import wind_modifier
from ..support.node_trees import Graph
from . import animation


def modifier_of(holder: Object) -> NodesModifier | None:
    return records.modifier_with(holder, records.STAGES_KEY)


def follow_morph(holder: Object, tree_mesh: TreeMesh, owner: Object) -> None:
    """Give `holder` the modifier if its mesh needs one, and else take it away. `owner` has the Morph value."""
    mesh = tree_mesh.mesh
    modifier = modifier_of(holder)
    if visibility.SHOWN_FROM not in mesh.layers:
        remove(holder)
        return
    if modifier is None:
        modifier = holder.modifiers.new("Morph Surface", "NODES")  # type: ignore[assignment]
        modifier.node_group = _group()
        holder.modifiers.move(len(holder.modifiers) - 1, int(holder.modifiers[0] == wind_modifier(holder)))
    holder.data[records.STAGES_KEY] = {"version": records.STAGES_VERSION, "times": tree_mesh.times.tolist()}
    suffix = next((each.blend.suffix for each in mesh.materials if each.blend), "")
    compat.set_input(modifier, "Blend Attribute", visibility.blend_layer(suffix))
    _drive(holder, modifier, owner)


def _drive(holder: Object, modifier: NodesModifier, owner: Object) -> None:
    animation.add_driver(holder, compat.input_path(modifier, "Morph"), "t", owner, {"t": animation.SLIDER_PATH})


@bpy.app.handlers.persistent
def restore_drivers(*_: object) -> None:
    """A script that frees the Morph value by `animation_data_clear()` takes the modifier's driver with the keys."""
    if bpy.app.is_job_running("RENDER"):
        return
    for keys in bpy.data.shape_keys:  # far fewer than the objects, and their drivers name the morph
        drivers = keys.animation_data.drivers if keys.animation_data else ()
        variables = drivers[0].driver.variables if drivers else ()
        morph = variables[0].targets[0].id if variables else None
        if not (isinstance(morph, Object) and libraries.is_own(morph) and records.has(morph, animation.SLIDER)):
            continue
        if not (morph.animation_data and morph.animation_data.drivers) and (modifier := modifier_of(morph)):
            _drive(morph, modifier, morph)


def key_times_of(holder: Object) -> Floats:
    """The Morph value of each of its poses."""
    return np.array((records.stored(holder.data, records.STAGES_KEY) or {}).get("times", ()), float)


def suffix_of(holder: Object) -> str:
    """That of the second tree's layers."""
    modifier = modifier_of(holder)
    return compat.get_input(modifier, "Blend Attribute").removeprefix(visibility.blend_layer("")) if modifier else ""


def remove(holder: Object) -> None:
    if (modifier := modifier_of(holder)) and not holder.override_library:
        holder.driver_remove(compat.input_path(modifier, "Morph"))
        holder.modifiers.remove(modifier)


def _group() -> NodeTree:
    """The file's own nodes of this version, or new ones."""
    for group in filter(libraries.is_own, bpy.data.node_groups):
        if group.get(records.STAGES_KEY) == records.STAGES_VERSION:
            return group
    graph = Graph.geometry("Arbormorph Morph Surface")
    graph.tree[records.STAGES_KEY] = records.STAGES_VERSION
    math = graph.math
    mesh = graph.input("Geometry", "Geometry")
    time = graph.node("ShaderNodeClamp", {0: graph.input("Morph", "Float", "Follows the Morph value")})
    name = graph.input("Blend Attribute", "String", "What the materials mix by")

    ranges = graph.attribute(visibility.BLEND_RANGE, "FLOAT_VECTOR")
    start, end, halfway = graph.node("ShaderNodeSeparateXYZ", {0: ranges}).outputs
    progress = graph.node("ShaderNodeMapRange", {0: time, "From Min": start, "From Max": end})
    ahead = math("MULTIPLY", progress, halfway)
    whole = math("MULTIPLY_ADD", math("SUBTRACT", 1, progress), math("SUBTRACT", 1, halfway), ahead)
    blend = graph.node("ShaderNodeMapRange", {0: math("DIVIDE", ahead, whole)}, interpolation_type="SMOOTHSTEP")
    blended = graph.node("GeometryNodeStoreNamedAttribute", {"Geometry": mesh, "Name": name, "Value": blend})

    shown_from = graph.attribute(visibility.SHOWN_FROM)
    hidden_from = graph.attribute(visibility.HIDDEN_FROM)
    is_within = math("SUBTRACT", math("LESS_THAN", time, hidden_from), math("LESS_THAN", time, shown_from))
    is_hidden = math("MULTIPLY", math("SUBTRACT", 1, is_within), math("LESS_THAN", shown_from, hidden_from))
    return graph.finish(
        graph.node("GeometryNodeDeleteGeometry", {0: blended, 1: is_hidden}, domain="FACE", mode="EDGE_FACE")
    )
