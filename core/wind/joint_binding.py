"""Skinning weights for wind: which joint each vertex follows, and how each leaf flutters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kernels.anchors import CANOPY, LEAF
from ..support.arrays import TINY, Array, Floats, Ints, best_of_each, indices, norm, unit
from ..surfaces.vertex_binding import Binding, binding_of, branch_indices, is_foliage
from ..trees.graphs import components
from .joints import Joints

_FLUTTER = 0.22  # radians to either side at strength 1
_WIDEST_FLUTTER = 0.012  # of the tree's size: the furthest that a large card or a canopy moves by it
_WHOLE_CROWN = 0.4  # of the tree's size: a taller canopy bends with the trunk, and a lower one rides on its limb
_PLANTED = 0.04  # of the tree's size, along the wood: stems stand still so far from the root, and ease in as far again
_FULLY_WELDED = 0.4  # of the way to the next joint: a joint does not turn if a weld reaches so far past it
_SMALL_ISLAND = 0.01  # of the tree's size: a loose piece of wood that is smaller moves rigidly
_WIDEST_RING = 0.3  # of a branch: vertices that meet in a morph from further apart are a whole branch, not yet born


class BoundShapes(NamedTuple):
    """A mesh's vertices in each pose, its edges, and its binding."""

    shapes: Sequence[Floats]
    edges: Ints
    binding: Binding

    @property
    def wood_edges(self) -> Ints:
        return self.edges[~is_foliage(self.binding)[self.edges].any(axis=1)]

    @property
    def size(self) -> float:
        return max(max(float(np.ptp(shape, axis=0).max()) for shape in self.shapes), TINY)


class JointBinding(NamedTuple):
    """A row for each vertex."""

    joint: Ints
    weight: Floats  # of the joint's own rotation; the rest goes to its parent
    stalk: Ints  # the vertex about which it flutters
    flutter: Floats  # the axis of that, times the angle
    phase: Floats


def stiffened_at_welds(joints: Joints, mesh: BoundShapes) -> Joints:
    """A branch hardly turns where it shares its bark with an earlier one, which it would tear."""
    branches = branch_indices(joints.ids, mesh.binding.branch_ids)
    edges = mesh.wood_edges
    first, second = edges[branches[edges[:, 0]] != branches[edges[:, 1]]].T
    later = np.where(branches[first] > branches[second], first, second)
    welds, lengths = np.zeros((2, len(joints.ids)))
    # A long face between two branches can take the strain, so only what lies past its own length counts.
    gaps = np.max([norm(shape[first] - shape[second]) for shape in mesh.shapes], axis=0)
    np.maximum.at(lengths, joints.branches, norm(joints.ends - joints.pivots).max(axis=0))
    np.maximum.at(welds, branches[later], mesh.binding.along[later] - gaps / np.maximum(lengths[branches[later]], 1e-9))
    past = (welds[joints.branches] - joints.fractions) / np.maximum(joints.limits - joints.fractions, 1e-9)
    return replace(joints, gives=joints.gives * (1 - past / _FULLY_WELDED).clip(0, 1))


def bind_to_joints(joints: Joints, mesh: BoundShapes, size: float = 0.0) -> JointBinding:
    """`size` is the tree's, where the mesh is only a part of it."""
    size = size or mesh.size
    branches = branch_indices(joints.ids, mesh.binding.branch_ids)
    count = len(branches)
    joint, weight = joints.weights_at(branches, mesh.binding.along)
    result = JointBinding(joint, weight, indices(count), np.zeros((count, 3)), np.zeros(count))
    stems = np.flatnonzero((joints.parents[joint] == 0) & (branches > 0))
    weight[stems] *= (mesh.binding.root_distances[stems] / (_PLANTED * size) - 1).clip(0, 1)
    foliage = is_foliage(mesh.binding)
    if not foliage.all():
        _bind_small_islands_rigidly(result, mesh, np.flatnonzero(~foliage), size)
        if len(mesh.shapes) > 1:
            _bind_collapsed_rings_rigidly(result, mesh, size)
    if foliage.any():
        _bind_foliage(result, joints, mesh, np.flatnonzero(foliage), size)
    return result


def bind_instances(
    joints: Joints,
    shapes: Sequence[Floats],
    attributes: Mapping[str, Array],
    size: float,
    wood: JointBinding | None,
    followed: Ints | None,
) -> JointBinding:
    """For the (blocks, leaves, 3) frame points of instanced leaves in each pose, whose `attributes` have a row a leaf.

    A fifth block must move just as the `followed` vertices of the wood do.
    """
    count = shapes[0].shape[1]
    binding = Binding._make(np.tile(values, 4) for values in binding_of(attributes, count))
    binding = binding._replace(kinds=np.full(4 * count, LEAF))
    points = BoundShapes([each[:4].reshape(-1, 3) for each in shapes], np.empty((0, 2), np.int64), binding)
    result = bind_to_joints(joints, points, size)
    if wood is None or followed is None:
        return result
    weights = (values.take(followed, mode="clip") for values in (wood.joint, wood.weight))
    last = (*weights, indices(count), np.zeros((count, 3)), np.zeros(count))
    return JointBinding._make(map(np.concatenate, zip(result, last, strict=True)))


def bind_socket(joints: Joints, shapes: Sequence[Floats], attributes: Mapping[str, Array], size: float) -> JointBinding:
    """For four vertices that sway as one with their place on a limb, as a leaf does, but never flutter."""
    first = {name: values[:1] for name, values in attributes.items()}
    result = bind_instances(joints, [each[:, None] for each in shapes], first, size, None, None)
    return result._replace(flutter=np.zeros_like(result.flutter))


def _copy_weights(result: JointBinding, vertices: Ints, sources: Ints) -> None:
    result.joint[vertices] = result.joint[sources]
    result.weight[vertices] = result.weight[sources]


def _bind_small_islands_rigidly(result: JointBinding, mesh: BoundShapes, wood: Ints, size: float) -> None:
    """Stubs and needles that are no branches lie off the axis, where a joint would shear them."""
    # Vertices in one place are joined, so that a UV seam stays shut.
    places = np.column_stack([sum(shape[wood] for shape in mesh.shapes), mesh.binding.branch_ids[wood]])
    order = np.lexsort(places.T)
    coincide = (places[order[1:]] == places[order[:-1]]).all(axis=1)
    links = np.vstack([mesh.wood_edges, wood[np.column_stack([order[1:], order[:-1]])[coincide]]])
    islands = np.unique(components(links, len(result.joint))[wood], return_inverse=True)[1]
    bases = wood[best_of_each(islands, mesh.binding.root_distances[wood])][islands]
    gaps = np.max([norm(shape[wood] - shape[bases]) for shape in mesh.shapes], axis=0)
    is_small = (np.bincount(islands, gaps > _SMALL_ISLAND * size) == 0)[islands]
    _copy_weights(result, wood[is_small], bases[is_small])


def _bind_collapsed_rings_rigidly(result: JointBinding, mesh: BoundShapes, size: float) -> None:
    """Where a morph has left a tree's bark behind, each ring of it is one point. Wind must not open it again."""
    edges = mesh.wood_edges
    binding = mesh.binding
    for shape in (mesh.shapes[0], mesh.shapes[-1]):
        rings = components(edges[norm(shape[edges[:, 0]] - shape[edges[:, 1]]) < 1e-6 * size], len(shape))
        firsts = best_of_each(rings, binding.root_distances)[rings]
        is_far = (binding.branch_ids == binding.branch_ids[firsts]) & (
            binding.along - binding.along[firsts] > _WIDEST_RING
        )
        collapsed = np.flatnonzero((np.bincount(rings, is_far) == 0)[rings])
        _copy_weights(result, collapsed, firsts[collapsed])


def _bind_foliage(result: JointBinding, joints: Joints, mesh: BoundShapes, vertices: Ints, size: float) -> None:
    """Each leaf flutters about its stalk, and a canopy that is a whole crown bends with the trunk."""
    leaves = np.unique(mesh.binding.leaf_ids[vertices], return_inverse=True)[1]
    stalks = vertices[best_of_each(leaves, mesh.binding.leaf_along[vertices])][leaves]
    reaches = np.zeros((len(mesh.shapes), leaves.max() + 1))
    for own, shape in zip(reaches, mesh.shapes, strict=True):
        np.maximum.at(own, leaves, norm(shape[vertices] - shape[stalks]))
    keys = reaches.argmax(axis=0)[leaves]
    reaches = reaches.max(axis=0)
    is_crown = (mesh.binding.kinds[vertices] == CANOPY) & (reaches[leaves] > _WHOLE_CROWN * size)
    for key in np.unique(keys[is_crown]):
        crown = vertices[is_crown & (keys == key)]
        result.joint[crown], result.weight[crown] = _by_height(joints, key, mesh.shapes[key][crown, 2])
    random = np.random.default_rng(0)
    angles = np.minimum(_FLUTTER, _WIDEST_FLUTTER * size / np.maximum(reaches, TINY + 1e-9 * size))
    result.stalk[vertices] = stalks
    result.flutter[vertices] = (unit(random.normal(size=(len(reaches), 3))) * angles[:, None])[leaves]
    result.phase[vertices] = random.uniform(0, 2 * np.pi, len(reaches))[leaves]


def _by_height(joints: Joints, key: int, heights: Floats) -> tuple[Ints, Floats]:
    trunk = joints.branches == 0
    levels = np.maximum.accumulate(np.append(joints.pivots[key, trunk, 2], joints.ends[key, 0, 2]))
    fractions = np.interp(heights, levels, np.append(joints.fractions[trunk], 1))
    return joints.weights_at(np.zeros(len(heights), np.int64), fractions)
