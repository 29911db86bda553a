"""A still tree at several levels of detail, each one mesh with its leaves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..directing.shapes import Faces, meet_any
from ..support import tasks
from ..support.errors import ArbormorphError, counted
from ..support.settings import LodSettings
from ..surfaces.leaves import take_leaves
from ..surfaces.simplifying import QUICK, Cutouts, Simplifier
from ..surfaces.vertex_binding import with_full_binding
from ..trees.mesh import Mesh
from .tree_mesh import TreeMesh, realize_leaves

_FEWEST_TRIANGLES = 6  # a trunk with three sides
_BILLBOARD_TRIANGLES = 4
_FEWEST_IN_A_FOREST = 24  # a tree of a forest is made no coarser
_SHORT_OF = 0.9  # of the way to a face


@dataclass(frozen=True)
class SceneLook:
    """What only Blender knows of a tree's look: the mesh of each leaf object, and the materials' opacity."""

    leaves: Mapping[str, Mesh] = field(default_factory=dict)
    cutouts: Cutouts = field(default_factory=dict)


def triangles_in(mesh: Mesh) -> int:
    return len(mesh.corners) - 2 * len(mesh)


def _level(whole: TreeMesh, mesh: Mesh) -> TreeMesh:
    """The same tree with that mesh, and the leaves that are left in it."""
    mesh = with_full_binding(mesh)
    kept = np.isin(whole.leaves.attributes["leaf_id"], mesh.layers["leaf_id"].values)
    return replace(whole, mesh=mesh, leaves=take_leaves(whole.leaves, np.flatnonzero(kept)))


def levels_of(tree_mesh: TreeMesh, scene_look: SceneLook, settings: LodSettings) -> list[TreeMesh]:
    """The finest first. A billboard is left to the caller, since only Blender can bake it."""
    whole = realize_leaves(tree_mesh, scene_look.leaves)
    full = triangles_in(whole.mesh)
    budget = min(settings.triangles or full, full)
    count = settings.count - settings.billboard
    meshes: list[Mesh] = []
    simplifier = None

    def too_few() -> ArbormorphError:
        advice = f"Ask for at most {counted(len(meshes), 'level')}" if meshes else "Allow more triangles"
        return ArbormorphError(
            f"LOD{len(meshes)} would have at most {counted(budget, 'triangle')}, fewer than its trunk needs. {advice}."
        )

    for index in range(count):
        if budget < full:
            if budget < _FEWEST_TRIANGLES:
                raise too_few()
            with tasks.stage(f"Making LOD{index}", index / count, (index + 1) / count):
                simplifier = simplifier or Simplifier(whole.mesh, whole.skeletons[0], scene_look.cutouts)
                found = simplifier.within(budget)
            if found is None or not len(found[0]):
                raise too_few()
            meshes.append(found[0])
        else:
            meshes.append(whole.mesh)
        budget = int(settings.ratio * triangles_in(meshes[-1]))
    if settings.billboard and triangles_in(meshes[-1]) < 2 * _BILLBOARD_TRIANGLES:
        raise ArbormorphError(f"LOD{count - 1} is nearly as light as a billboard. Ask for fewer levels.")
    return [_level(whole, mesh) for mesh in meshes]


def distant_levels(
    tree_mesh: TreeMesh, scene_look: SceneLook, ratios: Sequence[float], bounds: Sequence[Faces] = ()
) -> list[TreeMesh]:
    """For a forest: one for each ratio of the triangles, as far as the tree can spare them.

    Nothing grows through the `bounds`.
    """
    whole = realize_leaves(tree_mesh, scene_look.leaves)
    mesh = whole.mesh
    simplifier = Simplifier(mesh, whole.skeletons[0], scene_look.cutouts, QUICK)
    levels = []
    for ratio in ratios:
        if found := simplifier.within(max(int(ratio * triangles_in(whole.mesh)), _FEWEST_IN_A_FOREST)):
            mesh, originals = found
            starts = whole.mesh.vertices[originals]
            if bounds:
                room, _ = meet_any(bounds, starts + whole.origin, mesh.vertices + whole.origin, np.zeros(len(starts)))
                room = np.where(room < 1, _SHORT_OF * room, 1)[:, None]
                mesh = replace(mesh, vertices=starts + room * (mesh.vertices - starts))
        levels.append(_level(whole, mesh))
    return levels
