"""Leaves that are instances, on the poses of a tree. None turns with its twig: on a short one it would flick."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..morphing.geodesic import Geodesic
from ..support.arrays import Array, Floats, Ints, best_of_each, evenly_mixed, lerp_at
from ..support.settings import LookSettings
from ..surfaces.leaf_placement import place_leaves, spacing_and_size
from ..surfaces.leaves import Leaves
from ..surfaces.vertex_binding import point_attributes, sampled
from ..trees.tree import Tree


def keeps_foliage(tree: Tree, look: LookSettings) -> bool:
    return look.own_leaves and look.surface == "auto" and tree.skin.has_foliage


def leaves_through_poses(poses: list[Tree], times: Floats, look: LookSettings) -> list[Leaves]:
    """Added leaves. Each twig gets its own where it is longest, and they shrink with it."""
    if not look.leaves:
        return []
    attributes = point_attributes(poses, times)
    lengths = np.array([pose.lengths for pose in poses])
    longest = lengths.argmax(axis=0)
    spacing, size = spacing_and_size(poses[int(lengths.sum(axis=1).argmax())], look)
    tables = []
    for key in np.unique(longest):
        leaves = place_leaves(poses[key], look.leaf, spacing, size, lengths[key] * (longest == key))
        branches = leaves.attributes["branch_id"]
        scales = np.minimum(2 * lengths[:, branches] / lengths[key, branches], 1)
        tables.append(
            _posed(leaves, poses, poses[key].locate(branches, leaves.attributes["along"]), scales, attributes)
        )
    return tables


def with_later_leaf(leaves: Leaves, look: LookSettings, fraction: float) -> Leaves:
    """With that fraction of them changed to the leaf that a morph ends in."""
    changed = evenly_mixed(len(leaves)) < fraction
    return replace(
        leaves, prototypes=(look.leaf, look.target_leaf or look.leaf), prototype_ids=changed.astype(np.int64)
    )


def instances_on_trees(
    morph: Geodesic, poses: list[Tree], look: LookSettings, own: Sequence[Leaves | None]
) -> list[Leaves | None]:
    """For each tree of a morph, its `own` instances, or added ones unless its skin has foliage.

    `poses` are the morph's at those trees. Stalks are measured from the root, and "place" is on the pose.
    """
    tables: list[Leaves | None] = [None] * len(poses)
    for index, member in list(enumerate(morph.correspondence.members))[morph.grows :]:
        tree = member.tree
        is_first = index == morph.grows or (morph.settings.loop and index == morph.legs)
        if own and (found := own[0 if is_first else index - morph.grows]):
            leaves = _attached(found, tree, morph.rotations[index])
        elif look.leaves and not keeps_foliage(tree, look):
            leaves = place_leaves(
                tree, look.leaf if is_first else look.target_leaf or look.leaf, *spacing_and_size(tree, look)
            )
        else:
            continue
        points, weights = poses[index].locate(member.slots[leaves.attributes["branch_id"]], leaves.attributes["along"])
        places = points + weights.clip(0, 1 - 1e-6)
        tables[index] = replace(leaves, stalks=leaves.stalks - tree.points[0], attributes={"place": places})
    return tables


def _attached(leaves: Leaves, tree: Tree, rotation: Floats) -> Leaves:
    """Turned as their tree was, and each on the nearest of the branches into which the morph has split it."""
    from ..trees.contacts import find_contacts  # loads scipy

    stalks = (leaves.stalks[0] - tree.points[0]) @ rotation.T + tree.points[0]
    found = find_contacts(tree, stalks, np.ones(len(tree), bool), by_thickness=False)
    best = best_of_each(found.end, found.distance)
    attributes = {"branch_id": found.line[best], "along": found.fraction[best]}
    return replace(leaves, stalks=stalks[None], frames=leaves.frames @ rotation.T, attributes=attributes)


def _posed(
    leaves: Leaves,
    poses: list[Tree],
    place: tuple[Ints, Floats],
    scales: Floats,
    attributes: Mapping[str, Array],
) -> Leaves:
    """At the same `place` among the points of every pose."""
    stalks = np.array([lerp_at(pose.points, *place) for pose in poses])
    return replace(leaves, stalks=stalks - poses[0].points[0], scales=scales, attributes=sampled(attributes, *place))
