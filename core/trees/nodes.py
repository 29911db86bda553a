"""A tree as linked nodes with no branches of its own, as SWC, scans and edge skeletons have it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..support.arrays import Array, Bools, Floats, Ints, best_of_each, dot, lerp_at, norm, offsets_of, renumbering, unit
from . import hierarchy
from .lines import Lines
from .tree import Tree

_SNAP = 1e-6  # of a segment: an attachment this near to a point is at that point
_TIE_BREAK = 1e-9  # too little to outweigh any real difference in merit
_RADIUS_SAY = 0.01  # little, so that the radius decides only among branches that are equally near


@dataclass(frozen=True, eq=False)
class Nodes:
    """Each node links to its parent (-1 for a root). A link marked in `gaps` is air, not wood."""

    points: Floats
    radii: Floats
    parents: Ints
    gaps: Bools
    attributes: Mapping[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.parents)

    @property
    def links(self) -> Floats:
        """From each node's parent to itself."""
        return np.where(self.parents[:, None] < 0, 0, self.points - self.points[self.parents])

    @property
    def reaches(self) -> Floats:
        """The longest path of unbroken wood through each node."""
        parents, steps = np.where(self.gaps, -1, self.parents), np.where(self.gaps, 0, norm(self.links))
        return hierarchy.max_of_subtree(parents, hierarchy.sum_from_root(parents, steps))

    def take(self, kept: Ints) -> "Nodes":
        """The given nodes. One whose parent is dropped becomes a root."""
        parents = renumbering(kept, len(self))[self.parents[kept]]
        attributes = {name: values[kept] for name, values in self.attributes.items()}
        return Nodes(self.points[kept], self.radii[kept], parents, self.gaps[kept], attributes)

    def rooted_at(self, node: int) -> "Nodes":
        """With the links from `node` to its root reversed."""
        path = hierarchy.path_to_root(self.parents, node)
        parents, gaps = self.parents.copy(), self.gaps.copy()
        parents[path], gaps[path] = [-1, *path[:-1]], [False, *gaps[path[:-1]]]
        return replace(self, parents=parents, gaps=gaps)


def nodes_of(tree: Tree) -> Nodes:
    """Every point, and one more wherever a child leaves between two. Parents come first."""
    index, weight = tree.locate(tree.parents[1:], tree.attachments[1:])
    weight = np.where(weight < _SNAP, 0, np.where(weight > 1 - _SNAP, 1, weight))
    count = len(tree.points)
    places, node_of = np.unique(np.concatenate([np.arange(count), index + weight]), return_inverse=True)
    index = np.minimum(places.astype(np.int64), count - 2)
    points, radii = lerp_at(tree.points, index, places - index), lerp_at(tree.radii, index, places - index)
    points[node_of[:count]] = tree.points
    starts = node_of[tree.offsets[:-1]]
    parents = np.arange(len(places)) - 1
    parents[starts[1:]] = node_of[count:]
    gaps = np.zeros(len(places), bool)
    gaps[starts[1:]] = norm(points[starts[1:]] - points[parents[starts[1:]]]) > _SNAP * tree.extent
    touching = starts[1:][~gaps[starts[1:]]]
    points[touching] = points[
        hierarchy.roots_of(np.where(np.isin(np.arange(len(places)), touching), parents, -1))[touching]
    ]
    attributes = {name: values[np.ceil(places).astype(np.int64)] for name, values in tree.attributes.items()}
    return Nodes(points, radii, parents, gaps, attributes)


def tree_of(nodes: Nodes, rule: str = "longest", notes: Iterable[str] = (), favoured: Array | None = None) -> Tree:
    """Split nodes that hang from one root. At a fork the most `favoured` child continues, or else the rule's.

    Where some are favoured the user has chosen the way, so it may lead across a gap.
    """
    order = np.argsort(nodes.parents >= 0, kind="stable")
    nodes, favoured = nodes.take(order), None if favoured is None else favoured[order]
    return Tree.from_lines(*branches_of(nodes, rule, favoured, across_gaps=favoured is not None), notes)


def branches_of(
    nodes: Nodes, rule: str, favoured: Array | None = None, across_gaps: bool = False
) -> tuple[Lines, Ints, Floats]:
    """The lines, parents and attachments of the branches of any number of trees."""
    # A node on top of its parent only says how a branch starts: it lends its radius and attributes.
    repeated = (nodes.parents >= 0) & ~nodes.links.any(axis=1)
    stand_in = hierarchy.roots_of(np.where(repeated, nodes.parents, -1))
    kept = np.flatnonzero(~repeated)
    given, lenders = nodes, nodes.parents[kept]
    nodes = replace(nodes, parents=np.where(nodes.parents < 0, -1, stand_in[nodes.parents])).take(kept)
    unbroken = replace(nodes, gaps=np.zeros(len(nodes), bool)) if across_gaps else nodes
    children = np.flatnonzero((nodes.parents >= 0) & ~unbroken.gaps)
    merit = _merit(unbroken, rule)
    if favoured is not None:
        merit = merit + (np.ptp(merit) + 1) * favoured[kept]
    heirs = children[best_of_each(nodes.parents[children], -merit[children])]
    chain = np.full(len(nodes), -1)
    chain[heirs] = nodes.parents[heirs]
    heads, branch_of = np.unique(hierarchy.roots_of(chain), return_inverse=True)
    order = np.lexsort((hierarchy.depths_of(chain), branch_of))
    counts = np.bincount(branch_of)

    forks = nodes.parents[heads]
    joined = (forks >= 0) & ~(nodes.gaps[heads] & ((counts > 1) | (not across_gaps)))
    firsts = offsets_of(counts)[:-1][joined]
    points = np.insert(kept[order], firsts, lenders[heads[joined]])
    thickness = np.where(repeated[lenders[heads]], lenders[heads], kept[heads])[joined]
    lines = Lines(
        given.points[points], given.radii[np.insert(kept[order], firsts, thickness)], offsets_of(counts + joined),
        attributes={name: values[points] for name, values in given.attributes.items()},
    )  # fmt: skip
    point_of = np.empty(len(nodes), np.int64)
    point_of[order] = np.arange(len(nodes)) + np.cumsum(joined)[branch_of[order]]
    return lines, np.where(forks < 0, -1, branch_of[forks]), lines.fractions[point_of[forks]]


def _merit(nodes: Nodes, rule: str) -> Floats:
    """How well each node continues its parent's branch. The farthest tip breaks ties."""
    reach = nodes.reaches
    reach = reach / (reach.max() or 1)
    if rule == "thickest":
        return nodes.radii / (nodes.radii.max() or 1) + _TIE_BREAK * reach
    if rule == "straightest":
        directions = unit(nodes.links)
        return dot(directions, directions[nodes.parents]) + _TIE_BREAK * reach
    return reach


def resplit(tree: Tree, rule: str) -> Tree:
    """Choose anew which child continues a branch at each fork.

    Args:
        tree: The tree.
        rule: "straightest", "longest" or "thickest"; "keep" changes nothing.

    Returns:
        The same wood, in other branches.
    """
    if rule == "keep":
        return tree
    return in_skin_of(tree, replace(tree_of(nodes_of(tree), rule, tree.notes), soma=tree.soma))


def in_skin_of(old: Tree, new: Tree) -> Tree:
    """`new` is the same wood, split another way. It gets the old tree's skin."""
    patches = []
    for patch in old.skin.patches:
        from .contacts import find_contacts  # loads scipy

        places = lerp_at(old.points, patch.index, patch.weight)
        found = find_contacts(new, places, np.ones(len(new), bool), by_thickness=False)
        # At a fork several branches are equally near, and the radius tells them apart.
        mismatch = np.abs(found.radius - lerp_at(old.radii, patch.index, patch.weight)[found.end])
        best = best_of_each(found.end, found.distance + _RADIUS_SAY * mismatch)
        index, weight = new.locate(found.line[best], found.fraction[best])
        patches.append(replace(patch, index=index, weight=weight))
    return replace(new, skin=replace(old.skin, patches=tuple(patches)))
