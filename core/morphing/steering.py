"""Keep a morph's crown on its course: limbs turn, and slide along the trunk. The trunk and all lengths stay."""

from collections.abc import Callable

import numpy as np

from ..kernels.steering import SUMS, Crown, State, pose_crown, pull_crown
from ..support import tasks
from ..support.arrays import Floats, Ints, renumbering
from ..trees import hierarchy
from ..trees.tree import Tree
from .course import directions, off_course, profiles_of, spread_over

_WARM_START = 0.6  # of the moves halfway: where those at the quarters start, so that no limb swings to and fro
_POINTS, _DIRECTIONS, _TRUNK_POINTS = 1200, 20, 33
_LIMBS, _DEEPEST = 300, 3  # only so many of the heaviest branches move, down to this level; they carry the rest
_FEWEST_LIMBS = 8  # on the trunk or on each other: fewer make no crown, and each goes its own way
_ROUNDS = 14
_NEAR_ENOUGH, _FULL_ENOUGH = 0.06, 0.985  # off course; and the outline's width, against the wanted
_RIM, _RIM_WEIGHT = 0.004, 120.0  # the outermost fraction of each projection is the silhouette, and counts so much more
_TURN, _SLIDE = slice(0, 3), 3


class Steering:
    """`moves` has, for the `slots` that move, at each quarter of the way: a rotation vector, and a slide."""

    def __init__(
        self, first: Tree, last: Tree, unsteered: Callable[[float], Tree], end_weights: Callable[[float], Floats]
    ) -> None:
        """`end_weights` gives, for a time, what the two trees count in the crown that is due."""
        ends = [profiles_of(spread_over(tree, _POINTS)[0], _DIRECTIONS) for tree in (first, last)]

        def moves_at(time: float, start: Floats | None = None) -> Floats:
            return _moves_for(unsteered(time), np.tensordot(end_weights(time), ends, 1), start)

        halfway = moves_at(0.5)
        early, late = tasks.in_parallel(lambda time: moves_at(time, _WARM_START * halfway), [0.25, 0.75])
        moves = np.array([0 * halfway, early, halfway, late, 0 * halfway])
        self.slots = np.flatnonzero(moves.any(axis=(0, 2)))
        self.moves = moves[:, self.slots]

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The turns and the slides for each slot's own time."""
        quarters, own, moves = 4 * times[self.slots], np.arange(len(self.slots)), np.zeros((len(times), 4))
        past = np.minimum(quarters.astype(np.int64), 3)
        weight = (quarters - past)[:, None]
        moves[self.slots] = (1 - weight) * self.moves[past, own] + weight * self.moves[past + 1, own]
        return moves[:, _TURN].copy(), moves[:, _SLIDE]


def _moves_for(pose: Tree, wanted: Floats, start: Floats | None) -> Floats:
    moves = np.zeros((len(pose), 4))
    limbs = hierarchy.heaviest(pose.parents, pose.lengths, _LIMBS)
    limbs = limbs[(pose.depths[limbs] <= _DEEPEST) & (pose.lengths[limbs] > 0)]
    if len(limbs) > _FEWEST_LIMBS:
        state = _steered(_crown_of(pose, limbs), wanted, (moves if start is None else start)[limbs])
        moves[limbs, _TURN], moves[limbs, _SLIDE] = state.turns, state.slides
    return moves


def _crown_of(pose: Tree, limbs: Ints) -> Crown:
    numbers, trunk = renumbering(limbs, len(pose)), pose.take(np.zeros(1, np.int64))
    parents, bases = numbers[pose.parents[limbs]], pose.points[pose.offsets[limbs]] - pose.points[0]
    axis = trunk.points_at(np.zeros(_TRUNK_POINTS, np.int64), np.linspace(0, 1, _TRUNK_POINTS)) - pose.points[0]
    attachments, reaches = pose.attachments[limbs], bases - bases[parents]
    on_trunk = parents <= 0
    seats = [np.interp(attachments[on_trunk], np.linspace(0, 1, _TRUNK_POINTS), column) for column in axis.T]
    reaches[on_trunk] = bases[on_trunk] - np.column_stack(seats)
    points, branches = spread_over(pose, _POINTS)
    carriers = numbers[hierarchy.roots_of(np.where(numbers[:-1] < 0, pose.parents, -1))[branches]]
    return Crown(
        parents, pose.depths[limbs].astype(np.int64), reaches, attachments, axis, carriers, points - bases[carriers]
    )


def _steered(crown: Crown, wanted: Floats, start: Floats) -> State:
    count, axes = len(crown.parents), directions(_DIRECTIONS)
    slides = start[:, _SLIDE].clip(-crown.attachments, 1 - crown.attachments)
    state = State(
        start[:, _TURN].copy(), slides, np.zeros((count, 3)), np.empty((_POINTS, 3)),
        np.tile(np.eye(3), (count + 1, 1, 1)), np.empty((count, SUMS)),
    )  # fmt: skip
    from_rim = np.minimum(np.arange(_POINTS), np.arange(_POINTS)[::-1]) / _POINTS
    weights = np.tile(1 + _RIM_WEIGHT * np.exp(-from_rim / _RIM), (_DIRECTIONS, 1))
    rows = _POINTS * np.arange(_DIRECTIONS, dtype=np.int64)[:, None]
    for _ in range(_ROUNDS):
        pose_crown(crown, state)
        projections = axes @ state.points.T
        order = np.argsort(projections)
        profiles = projections.take(order + rows)
        fullness = (profiles[:, -1] - profiles[:, 0]).sum() / (wanted[:, -1] - wanted[:, 0]).sum()
        if fullness > _FULL_ENOUGH and off_course(profiles, wanted) < _NEAR_ENOUGH:
            break
        misses = np.empty_like(projections)
        misses.put(order + rows, (wanted - profiles) * weights)
        pulls = 3 * misses.T @ axes  # a third of a move shows on the average direction
        pull_crown(crown, state, pulls, np.bincount(order.ravel(), weights.ravel()))
    return state
