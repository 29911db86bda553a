"""The skins of a morph's trees, all riding the one skeleton that lies between them."""

from dataclasses import replace

import numpy as np

from ..kernels.anchors import CANOPY
from ..support.arrays import Bools, Floats, Ints, lerp_at, owners_of
from ..support.settings import MorphSettings
from ..surfaces.leaves import fade_scale
from ..surfaces.skinning import foliage_area
from ..trees.skin import GUIDE, Patch
from ..trees.tree import Tree
from .blending import BranchTable
from .canopies import in_one_outline, is_one_canopy
from .correspondence import patches_on_slots, warp_at
from .growth import Grown
from .timing import led

# Bark crosses over as a wave along the wood. At each place the new swells and then the old sinks, so the two never
# coincide. All are fractions of the time from one tree to the next.
_CLIMB = 0.36  # until the wave reaches the tips
_SWELL = 0.34  # for one bark to swell, or to sink
_BUD = 0.05  # of its full radius: thinner bark at a growth front lies on the axis
_AREA_ROOM = 0.15  # how far the foliage's area may stray from the blend of the two ends'
_AREA_RAMP = 0.25  # over which that limit sets in and lets go, so that both ends are exact


class Crossfade:
    """`patches` has each member's own, on the table's knots."""

    def __init__(self, branch_table: BranchTable, grows: bool, settings: MorphSettings) -> None:
        # The weights already have the shape's lead.
        self.bark_lead = settings.bark_lead - settings.shape_lead
        self.leaves_lead = settings.leaves_lead - settings.shape_lead
        self.branch_table, self.members, self.grows = branch_table, branch_table.correspondence.members, grows
        every = np.arange(len(branch_table.correspondence.parents))
        self.patches = [
            patches_on_slots(each, branch_table.knots, branch_table.offsets, every) for each in self.members
        ]
        self.exists = branch_table.correspondence.table() >= 0
        if grows:
            self.patches[0], self.exists[:, 0] = [], False
        self.has_bark = [self._has_bark(index) for index in range(len(self.members))]
        self.areas = [
            sum(foliage_area(patch, member.tree) for patch in member.tree.skin.patches) if patches else 0.0
            for member, patches in zip(self.members, self.patches, strict=True)
        ]
        self.solid = [is_one_canopy(patches) for patches in self.patches]
        self.knot_slots = owners_of(branch_table.offsets)

    def _has_bark(self, index: int) -> Bools:
        """At each knot: whether this member has bark there."""
        member, slots = self.members[index], owners_of(self.branch_table.offsets)
        branches = self.branch_table.correspondence.table()[slots, index]
        has_bark = (branches >= 0) & bool(self.patches[index])
        if GUIDE in member.tree.attributes:
            fractions = warp_at(member.warps, branches[has_bark], self.branch_table.knots[has_bark])
            has_bark[has_bark] = ~member.tree.attributes[GUIDE][
                member.tree.locate(branches[has_bark], fractions)[0] + 1
            ]
        return has_bark

    def _sprouts(self, leg: int) -> bool:
        """Whether the leg starts from nothing. Leaves then grow with the tree's size alone."""
        return self.grows and leg == 0

    def on(self, pose: Tree, leg: int, weights: Floats, grown: Grown | None, phases: Floats) -> list[Patch]:
        """Every member's patches on a pose of this leg. `weights` is (slots, members), as `Geodesic.weights` gives it.

        With `grown`, a limb that only one tree has shows its skin in full, as far as its growth front has come.
        `phases` has one for each point of the pose, and leads the bark's wave.
        """
        ends = weights[:, leg : leg + 2].clip(0)
        progress = ends[:, 1] / np.maximum(ends.sum(axis=1), 1e-12)
        sizes = self.branch_table.sizes[leg : leg + 2].copy()
        if self._sprouts(leg):
            sizes[0] = 0
        size = sizes @ [1 - progress[0], progress[0]]
        skins: list[list[Patch]] = [[] for _ in self.patches]
        for index, patches in enumerate(self.patches):
            for patch in patches:
                faded = self._faded(patch, index, leg, size, progress[self.knot_slots], phases)
                skins[index].append(self._behind_front(patch, faded, leg, grown) if grown and faded.presence else faded)
        if not self._sprouts(leg):
            end_patches, solid = skins[leg : leg + 2], self.solid[leg : leg + 2]
            progress = led(progress, self.leaves_lead)
            if any(solid):
                end_patches = in_one_outline(end_patches, solid, pose, float(progress.mean()))
            factors = self._area_factors(end_patches, pose, leg, float(progress[0]))
            for index, (patches, factor) in enumerate(zip(end_patches, factors, strict=True), leg):
                skins[index] = [replace(patch, leafiness=patch.leafiness * factor) for patch in patches]
        return [patch for patches in skins for patch in patches]

    def _behind_front(self, patch: Patch, faded: Patch, leg: int, grown: Grown) -> Patch:
        has_canopy = CANOPY in patch.bound.kinds  # a canopy cannot be cut off, so it swells as a whole
        alone = ~self.exists[self.knot_slots[patch.index], leg : leg + 2].all(axis=1)
        lengths, girths = grown.lengths[patch.index + 1], grown.girths[patch.index + 1]
        swell = np.where(alone, patch.swell * np.minimum(girths / _BUD, 1), faded.swell)
        if has_canopy:
            return replace(faded, swell=swell)
        leafiness = np.where(alone, patch.leafiness * lengths, faded.leafiness)
        return replace(faded, swell=swell, leafiness=leafiness, turn=patch.turn if self._sprouts(leg) else faded.turn)

    def _faded(self, patch: Patch, index: int, leg: int, size: float, progress: Floats, phases: Floats) -> Patch:
        """`progress` through the leg and `phases` are given for each knot."""
        nothing = np.zeros(len(patch.index))
        if index not in (leg, leg + 1):
            return replace(patch, swell=nothing, leafiness=nothing, presence=0.0)
        arrives, progress = index > leg, progress[patch.index]
        weight = progress if arrives else 1 - progress
        wave = led(progress, self.bark_lead) - _CLIMB * lerp_at(phases, patch.index, patch.weight)
        crossing = wave / _SWELL if arrives else (1 - _CLIMB - wave) / _SWELL
        other = self.has_bark[leg if arrives else leg + 1][patch.index]
        swell = np.where(other, crossing, weight / _SWELL).clip(0, 1)
        if self._sprouts(leg):
            leafiness = np.sign(weight)
        elif self.solid[index]:  # `in_one_outline` scales it
            leafiness = np.ones(len(weight))
        else:
            leafiness = fade_scale(led(weight, self.leaves_lead if arrives else -self.leaves_lead))
        return replace(
            patch, turn=patch.turn * max(size / self.branch_table.sizes[index], 1e-30), presence=float(weight.mean()),
            swell=patch.swell * np.where(weight > 0, swell, 0), leafiness=patch.leafiness * leafiness,
        )  # fmt: skip

    def _area_factors(self, ends: list[list[Patch]], pose: Tree, leg: int, progress: float) -> Floats:
        """For each tree: foliage keeps in proportion, as far as that leaves it near the blend of the ends' areas."""
        strength = min(progress / _AREA_RAMP, (1 - progress) / _AREA_RAMP, 1)
        due = np.array([1 - progress, progress]) * self.areas[leg : leg + 2]
        if not (strength and due.any()):
            return np.ones(2)
        areas = np.array([sum(foliage_area(patch, pose) for patch in patches if patch.presence) for patches in ends])
        if not areas.any():
            return np.ones(2)
        allowed = np.clip(areas.sum(), (1 - _AREA_ROOM) * due.sum(), (1 + _AREA_ROOM) * due.sum())
        parts, solid = np.ones(2), self.solid[leg : leg + 2]
        if sum(solid) == 1 and allowed > areas.sum():
            parts[solid] = due[solid] / due.max()  # or a small tree's canopy would swallow a large tree's leaves
        a, b, c = areas @ parts**2, areas @ parts, areas.sum() - allowed  # areas @ (1 + gain * parts)² = allowed
        gain = (np.sqrt(max(b * b - a * c, 0)) - b) / a
        return 1 + strength * gain * parts

    def mirrored(self, amount: float, only_image: Bools) -> list[Patch]:
        """For a tree on the way to its mirror image: its own skin, and the image's on the limbs that it lacks."""
        whole, image = self.patches
        added = []
        for patch in image:
            shown = patch.shown & only_image[self.knot_slots[patch.index[patch.bound.stations.offsets[1:] - 1]]]
            if amount and shown.any() and patch.bound.kinds != {CANOPY}:
                added.append(replace(patch, shown=shown, leafiness=patch.leafiness * amount))
        return whole + added


def on_slots(patches: list[Patch], pose: Tree, slots: Ints, tree: Tree) -> list[Patch]:
    """From a pose of all slots to the tree that has only some of them. What cannot be seen is left out."""
    numbers = np.full(len(pose), -1)
    numbers[slots] = np.arange(len(slots))
    return [
        patch.moved(pose, numbers >= 0, lambda branches, fractions: tree.locate(numbers[branches], fractions))
        for patch in patches
        if patch.presence
    ]
