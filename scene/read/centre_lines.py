"""The centre lines of curve objects, as Blender itself evaluates them.

A temporary copy of each object gets a Geometry Nodes modifier that turns its curves into chains of edges.
"""

from dataclasses import replace

import bpy
import numpy as np
from bpy.types import Modifier, NodeTree, Object

from ...core.support.arrays import Floats, norm, ranks
from ...core.support.errors import ArbormorphError, counted
from ...core.trees.lines import Lines
from ..support import buffers, compat, libraries
from ..support.node_trees import Graph
from ..support.rollback import scratch

_RADIUS, _CLOSED = "arbormorph_radius", "arbormorph_closed"
_RING_GAP = 0.6  # of its length: a branch that was closed by mistake is nearly straight, so its ends lie further apart
_MOVING_MODIFIERS = {
    "ARMATURE", "ARRAY", "CAST", "CURVE", "HOOK", "LATTICE", "MESH_DEFORM", "MIRROR", "SIMPLE_DEFORM", "WARP", "WAVE",
}  # fmt: skip


def has_nodes(member: Object) -> bool:
    return any(modifier.type == "NODES" and modifier.show_viewport for modifier in member.modifiers)


def centre_lines(objects: list[Object], notes: list[str]) -> list[Lines | None]:
    """Each object's open curves in world space, or None if it has none. Radii are 0 where it has no thickness."""
    with scratch():
        reader = _reader()
        helpers = {each for member in objects if member.type == "CURVE" for each in shapers(member)}
        probes = {member: _probe(member, reader) for member in {*objects, *helpers}}
        graph = bpy.context.evaluated_depsgraph_get()
        local = {member: _chains(probe.evaluated_get(graph)) for member, probe in probes.items()}
        matrices = [np.array(probes[member].evaluated_get(graph).matrix_world) for member in objects]
    return [
        _placed(member, _opened(_thickened(member, local), notes), matrix) if local[member] else None
        for member, matrix in zip(objects, matrices, strict=True)
    ]


def shapers(curve_object: Object) -> list[Object]:
    profile = curve_object.data.bevel_object if curve_object.data.bevel_mode == "OBJECT" else None
    return [each for each in (profile, curve_object.data.taper_object) if each]


def _is_bevelled(curve_object: Object) -> bool:
    curve = curve_object.data
    return bool(curve.bevel_object if curve.bevel_mode == "OBJECT" else curve.bevel_depth or curve.extrude)


def _reader() -> NodeTree:
    graph = Graph.geometry("Arbormorph Reader")
    own = graph.input("Geometry", "Geometry")
    other = graph.node("GeometryNodeObjectInfo", {"Object": graph.input("Object", "Object")}).outputs["Geometry"]
    real = graph.node("GeometryNodeRealizeInstances", {0: graph.join(own, other)})
    only_curves = graph.node("GeometryNodeSeparateComponents", {0: real}).outputs["Curve"]
    curves = graph.store(only_curves, _RADIUS, graph.math("MULTIPLY", graph.attribute("radius"), 1.0))
    curves = graph.store(curves, _CLOSED, graph.node("GeometryNodeInputSplineCyclic"))
    curves = graph.node("GeometryNodeSetSplineCyclic", {0: curves, "Cyclic": False})
    return graph.finish(graph.node("GeometryNodeCurveToMesh", {0: curves}))


def _probe(original: Object, reader: NodeTree) -> Object:
    if original.type == "CURVES":  # a hair object cannot give a mesh, but a mesh object can look at it
        probe = bpy.data.objects.new("probe", bpy.data.meshes.new("probe"))
        probe.parent = original
    else:
        probe = original.copy()
        probe.hide_viewport = False
    libraries.own_scene().collection.objects.link(probe)
    first = original.type == "CURVE" and (_is_bevelled(original) or not has_nodes(original))
    if original.type == "CURVE":
        curve = probe.data = original.data.copy()
        curve.dimensions, curve.bevel_mode, curve.bevel_depth, curve.extrude = "3D", "ROUND", 0, 0
    for modifier in list(probe.modifiers) if first else []:
        if modifier.type not in _MOVING_MODIFIERS:
            probe.modifiers.remove(modifier)
        for merging in ("use_mirror_merge", "use_merge_vertices"):
            if modifier in probe.modifiers.values() and hasattr(modifier, merging):
                setattr(modifier, merging, False)
    # Modifiers that act on the spline's own points come before the reader; the others then move its edges.
    place = max((k + 1 for k, each in enumerate(probe.modifiers) if _acts_on_spline(each)), default=0)
    modifier = probe.modifiers.new("reader", "NODES")
    modifier.node_group = reader
    if first:
        probe.modifiers.move(len(probe.modifiers) - 1, place)
    if original.type == "CURVES":
        compat.set_input(modifier, "Object", original)
    return probe


def _acts_on_spline(modifier: Modifier) -> bool:
    return modifier.type in {"HOOK", "MESH_DEFORM"} or modifier.use_apply_on_spline


def _chains(evaluated: Object) -> Lines | None:
    mesh = evaluated.to_mesh()
    try:
        if not mesh or not len(mesh.vertices) or _RADIUS not in mesh.attributes:
            return None
        # A chain's vertices come in order, so one starts at each vertex that is no edge's later end.
        starts = np.ones(len(mesh.vertices) + 1, bool)
        starts[np.maximum(*buffers.get(mesh.edges, "vertices", 2, np.int32).T)] = False
        radii, closed = (buffers.get(mesh.attributes[name].data, "value") for name in (_RADIUS, _CLOSED))
        return Lines(buffers.positions_of(mesh), radii, np.flatnonzero(starts), attributes={_CLOSED: closed > 0.5})
    finally:
        evaluated.to_mesh_clear()


def _thickened(member: Object, local: dict[Object, Lines | None]) -> Lines:
    """A curve object's radius is a factor on its bevel, which a taper object can scale or replace."""
    lines = local[member]
    if member.type != "CURVE" or (has_nodes(member) and not _is_bevelled(member) and (lines.radii != 1).any()):
        return lines
    curve = member.data
    depth, factors = curve.bevel_depth or curve.extrude, lines.radii
    if curve.bevel_mode == "OBJECT":
        profile = local.get(curve.bevel_object)
        depth = norm(profile.points[:, :2] * curve.bevel_object.scale[:2]).mean() if profile else 0
    if taper := local.get(curve.taper_object):
        x, y = taper.take(np.array([0])).points[:, :2].T
        counts = np.diff(lines.offsets)
        along = ranks(counts) / np.maximum(counts - 1, 1)[lines.owners]
        # The taper's first spline is a graph of the factor over the branch; interp needs an x that never falls.
        fractions = np.maximum.accumulate((x - x[0]) / ((x[-1] - x[0]) or 1))
        heights = np.abs(np.interp(along, fractions, y))
        factors = {"OVERRIDE": heights, "MULTIPLY": factors * heights, "ADD": factors + heights}[
            curve.taper_radius_mode
        ]
    return replace(lines, radii=factors * depth)


def _opened(lines: Lines, notes: list[str]) -> Lines:
    """A closed spline is a branch if its ends lie far apart, and otherwise a ring."""
    closed = lines.attributes[_CLOSED][lines.offsets[:-1]]
    rings = closed & (norm(lines.tips - lines.starts) < _RING_GAP * lines.lengths)
    if rings.any():
        notes.append(f"Skipped {counted(int(rings.sum()), 'closed spline')}: a ring is no branch.")
    if (closed & ~rings).any():
        notes.append(f"Read {counted(int((closed & ~rings).sum()), 'closed spline')} as open.")
    opened = replace(lines, attributes={})
    return opened.take(np.flatnonzero(~rings)) if rings.any() else opened


def _placed(member: Object, lines: Lines, matrix: Floats) -> Lines | None:
    if not len(lines):
        return None
    if not np.isfinite(matrix).all():
        raise ArbormorphError(
            f"the transform of {member.name!r} is NaN or infinite. Clear its location, rotation and scale."
        )
    lines.check("spline")
    return replace(lines, points=buffers.to_world(matrix, lines.points), radii=lines.radii * buffers.scale_of(matrix))
