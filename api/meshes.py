"""Trees and morphs as meshes."""

from ..core.meshing.meshes import static_mesh
from ..core.meshing.tree_mesh import TreeMesh, realize_leaves
from ..core.morphing.geodesic import Morph
from ..core.support.errors import ArbormorphError, SettingError
from ..core.support.settings import LookSettings
from ..core.trees.tree import Tree
from ..core.workflows.morphs import mesh_of_morph


def to_mesh(tree: Tree | Morph, **settings: object) -> TreeMesh:
    """Build the mesh of a tree or a morph: its own surface where it has one, and else tubes. It needs no bpy.

    Args:
        tree: A tree, or a morph, whose mesh has shape keys. A morph's trees are matched again, in their new look.
        **settings: The settings of the look, such as `sides`, `triangles`, `leaves` and `surface`.

    Returns:
        The mesh, with any added leaves as faces of it.
    """
    look = LookSettings.of(settings)
    if look.output != "mesh" or look.leaf or look.target_leaf:
        raise SettingError("output, leaf and target_leaf make or name Blender objects. Give them to write_tree.")
    return realize_leaves(mesh_of(tree, look))


def mesh_of(tree: Tree | Morph, look: LookSettings) -> TreeMesh:
    """As the operators build it: added leaves are still instances."""
    if not isinstance(tree, Tree | Morph):
        raise ArbormorphError(f"a Tree or a Morph is needed, not a {type(tree).__name__}. Get one from read_tree.")
    return mesh_of_morph(tree, look) if isinstance(tree, Morph) else static_mesh(tree, look)
