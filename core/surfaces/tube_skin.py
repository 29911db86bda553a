"""Tubes as a skin, for a tree that has none and morphs into another bark."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..kernels.anchors import WOOD
from ..reconstruction.foliage import Islands
from ..reconstruction.surface import PIECE
from ..support.arrays import Array, Floats, offsets_of
from ..support.settings import SurfaceSettings
from ..trees.mesh import Layer, Material, Mesh
from ..trees.tree import Tree
from . import bark
from .binding import bind
from .skinning import point_layer
from .tubes import Tubes, frames_of, tubes_for

DEFAULT_BARK = Material("Arbormorph Bark")


def tube_mesh(
    tubes: Tubes, vertices: Floats, uvs: Floats | None, attributes: Mapping[str, Array], material: Material | None
) -> Mesh:
    sizes = np.concatenate([np.full(len(block), block.shape[1]) for block in tubes.faces])
    layers = {name: point_layer(values) for name, values in attributes.items()}
    if uvs is not None:
        layers["UVMap"] = Layer("CORNER", "FLOAT2", uvs.astype(np.float32))
    corners, first = np.concatenate([block.ravel() for block in tubes.faces]), np.zeros(len(sizes), np.int64)
    return Mesh(vertices, corners, offsets_of(sizes), first, (material or DEFAULT_BARK,), layers, "UVMap")


def in_tubes(tree: Tree, look: SurfaceSettings) -> Tree:
    """The tree with tubes added to its skin."""
    tubes = tubes_for([tree], look.sides, look.triangles)
    vertices = tubes.vertices(tree.points, bark.flared(tree, look.flare), *frames_of([tree]))
    mesh = tube_mesh(tubes, vertices, bark.uvs_and_attributes(tubes, [tree], np.zeros(1))[0], {}, tree.skin.bark)
    places, kinds = np.arange(len(vertices), dtype=np.int64), np.full(len(tree), WOOD, np.int64)
    pieces = Islands(mesh, tree.owners[tubes.vertex_points], places, kinds, None)
    return tree.wearing([bind(replace(tree, attributes={PIECE: tree.owners}), pieces), *tree.skin.patches])


def dressed_alike(trees: Iterable[Tree], look: SurfaceSettings) -> list[Tree]:
    """For a morph: where one surface must give way to another, the trees that have no wood of their own get tubes."""
    trees = list(trees)
    barks = {tree.skin.bark.name for tree in trees if tree.skin.bark} - {DEFAULT_BARK.name}
    if len(barks) < 2 and not any(tree.skin.has_wood for tree in trees):
        return trees
    return [tree if tree.skin.has_wood else in_tubes(tree, look) for tree in trees]
