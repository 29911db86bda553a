"""Make LODs."""

from dataclasses import replace

from ..meshing.levels import SceneLook, levels_of, wearing
from ..meshing.meshes import static_mesh
from ..meshing.tree_mesh import TreeMesh
from ..support import tasks
from ..support.errors import naming
from ..support.settings import LodSettings, LookSettings
from ..surfaces.skinning import point_layer
from ..trees.mesh import Mesh, join_meshes
from ..trees.skin import FOLIAGE
from .sources import Reading


def make_lods(
    reading: Reading, tubes: Mesh | None, scene_look: SceneLook, settings: LodSettings
) -> tuple[list[TreeMesh], tuple[str, ...]]:
    """The levels, and notes on how the tree was read. `tubes` are those that it was made with, in the world."""
    with tasks.stage("Reading the tree", 0, 0.2):
        tree = reading()
        if tubes is None or reading.asset.recorded is None:
            dressed = static_mesh(tree, LookSettings())
        else:  # new tubes would not have the sides and the budget that these were given
            dressed = static_mesh(tree, LookSettings(output="curve"))
            wood = replace(tubes, vertices=tubes.vertices - dressed.origin)
            wood = wood.with_layers({FOLIAGE: point_layer(0 * wood.vertices[:, 0])})
            dressed = wearing(dressed, join_meshes([wood, dressed.own] if dressed.own else [wood]))
    with naming(reading.subject), tasks.stage("", 0.2, 1):
        return levels_of(dressed, scene_look, settings), tree.notes
