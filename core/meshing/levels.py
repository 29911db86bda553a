"""A still tree at several levels of detail, each one mesh with its leaves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import cKDTree

from ..directing.shapes import Faces, meet_any
from ..support import tasks
from ..support.errors import ArbormorphError, counted
from ..support.settings import LodSettings
from ..surfaces.leaves import LeafShape
from ..surfaces.simplifying import QUICK, Cutouts, Simplifier
from ..surfaces.skinning import point_layer
from ..surfaces.tube_skin import tube_mesh
from ..trees.mesh import Material, Mesh, join_meshes
from ..trees.skin import FOLIAGE
from .tree_mesh import TreeMesh

_FEWEST_TRIANGLES = 6  # a trunk with three sides
_BILLBOARD_TRIANGLES = 4
_FEWEST_IN_A_FOREST = 24  # a tree of a forest is made no coarser
_OF_THE_TWIG = ("branch_id", "level", "along", "root_distance", "radius", "pivot", "birth")
_SHORT_OF = 0.9  # of the way to a face


@dataclass(frozen=True)
class SceneLook:
    """What only Blender knows of a tree's look: each added leaf's mesh, materials' holes, and the bark of tubes."""

    leaves: Mapping[LeafShape | str, Mesh] = field(default_factory=dict)
    cutouts: Cutouts = field(default_factory=dict)
    bark: Material | None = None


def triangles_in(mesh: Mesh) -> int:
    return len(mesh.corners) - 2 * len(mesh)


def as_one_mesh(dressed: TreeMesh, scene_look: SceneLook) -> Mesh:
    """Added leaves get the attributes of the wood nearest to their stalks."""
    bark = scene_look.bark or dressed.bark
    wood = dressed.own or tube_mesh(dressed.tubes, dressed.vertices[0], dressed.uvs, dressed.attributes, bark)  # type: ignore[arg-type]
    if FOLIAGE not in wood.layers:
        wood = wood.with_layers({FOLIAGE: point_layer(np.zeros(len(wood.vertices)))})
    parts = [wood]
    for shape, (anchors,) in dressed.leaves.items():
        leaf, (stalks, *ends) = scene_look.leaves[shape], anchors.reshape(4, -1, 3)
        matrices = np.tile(np.eye(4), (len(stalks), 1, 1))
        matrices[:, :3] = np.stack([*(end - stalks for end in ends), stalks], axis=2)
        holds = np.repeat(cKDTree(wood.vertices).query(stalks)[1], len(leaf.vertices))
        layers = {name: point_layer(wood.layers[name].values, holds) for name in _OF_THE_TWIG if name in wood.layers}
        parts.append(leaf.copied(matrices).with_layers(layers | {FOLIAGE: point_layer(np.ones(len(holds)))}))
    return join_meshes(parts)


def wearing(dressed: TreeMesh, mesh: Mesh) -> TreeMesh:
    """The same tree with that mesh as all its surface."""
    return TreeMesh(dressed.times, dressed.skeletons, dressed.origin, {}, vertices=[mesh.vertices], own=mesh)


def levels_of(dressed: TreeMesh, scene_look: SceneLook, settings: LodSettings) -> list[TreeMesh]:
    """The finest first. A billboard is left to the caller, since only Blender can bake it."""
    whole, meshes = as_one_mesh(dressed, scene_look), list[Mesh]()
    budget = min(settings.triangles or triangles_in(whole), triangles_in(whole))
    count, simplifier = settings.count - settings.billboard, None

    def too_few() -> ArbormorphError:
        advice = f"Ask for at most {counted(len(meshes), 'level')}" if meshes else "Allow more triangles"
        return ArbormorphError(
            f"LOD{len(meshes)} would have at most {counted(budget, 'triangle')}, fewer than its trunk needs. {advice}."
        )

    for index in range(count):
        if budget < triangles_in(whole):
            if budget < _FEWEST_TRIANGLES:
                raise too_few()
            with tasks.stage(f"Making LOD{index}", index / count, (index + 1) / count):
                simplifier = simplifier or Simplifier(whole, dressed.skeletons[0], scene_look.cutouts)
                found = simplifier.within(budget)
            if found is None or not len(found[0]):
                raise too_few()
            meshes.append(found[0])
        else:
            meshes.append(whole)
        budget = int(settings.ratio * triangles_in(meshes[-1]))
    if settings.billboard and triangles_in(meshes[-1]) < 2 * _BILLBOARD_TRIANGLES:
        raise ArbormorphError(f"LOD{count - 1} is nearly as light as a billboard. Ask for fewer levels.")
    return [wearing(dressed, mesh) for mesh in meshes]


def distant_levels(
    dressed: TreeMesh, scene_look: SceneLook, shares: Sequence[float], bounds: Sequence[Faces] = ()
) -> list[TreeMesh]:
    """For a forest: one for each share of the triangles, as far as the tree can spare them.

    Nothing grows through the `bounds`.
    """
    whole, levels = as_one_mesh(dressed, scene_look), []
    simplifier, mesh = Simplifier(whole, dressed.skeletons[0], scene_look.cutouts, QUICK), whole
    for share in shares:
        if found := simplifier.within(max(int(share * triangles_in(whole)), _FEWEST_IN_A_FOREST)):
            mesh, starts = found[0], whole.vertices[found[1]]
            if bounds:
                ends = mesh.vertices + dressed.origin
                room, _ = meet_any(bounds, starts + dressed.origin, ends, np.zeros(len(starts)))
                room = np.where(room < 1, _SHORT_OF * room, 1)[:, None]
                mesh = replace(mesh, vertices=starts + room * (mesh.vertices - starts))
        levels.append(wearing(dressed, mesh))
    return levels
