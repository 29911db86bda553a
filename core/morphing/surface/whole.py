"""All the meshes of a morph: each tree's own surface, and what shows between two trees."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from ...support import tasks
from ...support.arrays import Bools, Floats, lerp_at
from ...support.settings import LookSettings, MorphSettings
from ...surfaces.leaves import Leaves
from ...surfaces.sampling import free_suffix
from ...surfaces.skinning import vertices_on
from ...surfaces.visibility import END_WIDTH, with_visibility
from ...trees.mesh import DEFAULT_BARK
from ...trees.skin import Patch
from ...trees.tree import Tree
from ..growth import Growth
from ..phases import Phases
from ..skins import Skins
from ..state import State
from .buried import without_buried_wood
from .copies import are_copies
from .foliage import Foliage
from .legs import End, Leg
from .moving import MovingMesh
from .own import own_surface


class Course(Protocol):
    """What a surface needs to know of its morph. `Geodesic` documents these."""

    trees: list[Tree]
    legs: int
    grows: bool
    exists: Bools
    settings: MorphSettings

    @property
    def skins(self) -> Skins: ...
    @property
    def phases(self) -> Phases: ...
    @property
    def full_grown(self) -> Tree: ...
    def state(self, t: float, pose: Tree | None = None) -> State: ...
    def growths(self, leg: int) -> dict[int, Growth]: ...
    def growing(self, state: State, tree: int) -> list[Patch]: ...


def needs_shared_bark(trees: Sequence[Tree], look: LookSettings) -> bool:
    """Whether one bark must become another. Otherwise the same tubes, or the same curve, serve throughout."""
    barks = {(tree.skin.bark or DEFAULT_BARK).name for tree in trees} - {DEFAULT_BARK.name}
    is_own = look.surface == "auto" and look.output == "mesh"
    return is_own and (len(barks) > 1 or any(tree.skin.has_wood for tree in trees))


def has_surface(trees: Sequence[Tree], look: LookSettings) -> bool:
    """Whether their morph is more than bare tubes."""
    return any(tree.skin.patches for tree in trees) or needs_shared_bark(trees, look)


class MorphSurface:
    """`instances` has the instanced leaves of each tree or None, as `Foliage` takes them. Legs are built on use."""

    def __init__(
        self,
        geodesic: Course,
        look: LookSettings,
        instances: Sequence[Leaves | None] = (),
        poses: Sequence[Tree] = (),
    ) -> None:
        """`poses` are the morph's at its trees, if they are at hand."""
        self._geodesic = geodesic
        self._look = look
        self._instances = list(instances) or [None] * len(geodesic.trees)
        self.has_bark = needs_shared_bark(geodesic.trees, look)
        self.suffix = free_suffix(patch.bound.mesh for tree in geodesic.trees for patch in tree.skin.patches)
        self.ends = tasks.in_parallel(
            lambda index: self._end(index, poses[index] if poses else None), range(len(geodesic.trees))
        )
        self._changes: dict[int, tuple[list[MovingMesh], Foliage]] = {}

    def _end(self, index: int, pose: Tree | None) -> End:
        geodesic = self._geodesic
        look = self._look
        state = geodesic.state(index / geodesic.legs, pose)
        if self._sprouts(index) and geodesic.skins.patches[0]:
            state = replace(state, pose=geodesic.full_grown)
        patches = geodesic.skins.patches[index] if look.surface == "auto" else []
        surface = own_surface(patches, state, look.output == "mesh", look.own_leaves)
        exists = geodesic.exists[state.pose.owners, index]
        return End(geodesic.trees[index], state, surface, exists, exists & geodesic.skins.guides_of(index))

    def _sprouts(self, leg: int) -> bool:
        return self._geodesic.grows and leg == 0

    def _leg(self, index: int) -> Leg:
        geodesic = self._geodesic
        settings = geodesic.settings
        halfway = geodesic.state((index + 0.5) / geodesic.legs)
        stagger = geodesic.phases.staggers[index]
        starts = stagger * geodesic.phases.of_points(index, halfway.pose) if stagger else 0 * halfway.pose.radii
        growths = geodesic.growths(index)
        first = replace(self.ends[0], surface=None) if self._sprouts(index) else self.ends[index]
        ends = without_buried_wood((first, self.ends[index + 1]))
        return Leg(
            index, geodesic.legs, ends, halfway, starts, stagger,
            (growths.get(index), growths.get(index + 1)), settings.bark_lead, settings.leaves_lead, self.suffix,
            self._sprouts(index),
        )  # fmt: skip

    def _change(self, index: int) -> tuple[list[MovingMesh], Foliage]:
        if index not in self._changes:
            leg = self._leg(index)
            # A tree's own wood grows from nothing by itself.
            has_bark = self.has_bark and not (self._sprouts(index) and leg.ends[1].tree.skin.has_wood)
            first, second = (each.surface for each in leg.ends)
            has_bark &= not (first and second and leg.ends[0].own_wood and are_copies(first.mesh, second.mesh))
            foliage = Foliage(leg, (self._instances[index], self._instances[index + 1]))
            self._changes[index] = self._bark(leg) if has_bark else [], foliage
        return self._changes[index]

    def _bark(self, leg: Leg) -> list[MovingMesh]:
        from .bark import SharedBark  # loads scipy, which a morph of skeletons does without

        return SharedBark(leg, self._look).meshes

    def foliage_at(self, state: State, tree: int) -> tuple[Foliage, int]:
        """That of the leg which is bringing the tree or taking it away, and the tree's side of that."""
        leaves = state.time * self._geodesic.legs >= tree and tree < self._geodesic.legs
        return self._change(tree - (not leaves))[1], int(not leaves)

    def within(self, leg: int) -> list[MovingMesh]:
        """Those that may show in a leg."""
        bark, foliage = self._change(leg)
        own = [self._own(tree, [leg]) for tree in (leg, leg + 1) if self.ends[tree].surface]
        return [*own, *bark, *foliage.meshes]

    @cached_property
    def meshes(self) -> list[MovingMesh]:
        """The trees' own surfaces come first."""
        legs = range(self._geodesic.legs)
        own = [self._own(tree, legs) for tree, end in enumerate(self.ends) if end.surface]
        return own + [mesh for bark, foliage in map(self._change, legs) for mesh in (*bark, *foliage.meshes)]

    def _own(self, tree: int, legs: Sequence[int]) -> MovingMesh:
        """Its wood and lumps show at that tree alone, and its leaves through those of the `legs` next to it."""
        geodesic = self._geodesic
        surface = self.ends[tree].surface
        assert surface
        mesh = surface.mesh

        def growing(state: State) -> Floats:
            patches = zip(geodesic.growing(state, tree), surface.sources, strict=True)
            return np.vstack([vertices_on(patch, state.pose)[used] for patch, used in patches]) - state.pose.points[0]

        if self._sprouts(tree):  # the limbs that are shed, which then have no area
            return MovingMesh(with_visibility(mesh, 0, 0), surface.places, tree, growing)
        times = []
        for leg, side, sign in ((tree - 1, 1, -1), (tree, 0, 1)):
            stays = np.zeros(len(mesh), bool)
            if leg in legs:
                stays = surface.faces_of(~self._change(leg)[1].is_replaced[side]) | self._sprouts(leg)
            far = -END_WIDTH if self._sprouts(leg) else (tree + sign) / geodesic.legs - sign * END_WIDTH
            times.append(np.where(stays, far, tree / geodesic.legs + sign * END_WIDTH))
        # Leaves have a motion of their own. The rest only rides along, since it shows at its own tree alone.
        is_leaf = np.ones(len(surface.stalks), bool)
        for leg in {tree - 1, tree} & set(legs):
            is_leaf &= self._change(leg)[1].is_leaf[tree - leg]
        riding = np.flatnonzero(~np.append(is_leaf, False)[surface.pieces])
        places = surface.places[riding]
        offsets = mesh.vertices[riding] - surface.state.points_at(places)
        slots = surface.state.pose.owners[places.astype(np.int64)]

        def vertices_at(state: State) -> Floats:
            if self._sprouts(tree - 1) and state.progress(0) < 1:
                return growing(state)
            # Hidden faces sink to the axes, so that they never widen the bounding box.
            sinking = state.scales[tree] * state.weights[:, tree].clip(0, 1)
            vertices = np.empty_like(mesh.vertices)
            vertices[riding] = state.points_at(places) + sinking[slots, None] * offsets
            foliage, side = self.foliage_at(state, tree)
            foliage.pose_own_leaves(state, side, vertices)
            return vertices

        return MovingMesh(with_visibility(mesh, *times), surface.places, tree, vertices_at)

    def floor_at(self, state: State) -> float:
        """The height from the root below which nothing lies, as nothing does on the trees themselves."""
        floors = np.array([_floor_of(each) for each in self.ends]) * state.scales
        leg = min(int(state.time * self._geodesic.legs), self._geodesic.legs - 1)
        if self._sprouts(leg):
            return -np.inf
        return float(lerp_at(floors, np.array(leg), np.array(state.progress(leg))))


def _floor_of(end: End) -> float:
    if end.surface and end.own_wood:
        return float(end.surface.mesh.vertices[:, 2].min())
    lowest = (end.state.points[:, 2] - end.state.pose.radii)[1:].min(initial=0)
    return min(lowest, end.surface.mesh.vertices[:, 2].min() if end.surface else 0)
