"""The ground of a stand, and what lies on it, as Blender draws them."""

from collections.abc import Iterable

import bpy
import numpy as np
from bpy.types import Collection, Object
from scipy.sparse.csgraph import connected_components, depth_first_order

from ...core.forests.site import Clearing, Ground, Neighbours, Site
from ...core.support.arrays import Floats, unit
from ...core.support.errors import ArbormorphError
from ...core.support.settings import StandSettings
from ...core.trees.graphs import edge_graph
from ..support import libraries
from ..support.rollback import scratch
from . import selection, shapes


def capture_site(
    terrain: Object, groups: Iterable[str], stand: StandSettings, obstacle: Object | None, others: Neighbours | None
) -> Site:
    """`groups` are the vertex groups that will be asked for."""
    found = shapes.drawn([terrain], groups=[each for each in dict.fromkeys(groups) if each])
    clearings = [_clearing(selection.find(stand.keep_clear), is_wall=False)] if stand.keep_clear else []
    clearings += [_clearing(obstacle, is_wall=True)] if obstacle else []
    lines = _lines_of(stand.curve) if stand.pattern == "curve" else ()
    x, y = unit(np.array(terrain.matrix_world)[:2, 0]).tolist()
    ground = Ground(found.vertices, found.triangles, found.weights)
    return Site(ground, f'"{terrain.name}"', tuple(clearings), others, lines, (x, y) if x or y else (1.0, 0.0))


def _clearing(source: Object | Collection, is_wall: bool) -> Clearing:
    found = shapes.drawn(list(source.all_objects) if isinstance(source, Collection) else [source], with_curves=True)
    if not len(found.edges):
        raise ArbormorphError(f'"{source.name}" has no curve or mesh to keep clear of. Choose another.')
    return Clearing(found.vertices, found.edges, found.triangles, is_wall)


def _lines_of(name: str) -> tuple[Floats, ...]:
    """The points of each spline, or of each chain of edges. One that is closed ends on its first."""
    if not name:
        raise ArbormorphError("the pattern Curve needs a curve to plant along. Choose one.")
    source = selection.as_object(selection.find(name))
    with scratch():
        if source.type == "CURVE":  # its centre line
            matrix = source.matrix_world.copy()
            source = bpy.data.objects.new(name, source.data.copy())
            source.matrix_world = matrix
            source.data.bevel_depth = source.data.extrude = 0
            source.data.bevel_object = None
            source.data.dimensions = "3D"
            libraries.own_scene().collection.objects.link(source)
        found = shapes.drawn([source], with_curves=True)
    uses = np.bincount(found.edges.ravel(), minlength=len(found.vertices))
    if not len(found.edges) or uses.max() > 2:
        raise ArbormorphError(f'"{name}" is no curve to plant along. Choose a curve, or chains of edges.')
    graph = edge_graph(found.edges, len(found.vertices))
    labels = connected_components(graph, directed=False)[1]
    lines = []
    for label in np.unique(labels[uses > 0]):
        own = np.flatnonzero(labels == label)
        order = depth_first_order(graph, own[uses[own].argmin()], directed=False)[0]
        lines.append(found.vertices[np.append(order, order[:1]) if uses[own].min() == 2 else order])
    return tuple(lines)
