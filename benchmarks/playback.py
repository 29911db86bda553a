"""A frame of a morph, against a plain mesh of the same size with two shape keys"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import arbormorph.core as am

from .measuring import blender, report, seconds

if TYPE_CHECKING:
    from bpy.types import Object


def plain_like(morph: "Object") -> "Object":
    """A copy of its mesh with two keyed shape keys."""
    from arbormorph.scene.build import animation
    from arbormorph.scene.support import buffers, geometry

    plain = geometry.new_object("Plain", morph.data.copy())
    shapes = [buffers.get(key.points, "co", 3) for key in morph.data.shape_keys.key_blocks[:3]]
    plain.shape_key_clear()
    animation.add_shape_keys(plain, ((vertices, None) for vertices in shapes))
    for key in plain.data.shape_keys.key_blocks[1:]:
        for frame, key.value in ((0, 0.1), (49, 0.9)):
            key.keyframe_insert("value", frame=frame)
    return plain


def player(shown: "Object") -> Callable[[], object]:
    """Plays 48 frames of it, alone in a scene."""
    import bpy

    scene = bpy.data.scenes.new(shown.name)
    for part in (shown, *shown.children):
        scene.collection.objects.link(part)
    return lambda: [scene.frame_set(frame) for frame in range(1, 49)]


def run() -> None:
    blender()
    from arbormorph.core.meshing.meshes import animated_mesh
    from arbormorph.core.support.settings import LookSettings, ShotSettings
    from arbormorph.scene.build import morphs

    morph = am.morph(am.example_tree("acacia", 1, 0.8), am.example_tree("willow", 1, 0.85))
    tree_meshes = [animated_mesh(morph, LookSettings(leaves=count)) for count in (0, 10_000)]  # each end brings its own
    morph_objects = [morphs.add_morph("Morph", morph, dressed, ShotSettings()) for dressed in tree_meshes]
    bare, leafy, base = seconds(*map(player, (*morph_objects, plain_like(morph_objects[0]))), repeats=15)
    count = len(tree_meshes[1].leaves)
    report(f"{len(morph.pairs)} branches", bare / base, at_most=2, detail=f"{bare / 48 * 1e3:.2f} ms")
    report(f"with {count:,} leaves", leafy / base, detail=f"{leafy / 48 * 1e3:.2f} ms")
