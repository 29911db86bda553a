"""A correspondence sampled on shared knots, from which any blend of its members is one weighted sum."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..kernels.blend import SIZE, Rows, blend_branches
from ..matching.srvft import srvf
from ..support.arrays import (
    Array,
    Floats,
    Ints,
    best_of_each,
    dot,
    lerp_at,
    offsets_of,
    ranges,
    read_only,
    renumbering,
    take_rows,
)
from ..trees import hierarchy
from ..trees.tree import Tree
from .correspondence import Correspondence, warp_at

_STRAIGHT = np.empty((0, 3))
_ON_POINT = 1e-9  # of a segment: a knot no further along has the attributes of the point that starts it


@dataclass(frozen=True, eq=False)
class Mix:
    """`weights` is (3, rows), by `kernels.blend`'s SHAPE, SIZE and PLACE, on members each divided by their size."""

    weights: Floats
    root: Floats
    keep_lengths: bool = True
    sideways: Floats | None = None
    donors: Ints | None = None  # the member whose skin each slot wears
    slides: Floats | None = None  # added to each slot's attachment

    @property
    def sizes(self) -> Floats:
        """(rows,): the weights of length, radius and gap. A row without any is not seen."""
        return self.weights[SIZE]


class BranchTable:
    """A row is one member's branch. Only the branches that exist are held, so memory is linear in the members."""

    def __init__(self, correspondence: Correspondence, sizes: Sequence[float], knots: Floats, offsets: Ints) -> None:
        self.correspondence, self.sizes, self.knots, self.offsets = correspondence, np.array(sizes), knots, offsets
        members = correspondence.members
        slots = np.concatenate([each.slots for each in members])
        order = np.argsort(slots, kind="stable")
        self.row_slots = slots[order]
        self.row_members = np.repeat(np.arange(len(members)), [len(each.slots) for each in members])[order]
        self.roots = np.array([each.tree.points[0] for each in members])
        shared = [name for name in members[0].tree.attributes if all(name in each.tree.attributes for each in members)]
        values, gaps, lengths = [], [], []
        attributes: dict[str, list[Array]] = {name: [] for name in shared}
        for member, size in zip(members, sizes, strict=True):
            tree = member.tree
            own, own_offsets = take_rows(offsets, member.slots)
            branches = np.repeat(np.arange(len(tree)), np.diff(own_offsets))
            index, fraction = tree.locate(branches, warp_at(member.warps, branches, knots[own]))
            # (knots, 3): q of the piece that ends at each knot. None ends at a branch's first.
            q = np.vstack([np.zeros(3), srvf(lerp_at(tree.points - tree.points[0], index, fraction) / size)])
            q[own_offsets[:-1]] = 0
            values.append(np.column_stack([q, lerp_at(tree.radii, index, fraction) / size]))
            lengths.append(np.add.reduceat(dot(q, q), own_offsets[:-1]))
            gaps.append(tree.gaps / size)
            for name in shared:
                attributes[name].append(tree.attributes[name][index + (fraction > _ON_POINT)])
        self.attributes = {name: np.concatenate(parts) for name, parts in attributes.items()}
        starts = offsets_of(np.diff(offsets)[slots])[:-1][order]
        row_offsets = offsets_of(np.bincount(slots, minlength=len(correspondence.parents)))
        self.rows = Rows(
            row_offsets,
            starts,
            np.concatenate(values),
            gaps=np.concatenate(gaps)[order],
            lengths=np.concatenate(lengths)[order],
            attachments=np.concatenate([each.tree.attachments for each in members], dtype=float)[order],
        )

    @cached_property
    def limbs(self) -> Ints:
        return hierarchy.limbs_of(self.correspondence.parents)

    @cached_property
    def along_parents(self) -> Ints:
        """The slots, with siblings in their order along the parent."""
        attachments = self.per_slot(self.rows.attachments) / np.diff(self.rows.offsets)
        return np.lexsort((attachments, self.correspondence.parents))

    def per_slot(self, values: Array) -> Floats:
        """The sum over each slot's rows."""
        return np.bincount(self.row_slots, values, len(self.correspondence.parents)).astype(float, copy=False)

    def pose(self, mix: Mix, slots: Ints | None = None) -> Tree:
        """The given slots, by default all, on their knots. A slot with no weight is a branch without length."""
        return self.measured_pose(mix, slots)[0]

    def measured_pose(self, mix: Mix, slots: Ints | None = None) -> tuple[Tree, Floats]:
        """With each point's arc length on its branch."""
        parents = self.correspondence.parents
        if slots is None:
            slots, offsets = np.arange(len(parents), dtype=np.int64), self.offsets
        else:
            parents = renumbering(slots, len(parents))[parents[slots]]
            offsets = offsets_of(self.offsets[slots + 1] - self.offsets[slots])
        points, attachments = np.empty((offsets[-1], 3)), np.empty(len(slots))
        radii, along = np.empty((2, offsets[-1]))
        sideways = _STRAIGHT if mix.sideways is None else mix.sideways
        parents, offsets = read_only(parents), read_only(offsets)
        layout = slots.astype(np.int64), parents, offsets
        rows = self.rows
        if mix.slides is not None:
            rows = rows._replace(attachments=rows.attachments + mix.slides[self.row_slots])
        root, out = np.array(mix.root, float), (points, radii, along, attachments)
        blend_branches(rows, mix.weights, sideways, mix.keep_lengths, layout, root, out)
        return Tree(points, radii, offsets, parents, attachments), along

    def tree(self, mix: Mix, slots: Ints) -> Tree:
        """As `pose`, with each branch's attributes, and the soma, from the member that weighs most there."""
        return self.labelled(self.pose(mix, slots), mix, slots)

    def labelled(self, tree: Tree, mix: Mix, slots: Ints) -> Tree:
        """`tree` has the given slots on their knots."""
        heaviest = int(mix.sizes[: self.rows.offsets[1]].argmax())
        soma = self.correspondence.members[self.row_members[heaviest]].tree.soma
        if not self.attributes and soma is None:
            return tree
        rows = best_of_each(self.row_slots, -mix.sizes)[slots]
        knots = ranges(self.rows.starts[rows], np.diff(tree.offsets))
        return replace(tree, attributes={name: values[knots] for name, values in self.attributes.items()}, soma=soma)
