"""Blender's own add-ons, which a user can turn off. Turning them on again is left to the user."""

import bpy

from ...core.formats import USD
from ...core.support.errors import ArbormorphError

_GLTF = "gltf", "glTF 2.0 format"
_BY_EXTENSION = {".glb": _GLTF, ".gltf": _GLTF, ".fbx": ("fbx", "FBX format")}


def _disabled(title: str, purpose: str) -> ArbormorphError:
    return ArbormorphError(
        f'{purpose} needs Blender\'s add-on "{title}", which is disabled. Enable it in Edit > Preferences > Add-ons.'
    )


def require_format(extension: str, operators: object) -> None:
    """`operators` is `bpy.ops.import_scene` or `bpy.ops.export_scene`."""
    if extension in USD and not bpy.app.build_options.usd:
        raise ArbormorphError("this Blender was built without USD. Use the one from blender.org, or another format.")
    if extension in _BY_EXTENSION:
        operator, title = _BY_EXTENSION[extension]
        if operator not in dir(operators):
            raise _disabled(title, f"a {extension} file")


def require_cycles(scene: bpy.types.Scene) -> None:
    if not hasattr(scene, "cycles"):
        raise _disabled("Cycles Render Engine", "a picture")
