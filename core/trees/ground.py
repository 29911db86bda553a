"""The ground that a tree stands on. Its root may lie below that, as artists sink a trunk to hide its end."""

from dataclasses import replace

from ..support.arrays import Floats
from .tree import Tree

# These are fractions of the tree's height.
_DEEPEST = 0.2  # an origin further above the root is not the ground
_HOVER = 0.01  # nor is one further below the lowest point
_LEVEL = 1e-4  # a depth less than this is rounding


def on_its_ground(tree: Tree, origin: Floats | None) -> Tree:
    """The tree, knowing its ground: the height of the (3,) `origin` if that is near the root, and else the root's."""
    if origin is None or tree.lies_flat:
        return tree
    heights = [tree.points[:, 2], *(patch.bound.mesh.vertices[:, 2] for patch in tree.skin.patches)]
    lowest = min(each.min() for each in heights)
    height = max(each.max() for each in heights) - lowest
    depth = float(origin[2] - tree.points[0, 2])
    if origin[2] < lowest - _HOVER * height or not _LEVEL * height < abs(depth) < _DEEPEST * height:
        return tree
    return replace(tree, skin=replace(tree.skin, depth=depth))


def ground_point(tree: Tree) -> Floats:
    """(3,): the point on the ground that is plumb with the root."""
    return tree.points[0] + (0, 0, tree.skin.depth)
