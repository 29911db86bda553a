"""Every tree between a species' examples: the mean, and the tree at any coefficients of the modes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.species import grow_commonest
from ..matching.srvft import size_of
from ..morphing.blending import BranchTable, Mix
from ..morphing.correspondence import Correspondence
from ..support.arrays import Floats, Ints, evenly_mixed
from ..support.errors import SettingError
from ..support.settings import MatchSettings, SampleSettings
from ..trees import hierarchy
from ..trees.tree import Tree
from .allometry import Allometry
from .donors import Donors
from .proportions import Figure, Proportions, Reshaping

KEPT_VARIANCE = 0.99
FURTHEST_SIGMA = 10
_ABSENT = 1e-5  # a slot with less presence is too short to see, and is left out
_NEAR_EXAMPLE = 0.05  # the others' total weight below which a tree gets all the points of the nearest example
_NOT_ZERO = 1e-12  # keeps the weights and lengths of absent branches from dividing by 0
_MOST_LARGER = 1.05  # than the average example, where the mean's crown cannot be filled otherwise
_MEAN_ROUNDS = 8  # the mean is fitted once, so it can be fitted closely
_SAME_SHAPE = 1e-9  # a Karcher energy that is rounding alone
_MOST_ABOVE_TYPICAL = 1.2  # times the geometric mean: a giant among the examples must not swell the mean's crown
_LARGEST_COEFFICIENT = 1e3  # far beyond any tree, and short of overflow


class ShapeSpace:
    """Every tree of the species is a weighted sum of the registered examples; a mode is a direction in those weights.

    This is what lies behind a `ShapeModel`, which documents the members that the two have in common.
    """

    def __init__(
        self, correspondence: Correspondence, settings: MatchSettings, names: Sequence[str], all_variances: Floats,
        directions: Floats, energies: Floats,
    ) -> None:  # fmt: skip
        self.correspondence = correspondence
        self.settings = settings
        self.names = list(names)
        self.energies = energies
        self.all_variances = all_variances
        self.directions = directions
        self.file_content = b""
        self.examples = [member.tree for member in correspondence.members]
        explained = np.cumsum(all_variances) - all_variances
        self.variances = all_variances[explained < KEPT_VARIANCE * all_variances.sum()]

    @cached_property
    def branch_table(self) -> BranchTable:
        sizes = [size_of(tree, self.settings.scale) for tree in self.examples]
        return BranchTable(self.correspondence, sizes, *self.correspondence.shared_knots())

    @cached_property
    def donors(self) -> Donors:
        return Donors(self.branch_table)

    @cached_property
    def proportions(self) -> Floats:
        """(examples, the fields of `Proportions`)"""
        return np.array([Figure.of(tree).proportions() for tree in self.examples])

    @cached_property
    def allometry(self) -> Allometry:
        return Allometry(np.column_stack([self.proportions, [tree[0].radii.max() for tree in self.examples]]))

    @cached_property
    def spread(self) -> Proportions:
        """The standard deviations of the logarithms of `proportions`."""
        return Proportions(*np.log(self.proportions).std(axis=0).tolist())

    @cached_property
    def _filling(self) -> Reshaping:
        """What gives the even blend the examples' average proportions."""
        if np.any(self.energies < _SAME_SHAPE):  # blending loses nothing of trees that differ in size alone
            return Reshaping()
        typical = np.exp(np.log(self.proportions).mean(axis=0))
        goal = Proportions(*np.minimum(self.proportions.mean(axis=0), _MOST_ABOVE_TYPICAL * typical).tolist())
        figure = Figure(*self.branch_table.measured_pose(*self.mix(self.weights())))
        reached = figure.reshaped(figure.reshaping_to(goal, _MEAN_ROUNDS), goal.width).proportions()
        larger = float(np.clip(np.cbrt(goal.volume / reached.volume), 1, _MOST_LARGER))
        return figure.reshaping_to(goal._replace(height=larger * goal.height, width=larger * goal.width), _MEAN_ROUNDS)

    @cached_property
    def mean(self) -> Tree:
        """The mean that keeps the examples' length and crown: their most common branches, at full size."""
        return self.blend(self.weights())

    def weights(self, modes: ArrayLike = (), examples: ArrayLike = ()) -> Floats:
        """The weights of the tree so many standard deviations along each mode, and so far towards each example."""
        count = len(self.examples)
        sigmas = _numbers(modes, len(self.all_variances), "modes")
        pulls = _numbers(examples, count, "examples")
        pulls = pulls / max(pulls.sum(), 1)
        return (1 - pulls.sum()) / count + pulls + self.directions @ sigmas / np.sqrt(max(count - 1, 1))

    def blend(self, weights: Floats, method: str = "natural") -> Tree:
        """The tree with these weights. Near an example it has all that one's points, so as to reach it exactly."""
        branch_table, method = self.branch_table, SampleSettings(method=method).method
        if self.is_near_example(weights):
            knots = branch_table.knots, branch_table.offsets
            branch_table = BranchTable(
                self.correspondence,
                branch_table.sizes.tolist(),
                *self.correspondence.merged_knots(knots, int(weights.argmax())),
            )
        mix, slots = self.mix(weights, method)
        return self.finished(self.figure(weights, mix, slots, branch_table).tree, mix, slots, branch_table)

    def is_near_example(self, weights: Floats) -> bool:
        return bool(np.abs(weights).sum() - weights.max() < _NEAR_EXAMPLE)

    def figure(self, weights: Floats, mix: Mix, slots: Ints, branch_table: BranchTable | None = None) -> Figure:
        """The bare tree of these weights' mix. A natural one is filled out by as much as blending has cost it."""
        figure = Figure(*(branch_table or self.branch_table).measured_pose(mix, slots))
        blended = 1 - float(weights @ weights)  # the fraction of the examples' variance that averages out
        if not mix.keep_lengths or blended <= _NOT_ZERO or self._filling == Reshaping():
            return figure
        width = Proportions(*np.exp(weights @ np.log(self.proportions)).tolist()).width
        return figure.reshaped(self._filling.faded(blended / (1 - 1 / len(weights))), width)

    def finished(self, pose: Tree, mix: Mix, slots: Ints, branch_table: BranchTable | None = None) -> Tree:
        """A mix's bare tree, with its attributes and its skin."""
        branch_table = branch_table or self.branch_table
        tree = branch_table.labelled(pose, mix, slots)
        tree = replace(tree, attributes={**tree.attributes, "id": np.repeat(slots, np.diff(tree.offsets))})
        return tree if mix.donors is None else self.donors.skinned(tree, slots, mix.donors, branch_table)

    def mix(self, weights: Floats, method: str = "natural", favour: Floats | None = None) -> tuple[Mix, Ints]:
        """How to build the tree with these weights, and the slots that it fills.

        It is continuous in the weights while the examples that lend their skins stay the same. Those are chosen by
        `favour`, if it is given, and else by the weights.
        """
        branch_table = self.branch_table
        parents = self.correspondence.parents
        size = float(np.exp(weights @ np.log(branch_table.sizes)))
        own = weights[branch_table.row_members]
        holders = np.diff(branch_table.rows.offsets)
        slot_weights = branch_table.per_slot(own)
        among = own + ((1 - slot_weights) / holders)[branch_table.row_slots]  # sums to 1 over a branch's examples
        if method == "gaussian":
            presence = np.abs(slot_weights)
            shapes = own * np.sqrt(size)
        else:
            lengths = branch_table.per_slot(among * branch_table.rows.lengths)
            presence = self._presence(np.maximum(weights, 0), lengths)
            shapes = among
        donors, presence = self.donors.choose(own if favour is None else favour[branch_table.row_members], presence)
        slots = np.flatnonzero(~hierarchy.on_marked(parents, presence < _ABSENT))
        mixed = np.array([shapes, among * presence[branch_table.row_slots] * size, among])
        return Mix(mixed, np.zeros(3), keep_lengths=method == "natural", donors=donors), slots

    def _presence(self, weights: Floats, lengths: Floats) -> Floats:
        """How far each slot has grown. Among siblings the commonest grow, until they hold the expected length."""
        parents = self.correspondence.parents
        slot_weights = self.branch_table.per_slot((weights / weights.sum())[self.branch_table.row_members])
        chances = (slot_weights / np.maximum(slot_weights[parents], _NOT_ZERO)).clip(0, 1)
        carried = hierarchy.sum_of_subtree(parents, slot_weights * np.maximum(lengths, _NOT_ZERO))
        masses = carried / np.maximum(slot_weights, _NOT_ZERO)  # the length that a slot brings with it, if it grows
        children, luck = self._siblings
        presence = np.empty(len(parents))
        grow_commonest(children, chances, chances * (1 + (1 - chances) * luck), masses, presence)
        return presence

    @cached_property
    def _siblings(self) -> tuple[Ints, Floats]:
        """Each slot's children, and what spreads equal chances apart, or they would all grow halfway."""
        parents = self.correspondence.parents
        return hierarchy.child_offsets_of(parents).astype(np.int64), np.append(0, evenly_mixed(len(parents) - 1) - 0.5)


class HasSpace(Protocol):
    """A `ShapeModel`, for the modules that it imports."""

    _space: ShapeSpace


def space_of(model: HasSpace) -> ShapeSpace:
    """The correspondence and the blends behind a species."""
    return model._space


def _numbers(values: ArrayLike, count: int, what: str) -> Floats:
    array = np.asarray(values, float)
    if array.ndim != 1 or len(array) > count or not (np.abs(array) < _LARGEST_COEFFICIENT).all():
        raise SettingError(f"{what} must be at most {count} finite numbers.")
    return np.pad(array, (0, count - len(array)))
