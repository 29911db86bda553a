"""What the operators that direct trees share."""

from collections.abc import Sequence

import bpy
from bpy.types import UILayout

from ...core.meshing.tree_mesh import TreeMesh
from ...core.support.settings import DirectionSettings
from .properties import Holder, names_of

_ICONS = "CURVE_BEZCURVE", "MESH_ICOSPHERE", "MESH_CUBE"


def draw_shapes(layout: UILayout, holder: Holder) -> None:
    layout.use_property_split, layout.use_property_decorate = True, False
    for name, icon in zip(names_of(DirectionSettings), _ICONS, strict=True):
        layout.prop_search(holder, name, bpy.data, "objects", icon=icon)  # type: ignore[arg-type]


def notes_on(trees: Sequence[TreeMesh]) -> list[str]:
    """Each once."""
    return list(dict.fromkeys(note for tree_mesh in trees for note in tree_mesh.skeletons[0].notes))
