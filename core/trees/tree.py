"""The tree: immutable flat arrays, its branches in breadth-first order."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..support import deprecated
from ..support.arrays import Array, Bools, Floats, Ints, offsets_of, renumbering
from ..support.errors import ArbormorphError, counted
from . import hierarchy
from .lines import Lines, join_lines
from .skin import GUIDE, Patch, Skin

_FOOT_RADIUS = 0.025  # of the longest path, where radii are estimated
_TIP_LOAD = 0.1  # of its length: what a branch is taken to feed at its tip, which would else have no radius
_FLAT = 0.25  # of the extent: a lower tree shows little from the side
SOMA_COLUMNS = 5
SOMA_PLACE, SOMA_RADIUS, SOMA_PARENT = slice(0, 3), 3, 4


@dataclass(frozen=True, eq=False)
class Branch:
    """One branch of a tree, from its base to its tip.

    Attributes:
        points: (n, 3) positions.
        radii: (n,) radii. For `Tree.from_branches`, one number will do.
        parent: The parent's index; -1 for the main branch.
        attributes: Further values by name, each (n,).
    """

    points: Floats
    radii: Floats
    parent: int = -1
    attributes: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class Tree(Lines):
    """An immutable skeleton, with the surface that it came with. Get one from `read_tree` or `Tree.from_branches`.

    `len(tree)` counts its branches, and `tree[i]` is a `Branch`. The main branch is `tree[0]`, and parents come before
    children.

    Attributes:
        points: (points, 3) positions of all branches, one branch after another.
        radii: (points,) radii.
        offsets: (branches + 1,) Branch i is `points[offsets[i]:offsets[i + 1]]`.
        attributes: Further values by name, each (points,).
        owners: (points,) branch of each point.
        parents: (branches,) index of each branch's parent; -1 for the main branch.
        attachments: (branches,) fraction of the parent's length at which each branch leaves it.
        depths: (branches,) level of each branch; 0 for the main branch.
        lengths: (branches,) arc lengths.
        starts: (branches, 3) first points.
        tips: (branches, 3) last points.
        levels: The number of levels of branching.
        length: The length of all branches together.
        height: The span along Z.
        crown_width: The widest horizontal span.
        reach: The longest path from the root to a tip.
        notes: What was skipped or guessed while it was read.
        soma: A neuron's soma, (k, 5): x, y, z from the root, radius, and the parent row; or None.
        skin: Its own mesh, leaves and materials, bound to the skeleton. `to_mesh` gives them as arrays.
        has_own_branches: False if its file had only linked nodes, which a rule has split into branches.
    """

    parents: Ints
    attachments: Floats
    notes: tuple[str, ...] = ()
    soma: Floats | None = None
    skin: Skin = field(default_factory=Skin)
    has_own_branches: bool = True  # False if its file had only linked nodes, which a rule has split

    def __post_init__(self) -> None:
        for array in (self.points, self.radii, self.offsets, self.parents, self.attachments, *self.attributes.values()):
            array.flags.writeable = False

    @staticmethod
    def from_branches(branches: Iterable[Branch]) -> "Tree":
        """Build a tree. Each branch attaches where its parent is nearest to its first point.

        Args:
            branches: The branches, in any order. Exactly one has the parent -1.

        Returns:
            The tree, with its branches in breadth-first order.
        """
        branches = list(branches)
        if not branches:
            raise ArbormorphError("a tree needs at least one branch.")
        lines = join_lines([_line_of(branch, index) for index, branch in enumerate(branches)])
        parents = np.array([branch.parent for branch in branches])
        if parents.dtype.kind not in "iu":
            raise ArbormorphError("a branch's parent must be a whole number: the index of another branch, or -1.")
        return Tree.from_lines(lines, parents.astype(np.int64))

    @staticmethod
    def from_lines(lines: Lines, parents: Ints, attachments: Floats | None = None, notes: Iterable[str] = ()) -> "Tree":
        """Check, clean and order lines with known parents. Attachments that are not given, or NaN, are found."""
        lines.check()
        _check_parents(parents)
        notes = list(notes)
        attachments = np.full(len(lines), np.nan) if attachments is None else attachments.copy()
        lines = lines.without_repeats()
        empty = lines.lengths == 0
        if empty.any():
            attachments[empty[parents]] = np.nan
            parents = _bypass(parents, empty, lines.lengths)
            notes.append(f"Skipped {counted(int(empty.sum()), 'branch')} without length.")
        kept = np.flatnonzero(~empty)
        order = kept[hierarchy.breadth_first(renumbering(kept, len(lines))[parents[kept]])]
        parents, attachments = renumbering(order, len(lines))[parents[order]], attachments[order]
        lines = lines.take(order)
        attachments[0] = 0
        unknown = np.flatnonzero(np.isnan(attachments))
        attachments[unknown] = lines.nearest_fractions(parents[unknown], lines.starts[unknown])
        if (lines.radii < 0).any():
            notes.append("Negative radii were taken as positive.")
        tree = Tree(
            lines.points, np.abs(lines.radii), lines.offsets, parents, attachments, tuple(notes),
            attributes=lines.attributes,
        )  # fmt: skip
        return tree._with_missing_radii_estimated()

    def __getitem__(self, index: int) -> Branch:
        index = range(len(self))[index]
        own = slice(self.offsets[index], self.offsets[index + 1])
        attributes = {name: values[own] for name, values in self.attributes.items()}
        return Branch(self.points[own], self.radii[own], int(self.parents[index]), attributes)

    def __iter__(self) -> Iterator[Branch]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return f"<Tree of {counted(len(self), 'branch')} on {counted(self.levels, 'level')}, height {self.height:.4g}>"

    @cached_property
    def level_offsets(self) -> Ints:
        return hierarchy.level_offsets_of(hierarchy.child_offsets_of(self.parents))

    @property
    def levels(self) -> int:
        return len(self.level_offsets) - 1

    @cached_property
    def depths(self) -> Ints:
        """Each branch's level, the main branch's being 0."""
        return np.repeat(np.arange(self.levels), np.diff(self.level_offsets))

    @cached_property
    def gaps(self) -> Floats:
        """From each branch's place on its parent's axis to its own first point, (branches, 3)."""
        return self.starts - self.points_at(np.maximum(self.parents, 0), self.attachments)

    @cached_property
    def start_distances(self) -> Floats:
        """The path length from the root to each branch's start."""
        return hierarchy.sum_from_root(self.parents, self.attachments * self.lengths[self.parents])

    @property
    def is_guide(self) -> Bools:
        """Which branches are hidden, and only carry foliage."""
        return self.attributes[GUIDE][self.offsets[:-1] + 1] if GUIDE in self.attributes else np.zeros(len(self), bool)

    @property
    def length(self) -> float:
        return float(self.lengths.sum())

    @property
    def height(self) -> float:
        return float(np.ptp(self.points[:, 2]))

    @property
    def lies_flat(self) -> bool:
        """Whether it is best seen from above, as a neuron from a slice is."""
        return self.height < _FLAT * self.extent

    @property
    def crown_width(self) -> float:
        """The widest horizontal span, measured every 15 degrees."""
        angles = np.radians(np.arange(0, 180, 15))
        spans = (np.ptp(self.points[:, 0] * np.cos(angle) + self.points[:, 1] * np.sin(angle)) for angle in angles)
        return float(max(spans))

    @property
    def reach(self) -> float:
        """The longest path from the root to a tip."""
        return float((self.start_distances + self.lengths).max())

    def measures(self) -> dict[str, float]:
        """The figures that `arbormorph info` prints.

        Returns:
            `branches`, `levels`, `length`, `height`, `crown_width` and `trunk_radius`, by name.
        """
        return {
            "branches": len(self),
            "levels": self.levels,
            "length": self.length,
            "height": self.height,
            "crown_width": self.crown_width,
            "trunk_radius": float(self[0].radii.max()),
        }

    def transformed(
        self, matrix: ArrayLike = ((1, 0, 0), (0, 1, 0), (0, 0, 1)), root: ArrayLike | None = None
    ) -> "Tree":
        """Turn, mirror or evenly scale the tree about its root, and move it.

        Args:
            matrix: (3, 3) matrix.
            root: (3,) new position of the root. By default it stays.

        Returns:
            A new tree, with its surface.
        """
        matrix = np.asarray(matrix, float)
        scale = abs(np.linalg.det(matrix)) ** (1 / 3)
        points = (self.points - self.points[0]) @ matrix.T + (self.points[0] if root is None else np.asarray(root))
        soma = self.soma
        if soma is not None:
            soma = np.column_stack([soma[:, SOMA_PLACE] @ matrix.T, soma[:, SOMA_RADIUS] * scale, soma[:, SOMA_PARENT]])
        return replace(self, points=points, radii=self.radii * scale, soma=soma, skin=self.skin.transformed(matrix))

    def noted(self, *notes: str) -> "Tree":
        return replace(self, notes=(*self.notes, *notes))

    def _with_missing_radii_estimated(self) -> "Tree":
        """Radii by the pipe model, on branches that have none: a section grows with the wood that it feeds."""
        bare = np.maximum.reduceat(self.radii, self.offsets[:-1]) == 0
        if not bare.any():
            return self
        carried = hierarchy.sum_of_subtree(self.parents, self.lengths)
        forks, _ = self.locate(self.parents[1:], self.attachments[1:])
        # (points,): the wood that starts at each point, and then all that lies beyond it on its own branch.
        load = np.bincount(forks, carried[1:], len(self.points)) + np.append(self.steps[1:], 0)
        beyond = np.append(np.cumsum(load[::-1])[::-1], 0)
        fed = beyond[:-1] - beyond[self.offsets[1:]][self.owners] + _TIP_LOAD * self.lengths[self.owners]
        pipes, missing = np.sqrt(fed), bare[self.owners]
        known = self.radii > 0
        scale = np.median(self.radii[known] / pipes[known]) if known.any() else _FOOT_RADIUS * self.reach / pipes[0]
        note = f"Radii were estimated (pipe model) for {counted(int(bare.sum()), 'branch')} that had none."
        return replace(self, radii=np.where(missing, scale * pipes, self.radii)).noted(note)


def with_patches(tree: Tree, patches: Iterable[Patch]) -> Tree:
    """The same skeleton and bark material, with these bound meshes as its skin."""
    return replace(tree, skin=replace(tree.skin, patches=tuple(patches)))


deprecated.add_shims(Tree, None, lambda tree: tree, wearing=with_patches)


def _line_of(branch: Branch, index: int) -> Lines:
    try:
        points = np.array(branch.points, float)
        radii = np.broadcast_to(np.asarray(branch.radii, float), len(points))
        attributes = {name: np.asarray(values) for name, values in branch.attributes.items()}
        if points.size and points.shape[1:] == (3,) and all(len(v) == len(points) for v in attributes.values()):
            return Lines(points, radii, offsets_of([len(points)]), attributes=attributes)
    except (TypeError, ValueError):
        pass
    raise ArbormorphError(f"branch {index} needs points of shape (n, 3), and one radius and attribute value a point.")


def _check_parents(parents: Ints) -> None:
    missing = np.flatnonzero((parents < -1) | (parents >= len(parents)))
    if len(missing):
        raise ArbormorphError(f"branch {missing[0]} has the parent {parents[missing[0]]}, which does not exist.")
    if (mains := int((parents == -1).sum())) != 1:
        raise ArbormorphError(f"a tree needs exactly one main branch (parent -1), not {mains}.")
    roots = hierarchy.roots_of(parents)
    if (looped := parents[roots] >= 0).any():
        raise ArbormorphError(f"branch {roots[looped][0]} is its own ancestor. Correct its parent.")


def _bypass(parents: Ints, empty: Array, lengths: Floats) -> Ints:
    """Parents that skip the empty branches. The longest orphan replaces an empty main branch."""
    if empty.all():
        raise ArbormorphError("it has no branch with any length.")
    heirs = hierarchy.roots_of(np.where(empty, parents, -1))
    parents = np.where(parents < 0, -1, heirs[parents])
    orphans = np.flatnonzero(~empty & (parents >= 0) & empty[parents])
    if len(orphans):
        main = orphans[lengths[orphans].argmax()]
        parents[orphans] = main
        parents[main] = -1
    return parents
