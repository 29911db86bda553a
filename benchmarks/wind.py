"""A frame of wind, against Blender's Armature modifier on the same mesh; and the memory of a forest in wind"""

from typing import TYPE_CHECKING

import arbormorph.core as am

from .measuring import DATA, blender, grown, in_new_process, report, seconds
from .playback import player

if TYPE_CHECKING:
    from bpy.types import Object

_FOREST = """
import sys, bpy
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
def resident():
    return int(open('/proc/self/status').read().split('VmRSS:')[1].split()[0])
for frame in range(1, 6):
    bpy.context.scene.frame_set(frame)
print(resident())
"""


def frame_against_armature(label: str, source: "Object") -> None:
    import bpy

    bpy.ops.arbormorph.wind(tree=source.name, loop=48)
    blown = bpy.context.active_object
    bpy.ops.arbormorph.rig(tree=blown.name)
    wind, armature = seconds(player(blown), player(bpy.context.active_object.parent))
    detail = f"{wind / 48 * 1e3:.2f} ms"
    report(f"{label}, {len(blown.data.vertices):,} vertices", wind / armature, at_most=2, detail=detail)


def frames() -> None:
    from arbormorph.core.meshing.meshes import static_mesh
    from arbormorph.core.support.settings import LookSettings
    from arbormorph.scene.build import tree_objects
    from arbormorph.scene.read import mesh_files

    for branches, leaves in ((300, 0), (1000, 0), (5000, 0), (1000, 20_000)):
        home, tree = blender().context.collection, grown(branches)
        made = tree_objects.add_whole("Oak", static_mesh(tree, LookSettings(leaves=leaves)), home)
        frame_against_armature(f"{len(tree):,} branches" + (" with leaves" if leaves else ""), made)
    for path in (DATA / "assets" / f"{name}.glb" for name in ("ez_oak_1", "ez_pine", "kenney_oak")):
        if path.exists():
            blender()
            meshes = [each for each in mesh_files.import_objects(path) if each.type == "MESH"]
            frame_against_armature(path.stem, meshes[0])


def forest_memory() -> None:
    """What each file adds to a Blender that has no add-on, once it has played a few frames."""
    import tempfile

    from arbormorph.scene.build.curves import add_curve_tree
    from arbormorph.scene.support import rollback

    bpy = blender()
    with tempfile.TemporaryDirectory() as folder:

        def kilobytes() -> int:
            bpy.ops.wm.save_as_mainfile(filepath=f"{folder}/forest.blend", copy=True)
            return int(in_new_process(_FOREST, f"{folder}/forest.blend").printed.split()[-1])

        empty = kilobytes()
        examples = [add_curve_tree("Oak", am.example_tree("oak", seed)) for seed in range(3)]
        rollback.select(examples, examples[0])
        bpy.ops.arbormorph.fit()
        bpy.ops.mesh.primitive_plane_add(size=1000)
        bpy.ops.arbormorph.scatter(count=10_000, leaves=2000)
        bpy.data.batch_remove([*examples, bpy.data.objects[bpy.context.scene.arbormorph.last_species]])
        still = kilobytes() - empty
        bpy.ops.arbormorph.wind()
        blown = kilobytes() - empty
    report("memory of 10,000 trees in wind, against still", blown / still, at_most=2, detail=f"{blown / 1024:.0f} MB")


def run() -> None:
    blender()
    frames()
    forest_memory()
