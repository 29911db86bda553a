from pathlib import Path
from typing import Any

import bpy
from bpy import props

from ..core import formats
from ..scene import trees, undo
from .job import Action
from .saving import glob_property

UP_AXES = [
    ("AUTO", "Usual", "The custom of the file's format"),
    ("Y", "Y", "Y is up in the file"),
    ("Z", "Z", "Z is up in the file"),
]


class ARBORMORPH_OT_import_tree(Action, bpy.types.Operator):
    """Import tree skeletons as editable curves"""

    bl_idname = "arbormorph.import_tree"
    bl_label = "Import Tree"

    filepath: props.StringProperty(
        name="File", description="The file to import", subtype="FILE_PATH", options={"SKIP_SAVE"}
    )
    directory: props.StringProperty(subtype="DIR_PATH", options={"HIDDEN", "SKIP_SAVE"})
    files: props.CollectionProperty(type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})
    filter_glob: glob_property(formats.READABLE)
    up: props.EnumProperty(name="Up", description="The file's vertical axis", items=UP_AXES)

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.filepath or self.files:  # dropped onto the window
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def act(self, context: Any) -> None:
        names = [str(Path(self.directory) / file.name) for file in self.files if file.name] or [self.filepath]
        made = []
        for path in (Path(bpy.path.abspath(name)) for name in names):
            tree = formats.read_tree(path, None if self.up == "AUTO" else self.up)
            made.append(trees.add_curve_tree(path.stem, tree))
            self.warn(path.name, tree.notes)
        undo.select(made, made[-1])

    def draw(self, context: Any) -> None:
        self.layout.prop(self, "up")


class ARBORMORPH_FH_trees(bpy.types.FileHandler):
    bl_label = "Tree Skeleton"
    bl_import_operator = "arbormorph.import_tree"
    bl_file_extensions = ";".join(formats.READABLE)

    @classmethod
    def poll_drop(cls, context: Any) -> bool:
        return bool(context.area and context.area.type in {"VIEW_3D", "OUTLINER"})
