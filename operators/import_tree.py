from collections.abc import Generator
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy import props
from bpy.types import Context, Event, Object

from ..core import formats
from ..core.support.errors import ArbormorphError, naming
from ..core.trees.tree import Tree
from ..core.workflows.sources import Reading, read_files
from ..scene.build import curves
from ..scene.read import imported, mesh_files, titles
from ..scene.support import records, rollback
from . import rescale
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
_NOT_IN_METRES = (".asc", ".rsml")  # neurons and roots, in micrometres or pixels


class Importing(Job):
    """The base of operators that read one file or several."""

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

    @property
    def paths(self) -> list[Path]:
        names = [str(Path(self.directory) / file.name) for file in self.files if file.name] or [self.filepath]
        return [Path(bpy.path.abspath(name)) for name in names]

    @property
    def up_axis(self) -> str | None:
        return None if self.up == "AUTO" else self.up

    def add_curves(self, paths: list[Path], found: list[list[Tree]]) -> Generator[Progress, Any, list[list[Object]]]:
        """For each file, a curve for each of its trees."""
        made: list[list[Object]] = [[] for _ in paths]
        trees = [(index, tree) for index, own in enumerate(found) for tree in own]
        told: list[set[str]] = [set() for _ in paths]  # the trees of a plot share their notes
        shift = np.zeros(3)
        for done, (index, tree) in enumerate(trees, 1):
            if np.abs(tree.points[0] - shift).max() > _FAR * tree.extent:
                shift = tree.points[0]  # its neighbours in one survey keep their places beside it
            curve = curves.add_curve_tree(paths[index].stem, tree, tree.points[0] - shift)
            made[index].append(curve)
            if shift.any():
                curve.data[records.KEY]["shift"] = shift.tolist()
                tree = tree.noted("It lay far from the origin and was moved near; Export Skeleton moves it back.")
            self.warn(paths[index].name, [note for note in tree.notes if note not in told[index]])
            told[index].update(tree.notes)
            yield Progress(done / len(trees), "Adding trees", holds_scene=True)
        return made


class ARBORMORPH_OT_import_file(Importing, bpy.types.Operator):
    """Import trees of any format: a mesh file as it is, with its materials; a skeleton or a scan as editable curves"""

    bl_idname = "arbormorph.import_file"
    bl_label = "Import"

    fix_size: props.BoolProperty(
        name="Fix Size",
        description="Scale a tree that is far too large or too small by the power of ten that is likely meant",
        options={"SKIP_SAVE"},
    )

    def perform(self, context: Context) -> Steps:
        assets = [path for path in self.paths if formats.needs_blender(path)]
        skeletons = [path for path in self.paths if path not in assets]
        found = (yield from computed(read_files, skeletons, self.up_axis)) if skeletons else []
        made = yield from self.add_curves(skeletons, found)
        context.view_layer.update()
        for path, trees, own in zip(skeletons, found, made, strict=True):
            if path.suffix.lower() not in _NOT_IN_METRES and all(tree.soma is None for tree in trees):
                self.check_size(path, rescale.Import.of(own, is_asset=False))
        parts = yield from written("Opening files", map(self.add_asset, assets), len(assets))
        active = imported.main_part(parts[-1]) if parts else made[-1][-1]
        rollback.select(imported.with_ancestors([each for own in (*made, *parts) for each in own]), active)

    def add_asset(self, path: Path) -> list[Object]:
        """Import a mesh file, and return the parts that are drawn."""
        with naming(path):
            members = mesh_files.placed(mesh_files.import_objects(path, self.up_axis))
            parts = imported.drawn_parts(members)
            if not parts:
                raise ArbormorphError("it holds no mesh, curve or point cloud. Choose a tree's file.")
        for top in (each for each in members if not each.parent and not each.library):
            top[titles.FILE_NAME] = path.stem
        self.check_size(path, rescale.Import.of(members, is_asset=True))
        return parts

    def check_size(self, path: Path, source: rescale.Import) -> None:
        offer = source.offer()
        if offer and self.fix_size:
            offer.accept()
            self.report({"INFO"}, f'"{path.name}" was scaled by {offer.factor:g}, and is {offer.new_height} tall.')
        elif offer:
            rescale.doubtful.append(source)
            self.warn(path.name, [f"{offer.problem} Fix Size makes it {offer.new_height}."])

    def draw(self, context: Context) -> None:
        self.layout.prop(self, "up")
        self.layout.prop(self, "fix_size")


class ARBORMORPH_OT_import_tree(Importing, bpy.types.Operator):
    """Import trees as editable curves: skeletons, neurons, point clouds, or the skeleton of a mesh file"""

    bl_idname = "arbormorph.import_tree"
    bl_label = "Import Tree"

    def perform(self, context: Context) -> Steps:
        paths = self.paths
        sources = yield from written("Opening files", (_source_of(path, self.up_axis) for path in paths), len(paths))
        found = yield from computed(read_files, sources, self.up_axis)
        made = yield from self.add_curves(paths, found)
        rollback.select([curve for own in made for curve in own], made[-1][-1])

    def draw(self, context: Context) -> None:
        self.layout.prop(self, "up")


def _source_of(path: Path, up: str | None) -> Reading | Path:
    return mesh_files.capture_file(path, up) if formats.needs_blender(path) else path


class ARBORMORPH_FH_trees(bpy.types.FileHandler):
    bl_label = "Tree Skeleton"
    bl_import_operator = "arbormorph.import_file"
    bl_file_extensions = ";".join(
        extension for extension in formats.READABLE if extension not in (".txt", *formats.MESHES)
    )

    @classmethod
    def poll_drop(cls, context: Context) -> bool:
        return bool(context.area and context.area.type in {"VIEW_3D", "OUTLINER"})
