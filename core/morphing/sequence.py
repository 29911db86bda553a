"""Match each tree of a morph to the one before it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..editing.low_limbs import LOWNESS, SOURCE, with_low_limbs
from ..matching.matcher import Matching
from ..matching.metric import checked_trees
from ..matching.rotation import align
from ..matching.splits import Choice, boldest, choose
from ..matching.srvft import Srvft
from ..support import tasks
from ..support.arrays import Bools, Floats, Ints, norm, ranks, unit
from ..support.settings import MorphSettings
from ..trees.nodes import resplit
from ..trees.pieces import Split
from ..trees.skin import GUIDE
from ..trees.tree import Tree
from .correspondence import Correspondence, Member, even_warps, warp_at, with_new_slots
from .pins import Pin, Pinned, branch_near, checked_pins, on_one_level, pinned_pairs

_CHEAP_PAIRS = 1_000_000  # branches of one tree times those of the other, up to which further splits are tried
_KINK_COST = 40  # for each radian by which the wood turns at a point, times its radius over the extent


@dataclass(frozen=True, eq=False)
class Matched:
    """`trees` are in their own branches, which `pairs` names, and are turned by their `rotations`."""

    correspondence: Correspondence
    trees: list[Tree]
    pairs: Ints
    rotations: list[Floats]
    distance: float


@dataclass(frozen=True, eq=False)
class _Leg:
    first: Split
    last: Split
    matching: Matching


def match_in_turn(given: Sequence[Tree], pins: Sequence[Pin], settings: MorphSettings, grows: bool) -> Matched:
    """If the morph `grows`, its first tree comes twice: the extra one stands for nothing."""
    trees = checked_trees([*given, given[0]] if settings.loop and len(given) > 1 else given)
    pinned = checked_pins(trees, pins)
    legs = list((_choosing if settings.hierarchy == "auto" else _by_rule)(trees, pinned, settings))
    start = legs[0].first if legs else Split.kept(resplit(trees[0], settings.hierarchy.replace("auto", "keep")))
    splits, count = [start] * (2 if grows else 1), len(start.tree)
    members = [Member(start.tree, np.arange(count, dtype=np.int64), even_warps(count, settings.samples))] * len(splits)
    parents, rotations = start.tree.parents, [np.eye(3)] * len(splits)
    for leg in legs:
        before, tree, (partners, own) = members[-1], leg.last.tree, leg.matching.pairs.T
        slots, parents = with_new_slots(parents, tree.parents, own, before.slots[partners])
        warps = even_warps(len(tree), settings.samples)
        warps[own] = warp_at(leg.matching.warps, np.arange(len(own))[:, None], before.warps[partners])
        rotations.append(leg.matching.rotation)
        splits.append(leg.last.turned(leg.matching.rotation))
        members.append(Member(splits[-1].tree, slots, warps))
    distance = sum(float(np.sqrt(leg.matching.squared_distance)) for leg in legs)
    if grows and settings.blend == "natural":  # the tree that stands for nothing has the limbs that are shed on the way
        young = with_low_limbs(members[1].tree)
        own = np.flatnonzero(young.attributes[LOWNESS][young.offsets[:-1]] == 0)
        slots, parents = with_new_slots(parents, young.parents, own, young.attributes[SOURCE][young.offsets[own]])
        members[0] = Member(young, slots, even_warps(len(young), settings.samples))
    correspondence, first = Correspondence.ordered(members, parents), int(grows)
    favoured: list[list[int]] = [[] for _ in splits]
    for pin in pinned:
        for index, branch in enumerate(pin.branches, first + pin.leg):
            favoured[index].append(branch)
    pairs = _named_pairs(correspondence, splits, favoured, grows)
    return Matched(correspondence, [split.given for split in splits], pairs, rotations, distance)


def _in_turn(
    count: int, pins: Sequence[Pinned], settings: MorphSettings
) -> Iterator[tuple[list[Pinned], MorphSettings]]:
    """For each leg, its pins and its settings. A loop ends on its first tree as that stands."""
    for leg in range(count):
        is_closing = settings.loop and leg == count - 1
        yield [pin for pin in pins if pin.leg == leg], replace(settings, rotation="none") if is_closing else settings


def _matched(first: Split, last: Split, turn: Floats, pins: Sequence[Pinned], settings: MorphSettings) -> _Leg:
    """`turn` is how the first has been turned by the legs before."""
    a, b = tasks.in_parallel(lambda split: Srvft.of(split.tree, settings), [first.turned(turn), last])
    return _Leg(first, last, align(a, b, settings, pinned_pairs(first, last, pins)))


def _by_rule(trees: Sequence[Tree], pins: Sequence[Pinned], settings: MorphSettings) -> Iterator[_Leg]:
    splits = [Split.kept(resplit(tree, settings.hierarchy)) for tree in trees]

    def found_again(index: int, branch: int) -> int:
        middle = trees[index].points_at(np.array([branch]), np.array([0.5]))[0]
        return branch if splits[index].tree is trees[index] else branch_near(splits[index].tree, middle)[0]

    pins = [
        pin._replace(branches=(found_again(pin.leg, pin.branches[0]), found_again(pin.leg + 1, pin.branches[1])))
        for pin in pins
    ]
    turn, count = np.eye(3), len(trees) - 1
    for index, (own, way) in enumerate(_in_turn(count, pins, settings)):
        with tasks.stage("Matching branches", index / count, (index + 1) / count):
            leg = _matched(splits[index], splits[index + 1], turn, own, way)
        turn = leg.matching.rotation
        yield leg


def _choosing(trees: Sequence[Tree], pins: Sequence[Pinned], settings: MorphSettings) -> Iterator[_Leg]:
    """The first two trees choose their splits together, and each further one follows the one before."""
    count, turn = len(trees) - 1, np.eye(3)
    choices = on_one_level(tasks.in_parallel(Choice.habitual, trees), pins) if count else []
    for index, (own, way) in enumerate(_in_turn(count, pins, settings)):
        with tasks.stage("Matching branches", index / count, (index + 1) / count):
            leg, continues = _best_leg(choices[index], choices[index + 1], turn, own, way)
        turn, choices[index + 1] = leg.matching.rotation, choices[index + 1].settled(continues)
        yield leg


def _best_leg(
    a: Choice, b: Choice, turn: Floats, pins: Sequence[Pinned], settings: MorphSettings
) -> tuple[_Leg, Bools]:
    """With the split of its last tree."""

    def tried(splits: tuple[Bools, Bools]) -> tuple[_Leg, Bools]:
        first, last = tasks.side_by_side(lambda: a.pieces.split(splits[0]), lambda: b.pieces.split(splits[1]))
        return _matched(first, last, turn, pins, settings), splits[1]

    rotation = np.eye(3)
    if settings.rotation != "none":
        with tasks.stage("", 0, 0.4):
            first, last = boldest(a.pieces.tree).transformed(turn), boldest(b.pieces.tree)
            rotation = align(Srvft.of(first, settings), Srvft.of(last, settings), settings).rotation
    candidates = [choose(a, b, turn.T @ rotation)]
    if len(a.pieces.tree) * len(b.pieces.tree) <= _CHEAP_PAIRS:
        candidates = [(a.start, b.start), *candidates, (a.longest, b.longest)]  # of equals, the given one wins
    with tasks.stage("", 0 if settings.rotation == "none" else 0.4, 1):
        return min(tasks.in_parallel(tried, candidates), key=lambda found: _cost_of(found[0]))


def _cost_of(leg: _Leg) -> float:
    """Its squared distance, raised where a split puts a kink in an artist's thick wood, which would crease the bark."""
    kinks = [0.0]
    for split in (leg.first, leg.last):
        if split.given.skin.has_wood:
            tree = split.tree
            headings = unit(np.diff(tree.points, axis=0))
            turns = norm(np.diff(headings, axis=0)) * (tree.owners[2:] == tree.owners[:-2])
            is_wood = ~tree.attributes[GUIDE][1:-1] if GUIDE in tree.attributes else 1
            kinks.append((turns * is_wood * tree.radii[1:-1]).max(initial=0) / tree.extent)
    return leg.matching.squared_distance * (1 + _KINK_COST * sum(kinks))


def _named_pairs(
    correspondence: Correspondence, splits: Sequence[Split], pinned: Sequence[Sequence[int]], grows: bool
) -> Ints:
    """As `Correspondence.table`, in the given trees' own branches: each stands in the row of the slot it ends on.

    Where several end on one, the `pinned` one or else the first has that row, and the others get rows below the slots.
    """
    count, keys = len(correspondence.parents), []
    members = [correspondence.members[grows], *correspondence.members[1:]]
    for member, split, own in zip(members, splits, pinned, strict=True):
        order = np.lexsort((~np.isin(np.arange(len(split.homes)), own), split.homes))
        rank = np.empty(len(order), np.int64)
        rank[order] = ranks(np.bincount(split.homes))
        keys.append(rank * count + member.slots[split.homes])
    rows = np.unique(np.concatenate([np.arange(count), *keys]))
    pairs = np.full((len(rows), len(splits)), -1, np.int64)
    for column, own_keys in enumerate(keys):
        pairs[np.searchsorted(rows, own_keys), column] = np.arange(len(own_keys))
    return pairs
