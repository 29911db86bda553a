import bpy
from bpy.types import Context

from ..core.support.files import check_output, write_bytes
from ..scene.build import species
from .common.job import Steps, computed
from .common.properties import name_property
from .common.saving import Saving, glob_property


class ARBORMORPH_OT_save_species(Saving, bpy.types.Operator):
    """Save the active species as an .npz file, for other scenes and the command line"""

    bl_idname = "arbormorph.save_species"
    bl_label = "Save Species"
    extensions = (".npz",)

    species: name_property("Species", "The species; by default the active one")
    filter_glob: glob_property(extensions)

    def perform(self, context: Context) -> Steps:
        from ..core.species.model_file import model_bytes

        chosen = species.named_or_current(self.species)
        check_output(self.path)
        model, deleted = species.portable_model_of(chosen)
        content = yield from computed(model_bytes, model)
        write_bytes(self.path, content)
        self.warn("", [f'The material "{name}" was deleted, so its faces were saved with none.' for name in deleted])

    def draw(self, context: Context) -> None:
        pass
