"""The objects that direct a tree, as Blender draws them: with their modifiers and instances, in the world's space."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import bpy
import numpy as np
from bpy.types import Collection, Object

from ...core.support.arrays import Floats, Ints
from ...core.support.errors import ArbormorphError
from ...core.support.settings import DirectionSettings
from ..support import buffers, compat, geometry, libraries
from ..support.node_trees import Graph
from ..support.rollback import scratch
from .centre_lines import centre_lines
from .members import Surroundings, TreeMembers

if TYPE_CHECKING:
    from ...core.directing.shapes import Shapes

_WEIGHT = "arbormorph_weight_"


class SurroundingsWithout(Surroundings):
    """For reading a tree among its shapes: a mesh round a trunk would else be taken for that tree's own foliage."""

    def __init__(self, settings: DirectionSettings) -> None:
        super().__init__()
        self._shapes = set(_objects(settings))

    def with_descendants(self, top: Object) -> list[Object]:
        return [each for each in super().with_descendants(top) if each not in self._shapes]

    def members_of_tree(self, source: Object | Collection) -> TreeMembers:
        if source in self._shapes:
            raise ArbormorphError("it is chosen to direct the trees, so it cannot be the tree. Click the tree.")
        found = super().members_of_tree(source)
        return found._replace(own=[each for each in found.own if each not in self._shapes])


def capture(settings: DirectionSettings, foot: Floats | None = None) -> "Shapes | None":
    """None if the settings name nothing."""
    if settings == DirectionSettings():
        return None
    from ...core.directing.shapes import Crown, Curve, Faces, Shapes

    curve, crown, obstacle = _objects(settings)
    return Shapes(
        Curve(points_of([curve]), f'the trunk curve "{curve.name}"') if curve else None,
        Crown(triangles_of([crown]), f'the crown "{crown.name}"') if crown else None,
        Faces(triangles_of([obstacle]), f'the obstacle "{obstacle.name}"') if obstacle else None,
        foot,
    )


def _objects(settings: DirectionSettings) -> list[Object | None]:
    return [named(name) for name in (settings.trunk_curve, settings.crown, settings.obstacle)]


def named(name: str) -> Object | None:
    found: Object | None = libraries.named(name, bpy.data.objects)
    if name and found is None:
        raise ArbormorphError(f'there is no object named "{name}" to direct the trees with. Check the name.')
    return found


def triangles_of(objects: list[Object]) -> tuple[Floats, Ints]:
    found = drawn(objects)
    return found.vertices, found.triangles


def points_of(objects: list[Object]) -> Floats:
    """Along the longest open spline, or along a mesh that is one chain of edges."""
    curves = [each for each in objects if each.type in {"CURVE", "CURVES"}]
    splines = [lines.take(np.array([lines.lengths.argmax()])) for lines in centre_lines(curves, []) if lines]
    if curves:
        return max(splines, key=lambda line: line.lengths[0]).points if splines else np.empty((0, 3))
    from scipy.sparse.csgraph import depth_first_order

    from ...core.trees.graphs import edge_graph

    vertices, edges, *_ = drawn(objects)
    uses = np.bincount(edges.ravel())
    if (uses == 1).sum() != 2 or uses.max() > 2:
        name = f'"{objects[0].name}"' if objects else "it"
        raise ArbormorphError(f"{name} is no curve for a trunk to follow. Choose a curve, or one chain of edges.")
    return vertices[depth_first_order(edge_graph(edges, len(vertices)), (uses == 1).argmax(), directed=False)[0]]


class Drawn(NamedTuple):
    vertices: Floats
    edges: Ints
    triangles: Ints
    weights: dict[str, Floats]  # of the vertices, in each group that was asked for


def drawn(objects: list[Object], with_curves: bool = False, groups: Sequence[str] = ()) -> Drawn:
    """A modifier looks at the objects, so that hidden ones are evaluated too. Curves can count as edges."""
    weights: dict[str, list[Floats]] = {name: [] for name in groups}
    vertices, edges, triangles = [np.empty((0, 3))], [np.empty((0, 2), np.int64)], [np.empty((0, 3), np.int64)]
    with scratch():
        graph = Graph.geometry("Arbormorph Shape")
        seen = graph.node("GeometryNodeObjectInfo", {0: graph.input("Object", "Object")}, transform_space="RELATIVE")
        probe = geometry.new_object("probe", bpy.data.meshes.new("probe"), collection=libraries.own_scene().collection)
        modifier = probe.modifiers.new("reader", "NODES")
        real = graph.node("GeometryNodeRealizeInstances", {0: seen.outputs["Geometry"]})
        if with_curves:
            mesh_part, curve_part, *_ = graph.node("GeometryNodeSeparateComponents", {0: real}).outputs
            real = graph.join(mesh_part, graph.node("GeometryNodeCurveToMesh", {0: curve_part}))
        for index, name in enumerate(groups):
            real = graph.store(real, f"{_WEIGHT}{index}", graph.attribute(name))
        modifier.node_group = graph.finish(real)
        for each in objects:
            compat.set_input(modifier, "Object", each)
            mesh = buffers.mesh_of(probe.evaluated_get(bpy.context.evaluated_depsgraph_get()))
            first = sum(map(len, vertices))
            vertices.append(buffers.positions_of(mesh))
            edges.append(first + buffers.get(mesh.edges, "vertices", 2, np.int32))
            triangles.append(first + buffers.get(mesh.loop_triangles, "vertices", 3, np.int32))
            for index, name in enumerate(groups):
                weights[name].append(buffers.get(mesh.attributes[f"{_WEIGHT}{index}"].data, "value"))
    joined = {name: np.concatenate(parts) for name, parts in weights.items()}
    return Drawn(np.vstack(vertices), np.vstack(edges), np.vstack(triangles), joined)
