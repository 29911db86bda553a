"""Morphs: the path from one tree to the next."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..editing.ageing import Ages, leaf_scale, with_leaves_kept
from ..editing.low_limbs import LOWNESS
from ..matching.srvft import size_of
from ..support import deprecated, tasks
from ..support.arrays import Floats, Ints, dot, lerp_at, perpendicular, renumbering, smoothstep, take_rows, unit
from ..support.options import checked_number
from ..support.settings import LookSettings, MorphSettings
from ..trees import hierarchy
from ..trees.skin import GUIDE, Patch, Skin
from ..trees.tree import Tree, with_patches
from .blending import BranchTable, Mix
from .correspondence import Correspondence
from .growth import Grown, Growth, fronts_at, regrown
from .phases import Phases
from .pins import Pin
from .sequence import match_in_turn
from .skins import Skins, on_slots
from .state import State
from .steering import Steering
from .surface.whole import MorphSurface, has_surface
from .timing import Timing, led

_SEED_TIME = 1e-6  # nothing is no tree, so `at` gives this much of a growing one
_FULLY_EASED = 0.25  # the stagger from which a branch starts and stops quite gently
_TRACE = 1e-12  # a weight too small to see, which places a branch where no other weight does
_TRACE_FALL = 0.01  # from one tree to the next, so that the nearest that has the branch decides
_MOST_LEGS_AWAY = 100  # or the trace would underflow to 0
# Between these ratios of two trees' sizes, their blend turns from arithmetic to geometric.
_LIKE_SIZES, _UNLIKE_SIZES = np.log([2.0, 4.0])
_ADDED_LEAF = 0.12  # of the tree: the length that is taken for leaves that are instances, as the tree grows
_NO_TURNS = np.empty((0, 3))
_HAS_DIRECTION = 1e-6  # the least squared length of a sum of unit vectors whose direction is trusted


@dataclass(frozen=True, eq=False)
class _Leg:
    """What stays the same from one tree to the next. The arrays have a row a slot."""

    sideways: Floats  # the way round by which a branch turns if its two ends point against each other
    through: Floats  # (slots, 2): 1 where a branch moves on through the leg's first tree, and through its last
    growths: dict[int, Growth]  # for each of its trees, by number: the limbs that the other lacks


class Geodesic:
    """The geodesic (Eq. 19) behind a `Morph`, which documents the members that the two have in common.

    `inputs` is the trees and the pins as they were given, before matching. `timing`, and the `look` of the trees
    that `at` gives, may be set before first use.
    """

    def __init__(
        self, correspondence: Correspondence, settings: MorphSettings, rotations: Sequence[Floats], grows: bool,
        trees: Sequence[Tree], pairs: Ints | None, distance: float,
    ) -> None:  # fmt: skip
        self.correspondence = correspondence
        self.distance = distance
        self.settings = settings
        self.grows = grows
        self.trees = list(trees) or [member.tree for member in correspondence.members]
        self.inputs: tuple[list[Tree], list[Pin]] = (self.trees[grows:], [])
        self.rotations = list(rotations) or [np.eye(3)] * len(self.trees)
        self.legs = len(self.trees) - 1
        self.pairs = correspondence.table() if pairs is None else pairs
        self.exists = correspondence.table() >= 0  # (slots, trees)
        if grows:
            self.pairs[:, 0] = -1
            self.exists[:, 0] = False
        self.is_lifelike = settings.blend == "natural"  # with growth fronts and steering
        self._log_extents = np.log([tree.extent for tree in self.trees])
        self._log_scales = np.append(0, np.cumsum(_evened_out(np.diff(self._log_extents)))) * self.is_lifelike
        sizes = [size_of(member.tree, settings.scale) for member in correspondence.members]
        self.branch_table, self._legs = tasks.side_by_side(
            lambda: BranchTable(correspondence, sizes, *correspondence.merged_knots()), self._planned_legs
        )
        self._steerings: dict[int, Steering] = {}
        self.timing = Timing()
        self.look = LookSettings()

    @cached_property
    def phases(self) -> Phases:
        return Phases(self.correspondence, self.exists, self.settings, self.timing, self.grows)

    def at(self, t: float) -> Tree:
        """The tree at t, with only the branches that exist then."""
        t = max(checked_number("t", t, 0, 1), _SEED_TIME if self.grows else 0.0)
        if (t * self.legs) % 1 == 0:
            tree = self.trees[int(t * self.legs)]
            return tree.transformed(root=self.branch_table.roots[0]) if self.settings.in_place else tree
        if self.grows and self._leg_at(t) == 0:
            tree, pose, slots = self.skeleton_at(t)
            patches = self.growing(self.state(t, pose), 1) + self.growing(self.state(t, pose), 0)
            moved = on_slots(patches, pose, slots, tree)
            return with_patches(tree, with_leaves_kept(patches, moved) if self.is_lifelike else moved)
        tree, pose, slots = self.skeleton_at(t)
        if not has_surface(self.trees, self.look):
            return tree
        from .surface.still import with_surface  # loads scipy

        return with_surface(tree, slots, self.surface, self.state(t, pose))

    def skeleton_at(self, t: float) -> tuple[Tree, Tree, Ints]:
        """As `at`, without any patch; `pose(t)`; and the slots of that which the tree has."""
        pose = self.pose(t)
        mix = self._mix(t, self.weights(t), whole=False)
        is_seen = ((self.branch_table.per_slot(mix.sizes) > 0) | self._is_ageing(t)) & (pose.lengths > 0)
        slots = np.flatnonzero(hierarchy.max_of_subtree(pose.parents, is_seen))
        tree = _without_repeats(self.branch_table.labelled(_only(pose, slots), mix, slots))
        depth = float(np.interp(t * self.legs, range(len(self.trees)), [each.skin.depth for each in self.trees]))
        return replace(tree, skin=Skin((), self.trees[0].skin.bark, depth)), pose, slots

    def dressed_at(self, t: float, patches_on: Callable[[Tree], list[Patch]]) -> Tree:
        """As `at`, with the patches that the function gives for `pose(t)`."""
        tree, pose, slots = self.skeleton_at(t)
        if not any(each.skin.patches for each in self.trees):
            return tree
        return with_patches(tree, on_slots(patches_on(pose), pose, slots, tree))

    @cached_property
    def skins(self) -> Skins:
        return Skins(self.branch_table, self.grows)

    @cached_property
    def surface(self) -> MorphSurface:
        """What `at` takes its surfaces from."""
        return MorphSurface(self, self.look)

    def patches_on(self, pose: Tree, t: float) -> list[Patch]:
        """The skin of `at(t)`, on `pose(t)`."""
        if (t * self.legs) % 1 == 0:
            return self.skins.patches[int(t * self.legs)]
        tree = self.at(t)
        slots = self.skeleton_at(t)[2]
        every = np.ones(len(tree), bool)
        return [
            each.moved(tree, every, lambda own, along: pose.locate(slots[own], along)) for each in tree.skin.patches
        ]

    def state(self, t: float, pose: Tree | None = None) -> State:
        """What the surface needs to know of the morph at t. `pose` is `pose(t)`, if that is at hand."""
        scales = np.exp(self._blended(t, self._log_extents) + self._size_correction(t) - self._log_extents)
        if self._is_ageing(t):  # of added leaves
            scales[1] = leaf_scale(self._age_at(t), _ADDED_LEAF)
        return State(t, pose or self.pose(t), self.weights(t), scales)

    def _blended(self, t: float, values: Floats) -> float:
        """Of a value for each tree, at the pace of the whole's shape."""
        index = self._leg_at(t)
        time = led(np.array(t * self.legs - index), self.settings.shape_lead)
        return float(lerp_at(values, np.array(index), smoothstep(time) if self.settings.smooth else time))

    def growths(self, leg: int) -> dict[int, Growth]:
        """For each of the leg's trees, by number: the limbs that the other lacks."""
        return self._legs[leg].growths

    def _is_ageing(self, t: float) -> bool:
        return self.grows and self.is_lifelike and self._leg_at(t) == 0

    def _age_at(self, t: float) -> float:
        return self._blended(t, np.arange(len(self.trees), dtype=float))

    @cached_property
    def full_grown(self) -> Tree:
        """A pose with all the branches that a growing tree ever has, at their full size."""
        table = self.branch_table
        weights = (table.row_members == 0).astype(float)
        places = np.where(
            table.per_slot(weights)[table.row_slots] > 0, weights, 1 / np.diff(table.rows.offsets)[table.row_slots]
        )
        mix = Mix(np.array([weights * np.sqrt(table.sizes[0]), weights * table.sizes[0], places]), table.roots[0])
        return table.pose(mix)

    @cached_property
    def _ages(self) -> Ages:
        young = self.correspondence.members[0]
        lowness = np.zeros(len(self.exists))
        lowness[young.slots] = young.tree.attributes[LOWNESS][young.tree.offsets[:-1]]
        attributes = {LOWNESS: lowness[self.full_grown.owners], GUIDE: self.skins.guides_of(0)}
        tree = replace(self.full_grown, attributes=attributes)
        return Ages(with_patches(tree, self.skins.patches[1]), self.settings.stagger)

    def growing(self, state: State, tree: int) -> list[Patch]:
        """While the morph grows from nothing: the patches of its first tree, 1, or of the limbs that are shed, 0."""
        if self.is_lifelike:
            return self._ages.patches_at(min(self._age_at(state.time), 1), self.skins.patches[tree])
        return self.skins.swelling(state) if tree else []

    def pose(self, t: float) -> Tree:
        """The morph at t with all its branches and points: the same topology at every t."""
        t = checked_number("t", t, 0, 1)
        if self.is_lifelike:
            return self.grown(t).pose
        return self.branch_table.pose(self._mix(t, self.weights(t), whole=False))

    def grown(self, t: float) -> Grown:
        """A lifelike morph's pose, with how far each of its points has grown."""
        index = self._leg_at(t)
        blend_weights = self.weights(t)
        if self._is_ageing(t):
            growths = self._ages.growths(self._age_at(t))[self._ages.tree.owners]
            return Grown(
                replace(self._ages.pose(self._age_at(t)), skin=Skin(), attributes={}), growths, np.sqrt(growths)
            )
        return self._grown(t, blend_weights, *self.steering(index).at(self._times(t)[1]))

    def steering(self, index: int) -> Steering:
        """That of a leg, worked out on first use."""

        def unsteered(time: float) -> Tree:
            blend_weights = np.zeros(self.exists.shape)
            blend_weights[:, index : index + 2] = 1 - time, time
            return self._grown((index + time) / self.legs, blend_weights).pose

        def end_weights(time: float) -> Floats:
            return np.array([1 - time, time]) * self.resizing((index + time) / self.legs)[index : index + 2]

        if index not in self._steerings:
            self._steerings[index] = Steering(self.trees[index], self.trees[index + 1], unsteered, end_weights)
        return self._steerings[index]

    def _grown(self, t: float, blend_weights: Floats, turns: Floats = _NO_TURNS, slides: Floats | None = None) -> Grown:
        index = self._leg_at(t)
        growths = [(growth, blend_weights[:, tree]) for tree, growth in self._legs[index].growths.items()]
        whole, along = self.branch_table.measured_pose(replace(self._mix(t, blend_weights, whole=True), slides=slides))
        return regrown(whole, along, fronts_at(growths, len(whole)), turns)

    def _leg_at(self, t: float) -> int:
        return min(int(t * self.legs), self.legs - 1)

    def _times(self, t: float) -> tuple[Floats, Floats]:
        """How far each slot is through the leg: evenly, and eased."""
        index = self._leg_at(t)
        stagger = self.phases.staggers[index]
        starts, ends = stagger * self.phases.of_slots[index]
        time = np.clip((t * self.legs - index - starts) / (1 - stagger + ends - starts), 0, 1)
        if t * self.legs == index + 1:
            time[:] = 1
        time = led(time, self.settings.shape_lead)
        ease = 1 if self.settings.smooth else min(stagger / _FULLY_EASED, 1)
        return time, time + ease * (time * time * (3 - 2 * time) - time)

    def weights(self, t: float) -> Floats:
        """(slots, trees): each tree's blend weight in each branch."""
        index = self._leg_at(t)
        (time, ahead) = self._times(t)
        # Hermite's curve, with Catmull and Rom's tangents where the branch lives on, and at rest where it does not.
        # A spare column at each end lets the first and the last leg write their neighbours' tangents too.
        blend_weights = np.zeros((len(time), len(self.trees) + 2))
        blend_weights[:, index + 1] = 1 - ahead
        blend_weights[:, index + 2] = ahead
        if self.settings.smooth:
            through_first, through_last = self._legs[index].through.T
            leaving = time * (1 - time) ** 2 * through_first
            arriving = time**2 * (time - 1) * through_last
            blend_weights[:, index : index + 4] += np.column_stack([-leaving, -arriving, leaving, arriving]) / 2
        return blend_weights[:, 1:-1]

    def _mix(self, t: float, blend_weights: Floats, whole: bool) -> Mix:
        """With `whole`, a branch that only one of the leg's trees has is at its full size."""
        branch_table = self.branch_table
        index = self._leg_at(t)
        weights = blend_weights[branch_table.row_slots, branch_table.row_members]
        # A branch that is about to be born, or has just died, keeps its own place on its parent.
        legs_away = np.abs(np.arange(len(self.trees)) - index - 0.5).clip(max=_MOST_LEGS_AWAY)
        places = weights + (_TRACE * _TRACE_FALL**legs_away)[branch_table.row_members]
        places /= branch_table.per_slot(places)[branch_table.row_slots]
        natural = self.settings.blend == "natural"
        if self.grows:
            weights = weights * (branch_table.row_members > 0)
        for tree, growth in self._legs[index].growths.items() if whole else ():
            weights = np.where(growth.is_own[branch_table.row_slots], branch_table.row_members == tree, weights)
        tree_sizes = branch_table.sizes * self.resizing(t)
        shapes = weights * np.sqrt(np.abs(blend_weights[0] @ tree_sizes))
        sizes = weights * tree_sizes[branch_table.row_members]
        root = branch_table.roots[0] if self.settings.in_place else blend_weights[0] @ branch_table.roots
        return Mix(np.array([shapes, sizes, places]), root, natural, self._legs[index].sideways if natural else None)

    def resizing(self, t: float) -> Floats:
        """(trees,): the factors that bring trees of very different size to one size, or the larger would prevail."""
        return np.exp(self._blended(t, self._log_scales) + self._size_correction(t) - self._log_scales)

    def _size_correction(self, t: float) -> float:
        """What is added to the logarithm of the geometric blend of two sizes.

        An exponential would rush at its large end. So from halfway to there the size is a parabola with the same slope.
        """
        index = self._leg_at(t)
        log_ratio = self._log_scales[index + 1] - self._log_scales[index]
        time = self._blended(t, np.arange(len(self.trees), dtype=float)) - index
        way = np.sign(log_ratio) * (2 * time - 1)  # 0 halfway, and 1 at the larger tree
        if not 0 < way < 1:
            return 0.0
        slope = abs(log_ratio) / 2
        return float(np.log1p(slope * way + (np.expm1(slope) - slope) * way**2) - slope * way)

    def _planned_legs(self) -> list[_Leg]:
        parents = self.correspondence.parents
        table = self.correspondence.table()
        exists = np.pad(self.exists, ((0, 0), (1, 1)))
        through = (exists[:, :-2] & exists[:, 1:-1] & exists[:, 2:]).astype(float)
        legs = []
        members = self.correspondence.members
        for index, ends in enumerate(pairwise(member.tree for member in members)):
            branches = table[:, index : index + 2].T
            a, b = (unit(tree.tips - tree.starts)[own] for tree, own in zip(ends, branches, strict=True))
            sideways = perpendicular(a)
            for better in ((0, 0, 1) - a * a[:, 2:], a + b):  # over the top; or, best, the shorter way
                sideways = np.where((dot(better, better) > _HAS_DIRECTION)[:, None], unit(better), sideways)
            growths = {}
            if self.is_lifelike and not (self.grows and index == 0):
                for own, other in ((index, index + 1), (index + 1, index)):
                    resizing = float(np.exp(self._log_scales[own] - self._log_scales[other]))
                    growths[own] = Growth.of(members[own], members[other], len(parents), resizing)
            legs.append(_Leg(sideways, through[:, index : index + 2], growths))
        return legs


class Morph:
    """The path through two or more trees as t goes from 0 to 1. Make one with `morph` or `grow`.

    Attributes:
        trees: The trees that it passes through, each turned into its alignment. If it grows, the first is a
            placeholder.
        legs: The number of steps from one tree to the next. Each takes the same time.
        distance: The sum of the legs' elastic distances.
        pairs: (k, trees) integers. For each branch of the morph, the index of each tree's branch that ends on it, or
            -1. A branch that the morph has joined to another gets a further row, so that each is listed once.
        rotations: For each tree, the (3, 3) rotation by which it was turned about its root.
        grows: Whether it starts from nothing.
        settings: The settings that it was made with.
    """

    def __init__(
        self, atlas: Correspondence, distance: float, settings: MorphSettings, rotations: Sequence[Floats] = (),
        grows: bool = False, *, trees: Sequence[Tree] = (), pairs: Ints | None = None,
    ) -> None:  # fmt: skip
        """`trees` and `pairs` are needed where the correspondence, `atlas`, has split the trees anew."""
        self._geodesic = Geodesic(atlas, settings, rotations, grows, trees, pairs, distance)
        self.trees = self._geodesic.trees
        self.legs = self._geodesic.legs
        self.distance = distance
        self.pairs = self._geodesic.pairs
        self.rotations = self._geodesic.rotations
        self.grows = grows
        self.settings = settings

    def at(self, t: float) -> Tree:
        """The tree at one time.

        Args:
            t: From 0, the first tree, to 1, the last.

        Returns:
            A tree with only the branches that exist then, and the inputs' surfaces if they have any.
        """
        return self._geodesic.at(t)

    def pose(self, t: float) -> Tree:
        """The skeleton at one time, with the same branches and points at every time.

        Args:
            t: From 0, the first tree, to 1, the last.

        Returns:
            A tree without a surface, in which the branches that do not exist then have no length.
        """
        return self._geodesic.pose(t)


def geodesic_of(morph: Morph) -> Geodesic:
    """The correspondence and the poses behind a morph."""
    return morph._geodesic


deprecated.add_shims(Morph, Geodesic, geodesic_of)


def morph(source: Tree, target: Tree, *further: Tree, pins: Iterable[Pin] = (), **settings: object) -> Morph:
    """Match the trees' branches, and find the path from each tree to the next.

    Args:
        source: The tree at t = 0.
        target: The next tree.
        *further: Trees to go on to, in turn.
        pins: Branches that must pair: (branch of the source, branch of the target), or (leg, branch, branch).
        **settings: The settings of a morph, such as `rotation`, `blend` and `stagger`.

    Returns:
        The morph.
    """
    return _chain([source, target, *further], list(pins), MorphSettings.of(settings), grows=False)


def grow(tree: Tree, *further: Tree, pins: Iterable[Pin] = (), **settings: object) -> Morph:
    """A morph that starts from nothing.

    Args:
        tree: The tree that it grows into.
        *further: Trees to go on to, in turn.
        pins: As for `morph`. Leg 0 runs from `tree` to the first further tree.
        **settings: As for `morph`.

    Returns:
        The morph.
    """
    return _chain([tree, *further], list(pins), MorphSettings.of(settings), grows=True)


def _chain(given: list[Tree], pins: list[Pin], settings: MorphSettings, grows: bool) -> Morph:
    found = match_in_turn(given, pins, settings, grows)
    path = Morph(
        found.correspondence, found.distance, settings, found.rotations, grows, trees=found.trees, pairs=found.pairs
    )
    geodesic_of(path).inputs = (given, pins)
    return path


def _evened_out(log_ratios: Floats) -> Floats:
    """The part of each log ratio of two trees' sizes that is blended apart from their shapes."""
    return log_ratios * smoothstep((np.abs(log_ratios) - _LIKE_SIZES) / (_UNLIKE_SIZES - _LIKE_SIZES))


def _only(pose: Tree, slots: Ints) -> Tree:
    points, offsets = take_rows(pose.offsets, slots)
    parents = renumbering(slots, len(pose))[pose.parents[slots]]
    return Tree(pose.points[points], pose.radii[points], offsets, parents, pose.attachments[slots])


def _without_repeats(tree: Tree) -> Tree:
    """Points that wait at a growth front lie on top of each other."""
    if (tree.steps > 0).sum() == len(tree.points) - len(tree) or not tree.lengths.all():
        return tree
    lines = tree.without_repeats()
    return replace(tree, points=lines.points, radii=lines.radii, offsets=lines.offsets, attributes=lines.attributes)
