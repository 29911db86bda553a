from typing import Any

import bpy
import numpy as np
from bpy import props
from bpy.types import Context

from ..core.meshing.tree_mesh import from_the_ground
from ..core.support.settings import LookSettings, SymmetrySettings
from ..core.trees.ground import ground_point
from ..scene.build.tree_objects import add_tree
from ..scene.read import reading
from ..scene.read.titles import title_of
from .common.each_tree import EachTree, Source, TreeSteps
from .common.job import computed
from .common.properties import (
    draw_redo_panel,
    mixin,
    name_property,
    settings_of,
)

Settings: Any = mixin(SymmetrySettings, LookSettings)
_ROOM = 1.2  # crown widths between the tree and its copy
_NARROWEST = 0.3  # of its height: the width allowed for a tree with hardly a crown
_NORMALS = {"BEST": None, "X": (1, 0, 0), "Y": (0, 1, 0)}
_PLANES = [
    ("BEST", "Best Vertical", "The vertical plane across which the tree is most symmetric already", 0),
    ("X", "X", "Mirror along X", 1),
    ("Y", "Y", "Mirror along Y", 2),
    ("CUSTOM", "Custom", "Mirror along the direction below", 3),
]


class ARBORMORPH_OT_symmetrize(EachTree, Settings, bpy.types.Operator):
    """Add a symmetric copy of the active tree beside it, and report how far the tree is from its mirror image"""

    bl_idname = "arbormorph.symmetrize"
    bl_label = "Symmetrize"

    tree: name_property("Tree", "The tree to make symmetric; by default each selected one")
    amount: props.FloatProperty(
        name="Amount", description="0 keeps the tree, 1 is fully symmetric", default=1, min=0, max=1, subtype="FACTOR"
    )
    plane: props.EnumProperty(name="Mirror", description="The plane through the root to mirror across", items=_PLANES)
    normal: props.FloatVectorProperty(
        name="Direction", description="At right angles to the plane", default=(1, 0, 0), subtype="XYZ"
    )
    score_only: props.BoolProperty(
        name="Score Only", description="Report the score, and add nothing", options={"SKIP_SAVE"}
    )

    def perform_on(self, context: Context, source: Source, is_alone: bool) -> TreeSteps:
        from ..core.workflows.morphs import make_symmetric

        name, title = source.name, title_of(source)
        read = reading.capture(source, None if self.score_only else self.surface.lower())
        given = self.properties.is_property_set("normal") and not self.properties.is_property_set("plane")
        normal = _NORMALS.get("CUSTOM" if given else self.plane, tuple(self.normal))
        settings, look = settings_of(self, SymmetrySettings), settings_of(self, LookSettings)
        score, tree_mesh = yield from computed(make_symmetric, read, normal, self.amount, settings, look)
        self.report({"INFO"}, f'"{name}" has an asymmetry of {score:.4g}; 0 is symmetric.')
        if not self.score_only:
            tree = tree_mesh.skeletons[0]
            behind = np.array([0, _ROOM * max(tree.crown_width, _NARROWEST * tree.height), 0])
            symmetric = add_tree(f"{title} Symmetric", from_the_ground(tree_mesh), ground_point(tree) + behind)
            return [symmetric]
        return []

    def draw(self, context: Context) -> None:
        first = ["amount", "plane", "normal"] if self.plane == "CUSTOM" else ["amount", "plane"]
        draw_redo_panel(self, first, SymmetrySettings, LookSettings)
