"""What the add-on registers with Blender."""

import atexit

import bpy

from . import operators, panels
from .operators import job

_CLASSES = (*operators.CLASSES, *panels.CLASSES)


def register() -> None:
    for each in _CLASSES:
        bpy.utils.register_class(each)
    panels.register()
    # As a Python module, bpy 4.5 hangs at exit while anything is still registered.
    if not bpy.app.binary_path:
        atexit.register(unregister)


def unregister() -> None:
    atexit.unregister(unregister)
    job.cancel_all()
    panels.unregister()
    for each in reversed(_CLASSES):
        if each.is_registered:
            bpy.utils.unregister_class(each)
