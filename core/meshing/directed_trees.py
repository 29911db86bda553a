"""Still trees whose added leaves keep to the shapes that direct them."""

from dataclasses import replace

from ..directing.foliage import clear_leaves
from ..directing.shapes import Shapes
from .tree_mesh import TreeMesh


def without_stray_leaves(dressed: TreeMesh, shapes: Shapes | None) -> TreeMesh:
    if shapes is None or not shapes.meshes:
        return dressed
    kept = {shape: clear_leaves(anchors[0], dressed.origin, shapes.meshes) for shape, anchors in dressed.leaves.items()}
    return replace(dressed, leaves={shape: [anchors] for shape, anchors in kept.items() if len(anchors)})
