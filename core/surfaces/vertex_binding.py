"""Where on its tree each vertex of a result lies. It is kept in attributes, which no transform or edit spoils."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..kernels.anchors import CANOPY, LEAF, ROOT, WOOD
from ..support.arrays import Array, Bools, Floats, Ints, best_of_each, lerp_at, norm
from ..trees.lines import fullest_poses
from ..trees.mesh import Layer, Mesh
from ..trees.skin import FOLIAGE, along_leaves
from ..trees.tree import Tree

# The attribute of each field of `Binding`, and its value where a mesh lacks it, as bare tubes lack the last three.
ATTRIBUTES = {"branch_id": 0, "along": 0.0, "root_distance": 0.0, "leaf_id": -1, "leaf_along": 0.0, "part_kind": WOOD}
_INTERPOLATED = ("along", "root_distance", "radius")  # the other attributes are constant on a branch
_UNBORN = 1e-7  # of the longest branch: a shorter one does not exist yet


class Binding(NamedTuple):
    """Each vertex's place on its tree. All arrays are (vertices,).

    Attributes:
        branch_ids: The branch that carries it.
        along: The fraction of that branch's length at which it, or its leaf's stalk, lies.
        root_distances: The path length from the root to there.
        leaf_ids: Its leaf or its lump of canopy, and -1 on wood.
        leaf_along: From 0 at its leaf's stalk to 1 at the far end.
        kinds: 0 for wood, 1 for a canopy, 2 for a leaf, and 3 for a root.
    """

    branch_ids: Ints
    along: Floats
    root_distances: Floats
    leaf_ids: Ints
    leaf_along: Floats
    kinds: Ints


def is_foliage(binding: Binding) -> Bools:
    return (binding.kinds != WOOD) & (binding.kinds != ROOT)


def binding_of(attributes: Mapping[str, Array], count: int) -> Binding:
    """From the attributes of `count` vertices."""
    return Binding._make(attributes.get(name, np.full(count, default)) for name, default in ATTRIBUTES.items())


def binding_on(mesh: Mesh) -> Binding:
    return binding_of({name: layer.values for name, layer in mesh.layers.items()}, len(mesh.vertices))


def attributes_of(binding: Binding) -> dict[str, Array]:
    return dict(zip(ATTRIBUTES, binding, strict=True)) | {FOLIAGE: is_foliage(binding).astype(np.float32)}


def with_attributes(mesh: Mesh, attributes: Mapping[str, Array]) -> Mesh:
    """With these numbers or vectors on its vertices, in Blender's 32 bits."""
    layers = {}
    for name, values in attributes.items():
        kind = "INT" if values.dtype.kind != "f" else "FLOAT_VECTOR" if values.ndim == 2 else "FLOAT"
        layers[name] = Layer("POINT", kind, _in_32_bits(values))
    return mesh.with_layers(layers)


def with_full_binding(mesh: Mesh) -> Mesh:
    """With every attribute of the binding, as it needs before it is joined to foliage."""
    return with_attributes(mesh, attributes_of(binding_on(mesh)))


def branch_indices(ids: Ints, wanted: Ints) -> Ints:
    """The index in `ids` of each of the `wanted` ones."""
    order = np.argsort(ids, kind="stable")
    return order[np.searchsorted(ids[order], wanted).clip(max=len(ids) - 1)]


def branch_ids_of(tree: Tree) -> Ints:
    """(branches,): a species' own numbers, or else the indices."""
    return tree.attributes.get("id", tree.owners)[tree.offsets[:-1]].astype(np.int64)


def point_attributes(poses: Sequence[Tree], times: Floats, key: int | None = None) -> dict[str, Array]:
    """The attributes at each point of a skeleton. They are fixed through a morph, so that no shading swims.

    Branches are measured in the pose `key`, or else each where it is longest.
    """
    first = poses[0]
    owners = first.owners
    lengths = np.array([pose.lengths for pose in poses])
    keys = fullest_poses(lengths) if key is None else np.full(len(first), key)
    along, radii, distances = np.empty((3, len(owners)))
    for each in np.unique(keys):
        pose = poses[each]
        points = (keys == each)[owners]
        along[points] = pose.fractions[points]
        radii[points] = pose.radii[points]
        distances[points] = pose.start_distances[owners[points]] + along[points] * pose.lengths[owners[points]]
    exists = lengths > _UNBORN * lengths.max()
    attributes = {
        "branch_id": branch_ids_of(first)[owners],
        "level": first.depths[owners] + 1,
        "along": along,
        "root_distance": distances,
        "radius": radii,
        "pivot": (first.starts - first.points[0]).take(owners, axis=0),
        "birth": times[np.maximum(exists.argmax(axis=0) - 1, 0)][owners],
    }
    if len(poses) > 1:
        attributes["pivot_end"] = (poses[-1].starts - first.points[0]).take(owners, axis=0)
    return attributes


def sampled(attributes: Mapping[str, Array], index: Ints, weight: Floats) -> dict[str, Array]:
    """Their values between the rows `index` and the next."""
    return {
        name: lerp_at(values, index, weight) if name in _INTERPOLATED else values.take(index, axis=0)
        for name, values in attributes.items()
    }


def taken(attributes: Mapping[str, Array], rows: Ints) -> dict[str, Array]:
    """Those rows of each, in 32 bits."""
    return {name: _in_32_bits(values).take(rows, axis=0) for name, values in attributes.items()}


def _in_32_bits(values: Array) -> Array:
    return values.astype(np.float32 if values.dtype.kind == "f" else np.int32, copy=False)


def with_unbound_foliage(binding: Binding, unbound: Bools, points: Floats, edges: Ints) -> Binding:
    """Make a leaf of each connected component of the `unbound` vertices, and attach it to the nearest wood.

    That is for geometry which an artist has joined in, and for foliage that was stored without leaf ids.
    """
    from scipy.spatial import cKDTree

    from ..reconstruction.surface import places_of
    from ..trees.graphs import components

    vertices = np.flatnonzero(unbound)
    welded = places_of(points)
    islands = components(welded[edges[unbound[edges].all(axis=1)]], len(points))
    leaves = np.unique(islands[welded[vertices]], return_inverse=True)[1]
    wood = np.flatnonzero(~unbound & ~is_foliage(binding))
    wood = wood if len(wood) else norm(points).argmin(keepdims=True)  # a bush of cards has only a foot
    distances, nearest = cKDTree(points[wood]).query(points[vertices])
    has_place = binding.root_distances[vertices] > 0
    sources = np.where(has_place, vertices, wood[nearest[best_of_each(leaves, distances)]][leaves])
    result = Binding._make(values.copy() for values in binding)
    for values in (result.branch_ids, result.along, result.root_distances):
        values[vertices] = values[sources]
    result.leaf_ids[vertices] = binding.leaf_ids.max() + 1 + leaves
    result.leaf_along[vertices] = along_leaves(points[vertices], leaves, distances)
    result.kinds[vertices] = np.where(has_place, LEAF, CANOPY)
    return result
