"""What the operators that direct trees share."""

from collections.abc import Sequence

from ...core.meshing.tree_mesh import TreeMesh


def notes_on(trees: Sequence[TreeMesh]) -> list[str]:
    """Each once."""
    return list(dict.fromkeys(note for tree_mesh in trees for note in tree_mesh.skeletons[0].notes))
