from contextlib import nullcontext
from dataclasses import replace

import bpy
from bpy import props
from bpy.types import Context

from ..core import formats
from ..core.support.files import check_output, unnamed
from ..scene.read import reading, selection
from ..scene.read.members import Surroundings
from ..scene.support import records
from .common.job import Steps, computed
from .common.properties import name_property
from .common.saving import Saving, glob_property
from .import_tree import UP_AXES


class ARBORMORPH_OT_export_tree(Saving, bpy.types.Operator):
    """Export the active tree's skeleton to .swc or .txtskl, and each other selected one's to a file beside it"""

    bl_idname = "arbormorph.export_tree"
    bl_label = "Export Skeleton"
    extensions = formats.WRITABLE

    tree: name_property("Tree", "The tree to export; by default each selected one")
    filter_glob: glob_property(formats.WRITABLE)
    up: props.EnumProperty(name="Up", description="The file's vertical axis", items=UP_AXES)

    def perform(self, context: Context) -> Steps:
        sources = selection.named_or_selected(self.tree)
        names = [source.name for source in sources]
        paths = self.paths_for(names)
        namings = {path: nullcontext if path == self.path else unnamed for path in paths}
        for path, naming in namings.items():
            with naming():
                check_output(path)
        shifts = [records.shift_of(source) for source in sources]
        surroundings = Surroundings()
        readings = [reading.capture(source, surroundings=surroundings) for source in sources]
        trees = []
        for each in readings:  # all are read before any is written, so that a failure or Esc leaves no file
            trees.append((yield from computed(each)))
        up = None if self.up == "AUTO" else self.up
        for name, path, tree, shift in zip(names, paths, trees, shifts, strict=True):
            with namings[path]():
                formats.write_tree(replace(tree, points=tree.points + shift), path, up)
            self.warn(name, tree.notes)
        if len(paths) > 1:
            self.report({"INFO"}, f"Saved {len(paths)} files: {paths[-1].name} and the others beside it")

    def draw(self, context: Context) -> None:
        self.layout.prop(self, "up")
