"""The bark that two trees share through a leg: a tube for each branch, whose relief and material blend."""

from dataclasses import replace

import numpy as np

from ...kernels.anchors import WOOD
from ...support import tasks
from ...support.arrays import Bools, Floats, indices, lerp_at, smoothstep
from ...support.settings import SurfaceSettings
from ...surfaces.sampling import blended
from ...surfaces.tube_skin import flared
from ...surfaces.tubes import frames_of, tubes_for
from ...surfaces.vertex_binding import with_attributes
from ...surfaces.visibility import with_collapse_groups
from ...trees.mesh import Layer
from ...trees.skin import FOLIAGE
from ..state import State, split_places
from .fillets import Fillets
from .legs import Leg
from .moving import MovingMesh
from .outlying import Profile, outlying_wood
from .relief import Relief, generated_relief, traced_relief
from .rings import Rings, rings_within

_BUDGET = 1.2  # times the triangles of the two trees' wood
_BUDGETS = 16_000, 500_000  # the least and the most; each triangle is in every shape key
_FRONT_TAPER = 0.27  # of the leg: wood that extends along a guide takes so long to reach its radius
_COLLARS_GONE = 0.125  # of the leg: the swelling around a fork stays behind when its limb slides away


class SharedBark:
    """`meshes` are the tubes, and for each tree the faces that no tube can show, such as roots and knots."""

    def __init__(self, leg: Leg, look: SurfaceSettings) -> None:
        self._leg = leg
        self._rings = _rings_of(leg, look)
        rings = self._rings
        index, weight = split_places(rings.places, len(leg.halfway.points))
        points = index + (weight > 0)
        self._slots = leg.halfway.pose.owners[points]
        self._fillets = Fillets(rings, self._slots, leg.halfway)
        self._has_wood = [each.has_wood[points] for each in leg.ends]
        self._fronts = [lerp_at(leg.arrivals_along_guides(side), index, weight) for side in range(2)]
        self._reliefs = tasks.in_parallel(lambda side: self._relief_of(side, look), range(2))
        first, last = (relief.ratios - relief.collars for relief in self._reliefs)
        common = _shared(*(relief.collars for relief in self._reliefs))
        self._controls = np.array([first, 1 + _shared(first - 1, last - 1), last]) + common
        self._collars = [relief.collars - common for relief in self._reliefs]
        mesh = blended(self._reliefs[0].mesh, self._reliefs[1].mesh, leg.suffix)
        is_foot = indices(len(mesh)) >= len(mesh) - rings.tubes.sides[0]
        is_faceted = all(each.surface and each.own_wood and each.surface.has_faceted_wood for each in leg.ends)
        mesh = mesh.with_layers({"sharp_face": Layer("FACE", "BOOLEAN", is_foot | is_faceted)})
        count = len(first)
        attributes = {"leaf_id": np.full(count, -1), "leaf_along": np.zeros(count), "part_kind": np.full(count, WOOD)}
        mesh = with_attributes(mesh, attributes | {FOLIAGE: np.zeros(count)})
        mesh = with_collapse_groups(mesh, rings.tubes.vertex_points)
        places = _within_branches(rings, rings.places)[rings.tubes.vertex_points]
        mesh = leg.with_blend(replace(mesh, vertices=self._vertices_at(leg.halfway)), places, leg.bark_lead)
        shown = [0 if each.own_wood else None for each in leg.ends]
        self.meshes = [MovingMesh(leg.shown_between(mesh, *shown), places, None, self._vertices_at)]
        sides = [side for side in range(2) if leg.ends[side].own_wood]
        self.meshes += filter(
            None,
            tasks.in_parallel(lambda side: outlying_wood(leg, side, rings, self._reliefs, self._profile_at), sides),
        )

    def _relief_of(self, side: int, look: SurfaceSettings) -> Relief:
        end = self._leg.ends[side]
        rings = self._rings
        if end.surface and end.own_wood:
            return traced_relief(rings, end.surface, self._has_wood[side])
        radii = lerp_at(flared(end.state.pose, look.flare), *split_places(rings.places, len(end.state.points)))
        return generated_relief(rings, end.state, radii, end.bark, self._leg.halfway)

    def _profile_at(self, state: State) -> Profile:
        progress = state.slot_progress(self._leg.index)[self._slots]
        radii = state.radii_at(self._rings.places)
        for arrivals, weight in zip(self._fronts, (progress, 1 - progress), strict=True):
            radii *= np.where(arrivals > 0, smoothstep((weight - arrivals) / _FRONT_TAPER), 1)
        # A Bézier blend: a bump that only one tree has flattens early.
        own = progress[self._rings.tubes.vertex_points]
        first, common, last = self._controls
        ratios = (1 - own) * ((1 - own) * first + 2 * own * common) + own * own * last
        for collars, away in zip(self._collars, (own, 1 - own), strict=True):
            ratios += collars * (1 - away / _COLLARS_GONE).clip(0)
        return Profile(radii, progress, ratios)

    def _vertices_at(self, state: State) -> Floats:
        rings = self._rings
        owners = rings.tubes.vertex_points
        profile = self._profile_at(state)
        spokes = rings.spokes(rings.frames_at(state))
        vertices = spokes * (profile.radii[owners] * profile.ratios)[:, None]
        vertices += state.points_at(rings.places).take(owners, axis=0)
        # Fillets come as the trees' own collars go.
        moved = self._fillets.vertices
        progress = profile.progress[owners[moved]]
        weights = (np.minimum(progress, 1 - progress) / _COLLARS_GONE).clip(0, 1)
        vertices[moved] += weights[:, None] * self._fillets.offsets(
            state, vertices[moved], spokes[moved], profile.radii
        )
        return vertices


def _shared(first: Floats, last: Floats) -> Floats:
    """Of two offsets, the smaller if they have one sign, and else 0."""
    return np.clip(0, np.minimum(first, last), np.maximum(first, last))


def _within_branches(rings: Rings, places: Floats) -> Floats:
    """With each tube's last place just short of its point, which would else be taken for the next branch's start."""
    return places - 1e-6 * (places == places[rings.tubes.offsets[1:] - 1][rings.ring_tubes])


def _rings_of(leg: Leg, look: SurfaceSettings) -> Rings:
    poses = [each.state.pose for each in leg.ends]
    (frames,) = frames_of([leg.halfway.pose])
    if not any(each.own_wood for each in leg.ends):
        tubes = tubes_for(poses, look.sides, look.triangles)
        return Rings(
            tubes.rings.astype(float),
            np.zeros(len(tubes.rings)),
            replace(tubes, rings=indices(len(tubes.rings))),
            frames,
        )
    triangles = 0
    for end in leg.ends:
        if end.surface and end.own_wood:
            triangles += int((end.surface.mesh.face_sizes[end.surface.face_pieces < 0] - 2).sum())
        else:
            triangles += tubes_for([end.tree], look.sides, look.triangles).triangle_count
    is_wood: Bools = leg.ends[0].has_wood | leg.ends[1].has_wood
    is_wood[1:] |= is_wood[:-1] & (np.diff(leg.halfway.pose.owners) == 0)  # one more, on which the tube closes
    return rings_within(int(np.clip(_BUDGET * triangles, *_BUDGETS)), poses, is_wood, frames)
