"""What the add-on registers with Blender."""

import atexit
from contextlib import suppress
from pathlib import Path

import bpy

from . import operators, panels
from .core.support import homes
from .core.workflows import remembered
from .operators.common import engine, progress, wheels
from .scene.build import sliders, species, surface_nodes

_CLASSES = (*operators.CLASSES, *panels.CLASSES)
_HANDLERS = (
    (bpy.app.handlers.frame_change_post, sliders.follow_animation),
    (bpy.app.handlers.frame_change_pre, surface_nodes.restore_drivers),
    (bpy.app.handlers.depsgraph_update_pre, surface_nodes.restore_drivers),
)


def register() -> None:
    with suppress(ValueError):  # raised unless it is installed as an extension; Blender removes this folder with it
        homes.preferred = Path(bpy.utils.extension_path_user(__package__))
    wheels.protect()
    for each in _CLASSES:
        bpy.utils.register_class(each)
    panels.register()
    for handlers, handler in _HANDLERS:
        handlers.append(handler)
    # As a Python module, bpy 4.5 hangs at exit while anything is still registered.
    if not bpy.app.binary_path:
        atexit.register(unregister)


def unregister() -> None:
    atexit.unregister(unregister)
    if not _CLASSES[0].is_registered:
        return
    progress.cancel_all()
    engine.stop()
    for handlers, handler in _HANDLERS:
        handlers.remove(handler)
    sliders.forget()
    species.forget()
    remembered.forget()
    panels.unregister()
    for each in reversed(_CLASSES):
        bpy.utils.unregister_class(each)
