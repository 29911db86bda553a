"""Growing a tree again from its foot, level by level, with each branch bent and stretched as a rule decides."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..support.arrays import (
    Bools,
    Floats,
    Ints,
    dot,
    indices,
    lerp_at,
    norm,
    offsets_of,
    owners_of,
    ranks,
    renumbering,
    take_rows,
    unit,
)
from ..trees import hierarchy
from ..trees.tree import Tree

_RECOVERY = 0.7  # of the turn that its parent gives it, a branch has undone by its tip: so what hangs still hangs
_AT_FORK, _AT_TIP = 0.35, 1.65  # times a branch's own turn: it mostly bends, and keeps near the angle of its fork
_HANDED_ON = 0.7  # the power of a branch's stretch that its children get
CARRIED_TURN = 1 - _RECOVERY / 2  # of the parent's turn, on average along a branch


@dataclass(frozen=True, eq=False)
class Shoots:
    """Branches of one level, on parents that have grown. A turn is a rotation vector."""

    level: int
    branches: Ints
    forks: Floats
    given_turns: Floats
    given_stretches: Floats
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
            self.level, self.branches[rows], self.forks[rows], self.given_turns[rows], self.given_stretches[rows],
            offsets, self.chords[own], self.fractions[own], self.radii[own],
        )  # fmt: skip

    def turns_along(self, turns: Floats) -> Floats:
        """At each point. A trunk leaves the ground as it did."""
        along, at_fork = self.fractions[:, None], _AT_FORK * bool(self.level)
        own: Floats = turns[self.owners] * (at_fork + (_AT_TIP - at_fork) * along)
        return own + self.given_turns[self.owners] * (1 - _RECOVERY * along)

    def grown(self, turns: Floats, stretches: Floats) -> tuple[Floats, Floats]:
        """The points, and the chords that lead to them."""
        chords = turned(self.chords, self.turns_along(turns)) * (self.given_stretches * stretches)[self.owners, None]
        points, firsts = np.cumsum(chords, axis=0), self.offsets[:-1]
        return points + (self.forks + chords[firsts] - points[firsts])[self.owners], chords


Rule = Callable[[Shoots], tuple[Floats, Floats]]  # each one's turn and stretch; a stretch of 0 sheds it


def as_given(shoots: Shoots) -> tuple[Floats, Floats]:
    return np.zeros((len(shoots), 3)), np.ones(len(shoots))


def regrown(tree: Tree, rule: Rule, trunk: tuple[Floats, Floats] | None = None) -> Tree:
    """`trunk` has the new points of the main branch and the turn at each, unless the rule is to decide on it too."""
    parents, points = np.maximum(tree.parents, 0), tree.points.copy()
    index, share = tree.locate(parents, tree.attachments)
    chords = np.diff(tree.points, axis=0, prepend=tree.points[:1])
    chords[tree.offsets[:-1]] = tree.gaps
    turns, stretches = np.zeros_like(points), np.ones(len(tree))
    if trunk:
        points[: tree.offsets[1]], turns[: tree.offsets[1]] = trunk
    for level in range(bool(trunk), tree.levels):
        branches = np.arange(*tree.level_offsets[level : level + 2], dtype=np.int64)
        stretches[branches] = stretches[parents[branches]] ** _HANDED_ON
        branches = branches[stretches[branches] > 0]
        if len(branches):
            (own, offsets), place = take_rows(tree.offsets, branches), (index[branches], share[branches])
            shoots = Shoots(
                level, branches, lerp_at(points, *place), lerp_at(turns, *place), stretches[branches], offsets,
                chords[own], tree.fractions[own], tree.radii[own],
            )  # fmt: skip
            own_turns, own_stretches = rule(shoots)
            points[own], turns[own] = shoots.grown(own_turns, own_stretches)[0], shoots.turns_along(own_turns)
            stretches[branches] *= own_stretches
    kept = stretches > 0
    grown = replace(tree, points=points, radii=tree.radii * np.sqrt(stretches)[tree.owners])
    attachments = np.append(0, lerp_at(grown.fractions, index, share)[1:])
    return _only(replace(grown, attachments=attachments), kept)


def _only(tree: Tree, kept: Bools) -> Tree:
    if kept.all():
        return tree
    rows = np.flatnonzero(kept)
    new, lines = renumbering(rows, len(tree)), tree.take(rows)
    pruned = replace(
        tree, points=lines.points, radii=lines.radii, offsets=lines.offsets, attributes=lines.attributes,
        parents=new[tree.parents[rows]], attachments=tree.attachments[rows],
    )  # fmt: skip
    return pruned.wearing(
        patch.moved(tree, kept, lambda branches, fractions: pruned.locate(new[branches], fractions))
        for patch in tree.skin.patches
    )


def with_joints(tree: Tree, longest: Floats) -> Tree:
    """The same shape, with points added until no segment is longer than its branch's `longest`, so that it can bend."""
    counts = np.maximum(np.ceil(np.append(tree.steps[1:], 0) / longest[tree.owners]), 1).astype(np.int64)
    firsts, given = offsets_of(counts), np.repeat(indices(len(counts)), counts)
    places = given + ranks(counts) / counts[given]
    index = np.minimum(given, len(counts) - 2)
    attributes = {name: values[np.ceil(places).astype(np.int64)] for name, values in tree.attributes.items()}
    patches = []
    for patch in tree.skin.patches:
        along = patch.weight * counts[patch.index]
        whole = np.clip(along.astype(np.int64), 0, counts[patch.index] - 1)
        patches.append(replace(patch, index=firsts[patch.index] + whole, weight=along - whole))
    points, radii = lerp_at(tree.points, index, places - index), lerp_at(tree.radii, index, places - index)
    return replace(tree, points=points, radii=radii, offsets=firsts[tree.offsets], attributes=attributes).wearing(
        patches
    )


def carried_lengths(tree: Tree) -> Floats:
    return hierarchy.sum_of_subtree(tree.parents, tree.lengths)


def turned(vectors: Floats, turns: Floats) -> Floats:
    angles, axes = norm(turns)[:, None], unit(turns)
    along = axes * dot(axes, vectors)[:, None]
    return along + np.cos(angles) * (vectors - along) + np.sin(angles) * np.cross(axes, vectors)


def turns_between(before: Floats, after: Floats) -> Floats:
    """The least that take each direction to another."""
    axes = np.cross(before, after)
    return unit(axes) * np.arctan2(norm(axes), dot(before, after))[:, None]
