"""Growing a tree again from its foot, level by level, with each branch bent and stretched as a rule decides."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..support.arrays import Floats, Ints, dot, lerp_at, norm, owners_of, rotated, take_rows, unit
from ..trees.tree import Tree
from .branches import cut_and_copy

_RECOVERY = 0.7  # of the rotation inherited from its parent, a branch undoes by its tip: hanging branches stay so
_AT_FORK = 0.35  # times a branch's own rotation: it mostly bends, and keeps near the angle of its fork
_AT_TIP = 1.65
_INHERITED_STRETCH = 0.7  # the power of a branch's stretch that its children get
CARRIED_TURN = 1 - _RECOVERY / 2  # of the parent's turn, on average along a branch


@dataclass(frozen=True, eq=False)
class Shoots:
    """Branches of one level, on parents that have grown. A turn is a rotation vector."""

    level: int
    branches: Ints
    forks: Floats
    inherited_turns: Floats
    inherited_stretches: Floats
    offsets: Ints
    chords: Floats  # to each point, a branch's first from its fork
    fractions: Floats
    radii: Floats

    def __len__(self) -> int:
        return len(self.branches)

    @cached_property
    def owners(self) -> Ints:
        return owners_of(self.offsets)

    def take(self, rows: Ints) -> "Shoots":
        own, offsets = take_rows(self.offsets, rows)
        return Shoots(
            self.level, self.branches[rows], self.forks[rows], self.inherited_turns[rows],
            self.inherited_stretches[rows], offsets, self.chords[own], self.fractions[own], self.radii[own],
        )  # fmt: skip

    def turns_along(self, turns: Floats) -> Floats:
        """At each point. A trunk leaves the ground as it did."""
        along = self.fractions[:, None]
        at_fork = _AT_FORK * bool(self.level)
        own: Floats = turns[self.owners] * (at_fork + (_AT_TIP - at_fork) * along)
        return own + self.inherited_turns[self.owners] * (1 - _RECOVERY * along)

    def grown(self, turns: Floats, stretches: Floats) -> tuple[Floats, Floats]:
        """The points, and the chords that lead to them."""
        chords = rotated(self.chords, self.turns_along(turns))
        chords *= (self.inherited_stretches * stretches)[self.owners, None]
        points = np.cumsum(chords, axis=0)
        firsts = self.offsets[:-1]
        return points + (self.forks + chords[firsts] - points[firsts])[self.owners], chords


Rule = Callable[[Shoots], tuple[Floats, Floats]]  # each one's turn and stretch; a stretch of 0 cuts it off


def unchanged(shoots: Shoots) -> tuple[Floats, Floats]:
    return np.zeros((len(shoots), 3)), np.ones(len(shoots))


def regrown(tree: Tree, rule: Rule, trunk: tuple[Floats, Floats] | None = None) -> Tree:
    """The tree rebuilt from its root, each level posed by `rule` once its parents are in place.

    Args:
        tree: The tree to rebuild. Its skin follows.
        rule: Gives a level's (shoots, 3) rotation vectors and (shoots,) stretches.
        trunk: The main branch's new (n, 3) points and (n, 3) rotation vectors; by default the rule poses it too.
    """
    parents = np.maximum(tree.parents, 0)
    index, weight = tree.locate(parents, tree.attachments)
    chords = np.diff(tree.points, axis=0, prepend=tree.points[:1])
    chords[tree.offsets[:-1]] = tree.gaps
    points = tree.points.copy()
    turns = np.zeros_like(points)
    stretches = np.ones(len(tree))
    if trunk:
        points[: tree.offsets[1]], turns[: tree.offsets[1]] = trunk
    for level in range(bool(trunk), tree.levels):
        branches = np.arange(*tree.level_offsets[level : level + 2], dtype=np.int64)
        stretches[branches] = stretches[parents[branches]] ** _INHERITED_STRETCH
        branches = branches[stretches[branches] > 0]
        if len(branches):
            own, offsets = take_rows(tree.offsets, branches)
            forks, inherited = (lerp_at(values, index[branches], weight[branches]) for values in (points, turns))
            shoots = Shoots(
                level, branches, forks, inherited, stretches[branches], offsets,
                chords[own], tree.fractions[own], tree.radii[own],
            )  # fmt: skip
            own_turns, own_stretches = rule(shoots)
            points[own], _ = shoots.grown(own_turns, own_stretches)
            turns[own] = shoots.turns_along(own_turns)
            stretches[branches] *= own_stretches
    grown = replace(tree, points=points, radii=tree.radii * np.sqrt(stretches)[tree.owners])
    grown = replace(grown, attachments=np.append(0, lerp_at(grown.fractions, index, weight)[1:]))
    return grown if stretches.all() else cut_and_copy(grown, cut=stretches == 0)[0]


def turns_between(before: Floats, after: Floats) -> Floats:
    """(n, 3) rotation vectors of the shortest arcs from one set of directions to another."""
    axes = np.cross(before, after)
    return unit(axes) * np.arctan2(norm(axes), dot(before, after))[:, None]
