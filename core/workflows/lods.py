"""Make LODs."""

from dataclasses import replace

from ..meshing.levels import SceneLook, levels_of
from ..meshing.meshes import static_mesh
from ..meshing.tree_mesh import TreeMesh
from ..support import tasks
from ..support.errors import naming
from ..support.settings import LodSettings, LookSettings
from ..surfaces.vertex_binding import with_full_binding
from ..trees.mesh import Mesh, join_meshes
from .sources import Reading


def make_lods(
    reading: Reading, tubes: Mesh | None, scene_look: SceneLook, settings: LodSettings
) -> tuple[list[TreeMesh], tuple[str, ...]]:
    """The levels, and notes on how the tree was read. `tubes` are those that it was made with, in the world."""
    with tasks.stage("Reading the tree", 0, 0.2):
        tree_mesh, notes = finest_mesh(reading, tubes)
    with naming(reading.subject), tasks.stage("", 0.2, 1):
        return levels_of(tree_mesh, scene_look, settings), notes


def finest_mesh(reading: Reading, tubes: Mesh | None) -> tuple[TreeMesh, tuple[str, ...]]:
    tree = reading()
    if tubes is None or reading.asset.recorded is None:
        return static_mesh(tree, LookSettings()), tree.notes
    # New tubes would not have the sides and the budget that these were given.
    foliage = static_mesh(tree, LookSettings(output="curve"))
    wood = with_full_binding(replace(tubes, vertices=tubes.vertices - foliage.origin))
    mesh = join_meshes([wood, foliage.mesh] if len(foliage.mesh) else [wood])
    return replace(foliage, mesh=mesh, wood="own"), tree.notes
