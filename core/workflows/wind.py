"""Add Wind and Rig: an artist's tree as a mesh that knows its skeleton."""

from ..meshing.meshes import static_mesh
from ..meshing.tree_mesh import TreeMesh
from ..support import tasks
from ..support.settings import LookSettings
from .sources import Source, read


def own_look(source: Source) -> tuple[TreeMesh, tuple[str, ...]]:
    """The tree in its own surface, or in tubes as thick as its curves, and the notes from reading it."""
    with tasks.stage("Reading the tree", 0, 0.8):
        tree = read(source)
    with tasks.stage("Building the surface", 0.8, 1):
        return static_mesh(tree, LookSettings(flare=0)), tree.notes
