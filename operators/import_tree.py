from pathlib import Path

import bpy
import numpy as np
from bpy import props
from bpy.types import Context, Event

from ..core import formats
from ..core.workflows.sources import Reading, read_files
from ..scene.build import curves
from ..scene.read import mesh_files
from ..scene.support import records, rollback
from .common.job import Job, Status, Steps, computed, written
from .common.progress import Progress
from .common.saving import glob_property

UP_AXES = [
    ("AUTO", "Usual", "The custom of the file's format", 0),
    ("Y", "Y", "Y is up in the file", 1),
    ("Z", "Z", "Z is up in the file", 2),
    ("-Y", "-Y", "Y is down in the file, as in many Gaussian splats and reconstructions from photos", 3),
]
_FAR = 50  # tree sizes from the origin, past which Blender's 32-bit positions start to show


class ARBORMORPH_OT_import_tree(Job, bpy.types.Operator):
    """Import trees as editable curves: skeletons, neurons, point clouds, or the skeleton of a mesh file"""

    bl_idname = "arbormorph.import_tree"
    bl_label = "Import Tree"

    filepath: props.StringProperty(
        name="File", description="The file to import", subtype="FILE_PATH", options={"SKIP_SAVE"}
    )
    directory: props.StringProperty(subtype="DIR_PATH", options={"HIDDEN", "SKIP_SAVE"})
    files: props.CollectionProperty(type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})
    filter_glob: glob_property((*formats.READABLE, *formats.MESHES))
    up: props.EnumProperty(name="Up", description="The file's vertical axis", items=UP_AXES)

    def invoke(self, context: Context, event: Event) -> Status:
        if self.filepath or self.files:  # dropped onto the window
            return super().invoke(context, event)
        return self.browse(context)

    def perform(self, context: Context) -> Steps:
        names = [str(Path(self.directory) / file.name) for file in self.files if file.name] or [self.filepath]
        paths, up = [Path(bpy.path.abspath(name)) for name in names], None if self.up == "AUTO" else self.up
        sources = yield from written("Opening files", (_source_of(path, up) for path in paths), len(paths))
        found = yield from computed(read_files, sources, up)
        trees = [(path, tree) for path, own in zip(paths, found, strict=True) for tree in own]
        made, shift = [], np.zeros(3)
        for path, tree in trees:
            if np.abs(tree.points[0] - shift).max() > _FAR * tree.extent:
                shift = tree.points[0]  # its neighbours in one survey keep their places beside it
            made.append(curves.add_curve_tree(path.stem, tree, tree.points[0] - shift))
            if shift.any():
                made[-1].data[records.KEY]["shift"] = shift.tolist()
                tree = tree.noted("It lay far from the origin and was moved near; Export Tree moves it back.")
            self.warn(path.name, tree.notes)
            yield Progress(len(made) / len(trees), "Adding trees", holds_scene=True)
        rollback.select(made, made[-1])

    def draw(self, context: Context) -> None:
        self.layout.prop(self, "up")


def _source_of(path: Path, up: str | None) -> Reading | Path:
    return mesh_files.capture_file(path, up) if formats.needs_blender(path) else path


class ARBORMORPH_FH_trees(bpy.types.FileHandler):
    bl_label = "Tree Skeleton"
    bl_import_operator = "arbormorph.import_tree"
    bl_file_extensions = ";".join(
        extension for extension in formats.READABLE if extension not in (".txt", *formats.MESHES)
    )

    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return bool(context.area and context.area.type in {"VIEW_3D", "OUTLINER"})
