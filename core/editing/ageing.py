"""A tree at another age.

A young tree is slimmer for its height, as D^(2/3) has it, and has fewer twigs, steeper limbs, leaves of nearly full
size, and low limbs that it will shed. An old one is stouter and wider.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..kernels.anchors import CANOPY, LEAF
from ..support.arrays import TINY, Bools, Floats, evenly_mixed, indices, lerp_at, norm, smoothstep, unit
from ..support.options import checked_number
from ..support.settings import OLDEST, YOUNGEST
from ..trees import hierarchy
from ..trees.path_sums import summed_from_root
from ..trees.skin import Patch
from ..trees.tree import Tree, with_patches
from .branches import cut_and_copy
from .leaf_amount import with_leaf_amount
from .low_limbs import LOWNESS, SOURCE, with_low_limbs

GIRTH_POWER = 1.52  # of the age, for the trunk's radius; the thinnest twigs have 1
WIDTH_POWER = 0.2  # of the age, for a limb's length against the trunk's
_STEEPENING = 0.45  # what a seedling adds to the upward part of a limb's direction
# For limbs, their branches, and all finer ones:
_FIRST_BIRTHS = 0.0, 0.12, 0.3  # of the last birth
_COUNT_POWERS = 0.7, 1.2, 1.5  # of the age, for their number
_FIRST_LIMBS = 4  # a seedling has so many
_SIZE_SAY = 0.5  # the power of a branch's size in its turn to be born; the rest spreads them along their parents
_LAST_BIRTH = 0.75
_GROWING = 0.33  # of its age at birth: the time that a branch takes to reach its length
_SHEDDING = 0.35, 0.95  # the ages by which the lowest and the highest of the low limbs have gone
_WITHERING = 0.3  # the time that takes
_SMALLEST_LEAF = 0.52  # of its full size
_LONGEST_LEAF = 0.6  # of the young tree's size
_FROND = (
    0.18  # of the grown tree's size: a longer leaf is a frond, or the card of a whole branch, and cannot stay large
)
_FROND_GAIN = 1.15  # how much larger it is on a young tree, for that tree's size
_LEAF_COVER = 0.4  # of the grown tree's, on a seedling's open crown
_FEWEST_LEAVES = 14
_TUFT = 12
_SHORT_TRUNK = 0.55  # of its share of the height: the bare trunk of a seedling that can have no low limbs
_LEAST_GROWTH = 0.02  # a branch with less is left out of a still tree


def at_age(tree: Tree, age: float) -> Tree:
    """The same tree, younger or older, with its own bark and leaves.

    Args:
        tree: The tree, which is not changed.
        age: From 0.02, a seedling, through 1, the tree as given, to 1.5. Its height is about in proportion.

    Returns:
        The tree at that age, on the same ground.
    """
    age = checked_number("age", age, YOUNGEST, OLDEST)
    if age == 1:
        return tree
    ages = Ages(with_low_limbs(tree) if age < 1 else tree)
    aged = ages.still_at(age)
    aged = replace(aged, skin=replace(aged.skin, depth=age * tree.skin.depth))
    aged = aged.transformed(root=tree.points[0] + (0, 0, tree.skin.depth - aged.skin.depth))
    has_canopy = any(CANOPY in patch.bound.kinds for patch in tree.skin.patches)
    return aged if age < 1 or has_canopy else with_leaf_amount(aged, min(leaf_count(age) ** 1.5, 2))


def leaf_scale(age: float, length: float = 0.0) -> float:
    """Of a leaf whose full `length` is that fraction of the grown tree's size."""
    scale = _SMALLEST_LEAF + (1 - _SMALLEST_LEAF) * age
    length = max(length, 1e-9)
    longest = max(_LONGEST_LEAF * min(_FROND / length, 1) ** 2, _FROND_GAIN * length)
    return min(scale, age * longest / length)


def leaf_count(age: float, length: float = 0.0) -> float:
    """As a fraction of the grown tree's leaves."""
    cover = min(_LEAF_COVER + (1 - _LEAF_COVER) * age, 1)
    return cover * (age / leaf_scale(age, length)) ** 2 if age else 0.0


def _births_of(tree: Tree, lag: float) -> Floats:
    """The age at which each branch starts to grow: level by level, and the larger ones mostly first."""
    along = np.empty(len(tree))
    along[np.lexsort((tree.attachments, tree.parents))] = evenly_mixed(len(tree))
    merits = hierarchy.sum_of_subtree(tree.parents, tree.lengths) ** _SIZE_SAY / (0.1 + along)
    births = np.zeros(len(tree))
    for level, (first, power) in enumerate(zip(_FIRST_BIRTHS, _COUNT_POWERS, strict=True), 1):
        own = np.flatnonzero((tree.depths.clip(max=len(_FIRST_BIRTHS)) == level) & (tree.lengths > 0))
        shares = (indices(len(own)) - _FIRST_LIMBS * (level == 1)).clip(0) / max(len(own), 1)
        births[own[np.argsort(-merits[own], kind="stable")]] = first + (1 - first) * shares ** (1 / power)
    return _LAST_BIRTH * births ** (1 - lag)


class Ages:
    """A tree's poses at all ages, with the same branches and points.

    The tree is as `with_low_limbs` gives it. `lag` makes side branches wait, from 0 to 1.
    """

    def __init__(self, tree: Tree, lag: float = 0.0) -> None:
        self.tree = tree
        lowness = self._lowness = tree.attributes.get(LOWNESS, 0 * tree.radii)[tree.offsets[:-1]]
        self._forks = tree.locate(tree.parents.clip(0), tree.attachments)
        self._births = _births_of(tree, lag)
        self._births[(lowness > 0) & (tree.parents == 0)] = 0
        if any(CANOPY in patch.bound.kinds for patch in tree.skin.patches):  # a solid canopy needs all that carries it
            self._births[:] = 0
        self._births[tree.is_guide] = 0

    def growths(self, age: float) -> Floats:
        """(branches,): from 0 for one that is unborn or shed, to 1."""
        own = ((age - self._births) / np.maximum(_GROWING * self._births, 1e-9)).clip(0, 1)
        ends = _SHEDDING[0] + (_SHEDDING[1] - _SHEDDING[0]) * self._lowness
        is_low_limb = (self._lowness > 0) & (self.tree.parents == 0)
        own[is_low_limb] *= ((ends[is_low_limb] - age) / _WITHERING).clip(0, 1)
        return np.exp(
            hierarchy.sum_from_root(self.tree.parents, np.log(np.maximum(own, 1e-30)))
        ) * ~hierarchy.on_marked(self.tree.parents, own == 0)

    def _shapes(self, age: float, growths: Floats) -> Floats:
        """(points, 3) from the root, at about the grown tree's size, with every branch starting on an axis."""
        tree = self.tree
        owners = tree.owners
        is_side = (tree.parents >= 0)[owners]
        chords = np.diff(tree.points, axis=0, prepend=tree.points[:1])
        chords[tree.offsets[:-1]] = 0
        headings = unit(chords)
        if not tree.lies_flat:
            headings[:, 2] += _STEEPENING * (1 - age) * norm(headings[:, :2]) * is_side
        steps = tree.steps * growths[owners] * np.where(is_side, age**WIDTH_POWER, self._trunk_stretches(age))
        return summed_from_root(tree, unit(headings) * steps[:, None])

    @cached_property
    def _height(self) -> float:
        return float(np.ptp(self._shapes(1.0, self.growths(1.0))[:, 2]))

    def pose(self, age: float) -> Tree:
        tree = self.tree
        growths = self.growths(age)
        powers = 1 + (GIRTH_POWER - 1) * np.sqrt(tree.radii / tree.radii.max())
        radii = tree.radii * age**powers * np.sqrt(growths)[tree.owners]
        thickening = lerp_at(radii, *self._forks) / np.maximum(lerp_at(tree.radii, *self._forks), TINY)
        gaps = hierarchy.sum_from_root(tree.parents, tree.gaps * thickening[:, None])
        shapes = self._shapes(age, growths)
        # The height is the age's, whatever the limbs add to it.
        scale = age if tree.lies_flat else age * self._height / max(np.ptp(shapes[:, 2]), TINY)
        attributes = {name: values for name, values in tree.attributes.items() if name not in (LOWNESS, SOURCE)}
        points = tree.points[0] + scale * shapes + gaps[tree.owners]
        posed = replace(tree, points=points, radii=radii, attributes=attributes, notes=())
        attachments = np.where(
            posed.lengths[tree.parents] > 0, lerp_at(posed.fractions, *self._forks), tree.attachments
        )
        return replace(posed, attachments=attachments * (tree.parents >= 0))

    def _trunk_stretches(self, age: float) -> Floats:
        """For each point. Where there are no low limbs, the crown starts lower on a shorter trunk."""
        tree = self.tree
        limbs = tree.attachments[tree.parents == 0]
        if self._lowness.any() or not len(limbs):
            return np.ones(len(tree.points))
        return np.where(tree.fractions <= limbs.min(), _SHORT_TRUNK + (1 - _SHORT_TRUNK) * min(age, 1), 1)

    def patches_at(self, age: float, patches: Sequence[Patch]) -> list[Patch]:
        """The patches of the tree, on `pose(age)`. The leaves of a twig that is unborn grow from its fork."""
        tree = self.tree
        growths = self.growths(age)
        limbs = hierarchy.limbs_of(tree.parents)
        aged = []
        for patch in patches:
            branches = tree.owners[patch.index]
            branches[patch.bound.stations.offsets[:-1]] = branches[patch.bound.stations.offsets[:-1] + 1]
            on_limbs = np.sqrt(growths[limbs[branches]])
            leafiness = self._leaf_scales(age, patch, on_limbs > _LEAST_GROWTH**0.5) / max(age, TINY)
            if CANOPY in patch.bound.kinds:
                leafiness[patch.bound.anchors.stations[patch.bound.anchors.kinds == CANOPY]] = 1
            swell = patch.swell * smoothstep(growths[branches] / _LEAST_GROWTH)
            aged.append(
                replace(patch, turn=max(age, 1e-30) * patch.turn, swell=swell, leafiness=patch.leafiness * leafiness)
            )
        return aged

    def _leaf_scales(self, age: float, patch: Patch, can_bear: Bools) -> Floats:
        """For each station. Few bear leaves on a young tree, and those are nearly of full size."""
        bound = patch.bound
        leaves = np.flatnonzero(bound.anchors.kinds == LEAF)
        if not len(leaves):
            return np.zeros(len(patch.index))
        is_leaf = bound.vertex_kinds == LEAF
        spokes = norm(bound.mesh.vertices[is_leaf] - bound.anchors.points[bound.vertex_anchors[is_leaf]])
        length = patch.size * float(np.quantile(spokes, 0.95)) / self.tree.extent if len(spokes) else 0.0
        counts = np.bincount(bound.anchors.stations[leaves], minlength=len(patch.index))
        bearing = np.flatnonzero(counts * can_bear)
        # A station with a whole tuft comes late, or it would take all the leaves that are due.
        turns = evenly_mixed(len(bearing)) + np.log(counts[bearing] / np.median(counts[counts > 0])).clip(0) / _TUFT
        order = bearing[np.argsort(turns, kind="stable")]
        due = max((leaf_count(age, length) if age < 1 else 1) * len(leaves), _FEWEST_LEAVES)
        is_leafy = np.zeros(len(counts), bool)
        is_leafy[order] = np.cumsum(counts[order]) - counts[order] < due
        return leaf_scale(age, length) * is_leafy

    def still_at(self, age: float) -> Tree:
        """`pose(age)` with its skin, and without the branches that are unborn or shed."""
        pose = self.pose(age)
        patches = self.patches_at(age, self.tree.skin.patches)
        is_gone = self.growths(age) < _LEAST_GROWTH
        tree, _ = cut_and_copy(with_patches(pose, patches), cut=is_gone)
        return with_patches(tree, with_leaves_kept(patches, tree.skin.patches))


def with_leaves_kept(before: Sequence[Patch], after: Sequence[Patch]) -> list[Patch]:
    """Patches without their unborn twigs, but with the leaves of those, which have gathered at the forks."""
    return [
        replace(new, shown=old.shown, swell=new.swell * new.shown[new.bound.station_branches])
        for old, new in zip(before, after, strict=True)
    ]
