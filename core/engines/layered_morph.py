"""A morph's surface for formats that can neither hide a face nor mix two materials.

A hidden face collapses inside the tree. A face that two trees share is written once for each material: the old copy
narrows as the new one widens, and having the same tessellation, they cross along a clean line.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kernels.anchors import CANOPY, LEAF
from ..support.arrays import Bools, Floats, Ints, evenly_mixed, sum_by
from ..surfaces import visibility
from ..surfaces.visibility import END_WIDTH
from ..trees.mesh import Layer, Mesh, join_meshes

_CLIMB = 2.0  # the time that the line takes from the foot to the tips, over what is left of the blend
_NARROWING = 0.15  # of the radius, for each unit by which the line has passed a place
_FOLDING = 3.0  # the same for a leaf, which cannot hide inside another


class Layered(NamedTuple):
    """The old vertices come first.

    Attributes:
        mesh: Its blend layer is 0 or 1 on every face.
        sources: (vertices,), the old vertex of each.
        shapes: For each key, as the morph looks between its trees.
        ends: By key, for those at which a tree's own surface shows: the offsets that change to it.
    """

    mesh: Mesh
    sources: Ints
    shapes: list[Floats]
    ends: dict[int, Floats]


def passed(blends: Floats, heights: Floats) -> Floats:
    """Positive where the line between the two materials has gone by. `heights` are as `heights_on` gives them."""
    return blends * (1 + _CLIMB) - _CLIMB * heights - 0.5


def heights_on(mesh: Mesh) -> Floats:
    """For each vertex, from 0 where the material changes first to 1: along the wood, up a canopy, and leaf by leaf."""
    if not all(name in mesh.layers for name in ("root_distance", "part_kind", "leaf_id")):
        return np.full(len(mesh.vertices), 0.5)
    distances = mesh.layers["root_distance"].values
    kinds = mesh.layers["part_kind"].values
    leaves = mesh.layers["leaf_id"].values
    heights = distances / max(distances.max(), 1e-30)
    if (kinds == CANOPY).any():
        levels = mesh.vertices[kinds == CANOPY, 2]
        heights[kinds == CANOPY] = (levels - levels.min()) / max(np.ptp(levels), 1e-30)
    return np.where(kinds == LEAF, evenly_mixed(leaves.max() + 2)[leaves], heights)


def layered(mesh: Mesh, shapes: Sequence[Floats], times: Floats, suffix: str, is_plain: Bools) -> Layered:
    """`shapes` are the mesh's at the `times`. `is_plain` marks the materials that blend one with itself."""
    count = len(mesh.vertices)
    sides = mesh.layers[visibility.SIDES].values if visibility.SIDES in mesh.layers else np.zeros(len(mesh), np.int8)
    is_leaf = mesh.layers["part_kind"].values == LEAF
    is_shared = (sides == visibility.BOTH) & ~(is_plain[mesh.face_materials] & is_leaf[mesh.first_vertices])
    second, doubled = mesh.take(is_shared)
    sources = np.append(np.arange(count), doubled)
    whole = join_meshes([mesh, second]) if len(second) else mesh
    whole = replace(
        whole, materials=mesh.materials, face_materials=np.append(mesh.face_materials, second.face_materials)
    )
    is_second = np.arange(len(sources)) >= count
    is_second[mesh.corners[(sides == visibility.SECOND)[mesh.corner_faces]]] = True
    is_doubled = np.isin(sources, doubled)
    groups = np.unique(mesh.layers[visibility.COLLAPSE_GROUP].values, return_inverse=True)[1]
    start, end = (
        _on_vertices(mesh, mesh.layers[name].values)[sources]
        for name in (visibility.SHOWN_FROM, visibility.HIDDEN_FROM)
    )
    is_always = start == end
    is_at_a_tree = ~is_always & (end - start < 3 * END_WIDTH)
    heights = heights_on(replace(mesh, vertices=shapes[len(shapes) // 2]))[sources]
    rates = np.where(is_leaf[sources], _FOLDING, _NARROWING) * np.where(is_second, -1, 1) * is_doubled

    keys = []
    ends = {}
    for key, (shape, time) in enumerate(zip(shapes, times.tolist(), strict=True)):
        centres = (sum_by(groups, shape, groups.max() + 1) / np.bincount(groups)[:, None])[groups[sources]]
        spokes = shape[sources] - centres
        scales = np.ones(len(sources))
        if is_doubled.any():
            blends = visibility.blends_at(mesh.layers[visibility.BLEND_RANGE].values, time)[sources]
            scales = (1 - rates * passed(blends, heights)).clip(0, 1)
        is_near = is_always | ((start < time + 2 * END_WIDTH) & (time - 2 * END_WIDTH < end) & ~is_at_a_tree)
        is_shown = is_always | ((start <= time) & (time < end))
        keys.append((centres + (scales * is_near)[:, None] * spokes).astype(np.float32))
        if (is_shown & is_at_a_tree).any():
            ends[key] = (scales * (is_shown.astype(float) - is_near))[:, None] * spokes
    # No triangle may be collapsed at rest, and each of those between the trees has an area in some key.
    basis = np.where(
        is_at_a_tree[:, None] | ~is_doubled[:, None], mesh.vertices[sources], np.mean(shapes, axis=0)[sources]
    )
    layers = {name: layer for name, layer in whole.layers.items() if name not in visibility.LAYERS}
    layers[visibility.blend_layer(suffix)] = Layer("POINT", "FLOAT", is_second.astype(np.float32))
    return Layered(replace(whole, vertices=basis, layers=layers), sources, keys, ends)


def _on_vertices(mesh: Mesh, values: Floats) -> Floats:
    """Each vertex takes the value of one of its faces."""
    result = np.zeros(len(mesh.vertices))
    result[mesh.corners] = values[mesh.corner_faces]
    return result
