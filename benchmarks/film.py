"""A tree of 1.1 million triangles, against Blender's own import and Decimate"""

from pathlib import Path

import numpy as np

from .measuring import blender, grown

_BRANCHES, _LEAVES = 14_000, 100_000


def write_tree(path: Path, size: float, seed: int) -> None:
    """Loose tubes and leaves of two materials, with nothing of ours on them. At `size` 1, 1.1 million triangles."""
    from arbormorph.core.surfaces.leaf_placement import leafy_spans, place_leaves
    from arbormorph.core.surfaces.leaves import default_leaf, frame_points, realize
    from arbormorph.core.surfaces.tubes import frames_of, tubes_for
    from arbormorph.scene.support import geometry

    bpy = blender()
    tree = grown(int(size * _BRANCHES), seed=seed)
    tubes = tubes_for([tree], 40)
    leaves = place_leaves(tree, "", float(leafy_spans(tree) @ tree.lengths) / (size * _LEAVES), 0.1)
    foliage, (corners,) = realize(default_leaf(), frame_points(leaves), {})
    parts = {
        "Bark": (tubes.vertices(tree.points, tree.radii, *frames_of([tree])), tubes.faces),
        "Leaves": (corners, [foliage.triangles]),
    }
    for name, (vertices, faces) in parts.items():
        mesh = geometry.new_mesh(name, vertices, faces, vertices[np.concatenate([each.ravel() for each in faces]), :2])
        geometry.paint(mesh, [bpy.data.materials.new(name)])
        geometry.new_object(name, mesh)
        print(name, len(mesh.loop_triangles), len(tree), len(leaves))
    bpy.ops.export_scene.gltf(filepath=str(path))
