"""Pairs of real trees, with every kind against every other, and their morphs in an empty scene."""

from pathlib import Path
from typing import TYPE_CHECKING

from .measuring import DATA

if TYPE_CHECKING:
    from bpy.types import Collection, Object

FRAMES = 49
# Leaf cards, branch cards, lumps, tiers, palms, cacti, bare welded wood, loose tubes, and Sapling's curves.
PAIRS = (
    ("ez_oak_1", "ez_pine"), ("ez_aspen", "ez_oak_2"), ("ez_oak_3", "ez_oak_4"), ("ez_bush", "ez_aspen"),
    ("gazebo_oak", "ez_oak_1"), ("psx_birch", "forest_med_1"), ("forest_med_2", "forest_tall_1"),
    ("gazebo_oak", "town_tree"), ("kenney_oak", "ez_aspen"), ("ez_pine", "PineTree_1"), ("Willow_1", "gazebo_oak"),
    ("BirchTree_Autumn_1", "PineTree_1"), ("CommonTree_1", "Willow_1"), ("kenney_oak", "kenney_pine"),
    ("CommonTree_2", "BirchTree_Snow_2"), ("kaykit_pine", "PineTree_Autumn_2"), ("CommonTree_1", "CommonTree_Autumn_1"),
    ("kenney_palm", "kaykit_pine"), ("PalmTree_1", "PalmTree_2"), ("PalmTree_2", "ez_oak_1"),
    ("PalmTree_1", "CommonTree_2"), ("Cactus_1", "Cactus_2"), ("Cactus_2", "CommonTree_Dead_4"),
    ("CommonTree_Dead_1", "Willow_Dead_2"), ("BirchTree_Dead_1", "CommonTree_Dead_Snow_1"),
    ("Willow_Dead_1", "kaykit_dead"), ("CommonTree_Dead_3", "ez_oak_1"), ("CommonTree_Snow_1", "BirchTree_Dead_2"),
    ("picea_tubes", "CommonTree_Dead_5"), ("Maple", "Pine"), ("Birch", "ez_oak_1"), ("CommonTree_1", "Aspen"),
)  # fmt: skip


def path_of(name: str) -> Path | None:
    """None for one of Sapling's trees."""
    found = (path for folder in ("assets", "pack", "meshes") for path in (DATA / folder).glob(f"{name}.*"))
    return next((path for path in found if path.suffix != ".mtl"), None)


def added(name: str, path: Path | None) -> "Collection":
    """The objects of a file, or Sapling's tree of that name, on the world's origin."""
    import bpy
    from arbormorph.scene.read import mesh_files
    from arbormorph.scene.support import geometry

    home = geometry.new_collection(f"{name} Tree")
    if path:
        parts = mesh_files.import_objects(path)
    else:
        with bpy.data.libraries.load(str(DATA / "blend" / "sapling_species.blend")) as (_, wanted):
            wanted.objects = [name]
        parts = wanted.objects
        parts[0].location = (0, 0, 0)
    for part in parts:
        home.objects.link(part)
    bpy.context.view_layer.update()
    return home


def morph_between(source: "Collection", target: "Collection") -> "Object":
    """It stays in place, and is all that the scene renders."""
    import bpy

    bpy.ops.arbormorph.morph(source=source.name, target=target.name, in_place=True, frame_end=FRAMES)
    morph = bpy.context.active_object
    for each in (*source.objects, *target.objects):
        each.hide_render = True
    return morph
