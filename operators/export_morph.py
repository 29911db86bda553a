from pathlib import Path

import bpy
from bpy.types import Context, Object

from ..core.engines import presets
from ..core.formats import EXCHANGE
from ..scene.output import exporting, subjects
from ..scene.read import selection
from .common import progress
from .common.job import Steps
from .common.properties import name_property
from .common.saving import Saving, glob_property

_ENGINES = (
    ("NONE", "None", "No preset: the extension sets the format", 0),
    ("UNREAL", "Unreal", "FBX in centimetres, with Pivot Painter 2's textures and UV map", 1),
    ("UNITY", "Unity", "FBX in metres, with wind in the vertex colours and the second UV map", 2),
    ("GODOT", "Godot", "A scene that sways, changes level and collides, beside a plain glTF file", 3),
    ("WEB", "Web", "A three.js module and a page, beside a plain glTF file", 4),
)


class ARBORMORPH_OT_export_morph(Saving, bpy.types.Operator):
    """Export the selected morphs and trees with leaves and animation, in one .glb, .fbx, .abc or .usdc"""

    bl_idname = "arbormorph.export_morph"
    bl_label = "Export Trees"
    extensions = EXCHANGE

    morph: name_property("Morph", "The morph to export; by default all that are selected")
    filter_glob: glob_property(extensions)
    engine: bpy.props.EnumProperty(
        name="Engine", description="Sets the format, axes, units and wind data", items=_ENGINES, options={"SKIP_SAVE"}
    )

    @property
    def preset(self) -> str:
        return "" if self.engine == "NONE" else self.engine.lower()

    def check(self, context: Context) -> bool:
        """In the file browser, the name follows the engine."""
        path, wanted = Path(self.filepath), presets.FORMATS.get(self.preset)
        if not wanted or path.suffix.lower() in wanted or path.suffix.lower() not in EXCHANGE:
            return False
        self.filepath = self.filepath.removesuffix(path.suffix) + wanted[0]
        return True

    def perform(self, context: Context) -> Steps:
        chosen = self._chosen(context)
        path = presets.path_for(Path(bpy.path.abspath(self.filepath)), self.preset) if self.preset else self.path
        yield progress.Progress(0, "Exporting", holds_scene=True)
        with progress.on_cursor():  # Blender's exporters cannot pause
            notes = exporting.export(chosen, path, self.preset)
        self.report({"INFO"}, f"Saved {path.name}")
        self.warn(subjects.whole_of(chosen[0]).name if len(chosen) == 1 else "", notes)

    def _chosen(self, context: Context) -> list[Object]:
        """Every selected object counts, a collision mesh too. An active object that is not selected stands alone."""
        objects = context.view_layer.objects
        selected = [each for each in objects.selected if subjects.has_trees(each)]
        if self.morph or not selected or (objects.active and not objects.active.select_get()):
            return [selection.object_named_or_active(self.morph)]
        return selected

    def draw(self, context: Context) -> None:
        self.layout.prop(self, "engine")
        for line in ("The extension sets the format:", ".glb  .gltf  .fbx  .abc  .usdc"):
            self.layout.label(text=line)
