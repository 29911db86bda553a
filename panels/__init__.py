"""The sidebar, the menu entries, and the settings that they show."""

import bpy
from bpy.types import Context, Menu

from ..operators.common.properties import OVERRIDABLE
from . import dressing, export, forest, life, lods, morph, reading, settings, species, start, tasks, variations, wind

# From the top, and each parent before its panels.
_SIDEBAR = (start, tasks, variations, species, forest, morph, wind, life, dressing, reading, export, lods)
CLASSES = (*settings.CLASSES, *(panel for module in _SIDEBAR for panel in module.CLASSES))


def _import_entry(menu: Menu, context: Context) -> None:
    menu.layout.operator("arbormorph.import_file", text="Tree (meshes, skeletons, scans)")


def _export_entry(menu: Menu, context: Context) -> None:
    menu.layout.operator("arbormorph.export_tree", text="Tree Skeleton (.swc, .txtskl)")
    menu.layout.operator("arbormorph.export_morph", text="Trees (.glb, .fbx, .abc, .usdc)")


def _add_entry(menu: Menu, context: Context) -> None:
    menu.layout.operator("arbormorph.add_examples", text="Example Trees", icon="OUTLINER_OB_CURVES").dressed = True


_ENTRIES = {
    "TOPBAR_MT_file_import": _import_entry,
    "TOPBAR_MT_file_export": _export_entry,
    "VIEW3D_MT_curve_add": _add_entry,
}


def register() -> None:
    bpy.types.Scene.arbormorph = bpy.props.PointerProperty(type=settings.ARBORMORPH_PG_scene)
    bpy.types.Object.arbormorph = bpy.props.PointerProperty(type=settings.ARBORMORPH_PG_object, **OVERRIDABLE)
    for menu, entry in _ENTRIES.items():
        getattr(bpy.types, menu).append(entry)


def unregister() -> None:
    for menu, entry in _ENTRIES.items():
        getattr(bpy.types, menu).remove(entry)
    del bpy.types.Scene.arbormorph, bpy.types.Object.arbormorph
