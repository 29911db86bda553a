"""The base of operators that write a file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
from bpy import props
from bpy.types import Context, Event

from ...core.support.labels import file_stems
from .job import Job, Status


class Saving(Job):
    """Opens the file browser on a name made from the active object's. `extensions` starts with the default."""

    bl_options = {"REGISTER"}
    extensions: tuple[str, ...]

    filepath: props.StringProperty(
        name="File", description="The file to write; its extension sets the format", subtype="FILE_PATH"
    )
    check_existing: props.BoolProperty(default=True, options={"HIDDEN"})

    def invoke(self, context: Context, event: Event) -> Status:
        stem = bpy.path.clean_name(context.active_object.name) if context.active_object else "trees"
        self.filepath = str(Path(self.filepath or bpy.data.filepath).parent / (stem + self.extensions[0]))
        return self.browse(context)

    @property
    def path(self) -> Path:
        path = Path(bpy.path.abspath(self.filepath))
        return path if path.suffix or path.is_dir() else path.with_suffix(self.extensions[0])

    def paths_for(self, names: Sequence[str]) -> list[Path]:
        """The chosen file for the last name, which is the active tree's; for the others, files that end in theirs."""
        path = self.path
        return [*(path.with_stem(f"{path.stem}_{stem}") for stem in file_stems(names[:-1])), path]


def glob_property(extensions: tuple[str, ...]) -> Any:
    return props.StringProperty(default=";".join(f"*{end}" for end in extensions), options={"HIDDEN"})
