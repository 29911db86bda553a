"""Wood that no tube can show, such as roots, stubs and fine marks. It rides the shared bark, and sinks into it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...reconstruction.surface import places_of
from ...support.arrays import TINY, Bools, Floats, Ints, best_of_each, dot, indices, norm, smoothstep
from ...surfaces.sampling import blended, gathered
from ...surfaces.tubes import Frames
from ...trees.mesh import Mesh
from ..state import State
from .legs import Leg
from .moving import MovingMesh
from .relief import Relief, islands_in
from .rings import Rings

# A vertex stands out if it lies further from every tube than both of these:
_OUTLYING = 0.7  # of the tube's radius
_LEAST_OUTLYING = 0.006  # of the extent
_WITHDRAWN = 0.6  # of the leg: by then it has sunk in
_SUNK = 0.5  # of the radius: where it ends
_MARKS_STAY = 0.4  # of the leg: for so long a mark lies on the bark, and only fades
_LIFT = 1.03  # of the bark's distance from the axis: where a mark lies
_TUCKED = 0.8  # the same for the rim of what stands out


class Profile(NamedTuple):
    """The shared bark at one time: each ring's radius and progress, and each vertex's distance over that radius."""

    radii: Floats
    progress: Floats
    ratios: Floats


def outlying_wood(
    leg: Leg, side: int, rings: Rings, reliefs: list[Relief], profile_at: Callable[[State], Profile]
) -> MovingMesh | None:
    """Of one of the leg's trees."""
    end = leg.ends[side]
    surface = end.surface
    relief = reliefs[side]
    assert surface and relief.marks is not None
    home = end.state
    is_wood = (surface.face_pieces < 0) & end.has_wood[surface.places.astype(np.int64)][surface.mesh.first_vertices]
    if not is_wood.any():
        return None
    wood, used = surface.mesh.take(is_wood)
    has_ring = end.has_wood[np.ceil(rings.places).astype(np.int64)]
    nearest, is_out = _against(wood.vertices, relief.mesh, rings, home, has_ring)
    stands_out = _protrusions(wood, is_out, rings.ring_tubes[rings.tubes.vertex_points[nearest]])
    is_mark = relief.marks[is_wood] & ~stands_out
    if not (stands_out | is_mark).any():
        return None
    mesh, kept = wood.take(stands_out | is_mark)
    lies_flat = np.ones(len(kept), bool)
    lies_flat[mesh.corners[stands_out[stands_out | is_mark][mesh.corner_faces]]] = False
    nearest = _on_one_tube(mesh, rings, nearest[kept], home)
    own = rings.tubes.vertex_points[nearest]
    radii = np.maximum(home.radii_at(rings.places)[own], TINY)
    spokes = (mesh.vertices - home.points_at(rings.places)[own]) / radii[:, None]
    local = np.einsum("nij,nj->ni", _axes(rings.frames_at(home), own), spokes)
    sunk = local * np.minimum(_SUNK / np.maximum(norm(local), TINY), 1)[:, None]
    is_rim = (
        ~lies_flat
        & np.isin(places_of(wood.vertices), places_of(wood.vertices)[wood.corners[~stands_out[wood.corner_faces]]])[
            kept
        ]
    )
    local[is_rim, :2] *= _TUCKED
    delays = np.where(lies_flat, _MARKS_STAY, 0)

    def vertices_at(state: State) -> Floats:
        profile = profile_at(state)
        away = smoothstep((abs(side - profile.progress[own]) - delays) / _WITHDRAWN)
        swelling = _LIFT * profile.ratios[nearest] / relief.ratios[nearest].clip(_SUNK)
        spokes = local.copy()
        spokes[:, :2] *= np.where(lies_flat, swelling, 1)[:, None]
        spokes = (spokes + away[:, None] * (sunk - spokes)) * profile.radii[own, None]
        return state.points_at(rings.places)[own] + np.einsum("ni,nij->nj", spokes, _axes(rings.frames_at(state), own))

    face_at = np.zeros(len(relief.ratios), np.int64)
    face_at[relief.mesh.corners] = relief.mesh.corner_faces
    other = gathered(mesh, reliefs[1 - side].mesh, face_at[nearest[mesh.first_vertices]])
    mesh = blended(*((mesh, other) if side == 0 else (other, mesh)), leg.suffix, like=mesh)
    places = surface.places[used][kept]
    mesh = leg.shown_between(leg.with_blend(mesh, places, leg.bark_lead))
    return MovingMesh(mesh, places, leg.index + side, vertices_at)


def _against(points: Floats, grid: Mesh, rings: Rings, home: State, has_ring: Bools) -> tuple[Ints, Bools]:
    """For each point: the nearest vertex of the grid, and whether it stands out of the tube there."""
    from scipy.spatial import cKDTree

    owners = rings.tubes.vertex_points
    known = np.flatnonzero(has_ring[owners] | (owners == 0))
    nearest = known[cKDTree(grid.vertices[known], balanced_tree=False, compact_nodes=False).query(points)[1]]
    own = owners[nearest]
    centres = home.points_at(rings.places)
    tangents = rings.frames_at(home).tangents[own]
    spokes = points - centres[own]
    along = dot(spokes, tangents)
    bark = norm(grid.vertices[nearest] - centres[own])
    heights = norm(spokes - along[:, None] * tangents) - bark
    is_last = np.isin(indices(len(centres)), rings.tubes.offsets[1:] - 1)
    heights = np.maximum(heights, np.where(is_last[own], along, np.where(own == 0, -along, 0)) - bark)
    return nearest, heights > np.maximum(
        _OUTLYING * home.radii_at(rings.places)[own], _LEAST_OUTLYING * home.pose.extent
    )


def _protrusions(wood: Mesh, is_out: Bools, tubes: Ints) -> Bools:
    """The faces at and next to the marked vertices. What touches several `tubes` is only the web of a fork."""

    def faces_at(marked: Bools) -> Bools:
        return np.logical_or.reduceat(marked[wood.corners], wood.face_offsets[:-1])

    faces = faces_at(is_out)
    if not faces.any():
        return faces
    welded = places_of(wood.vertices)
    faces = faces_at(np.isin(welded, welded[wood.corners[faces[wood.corner_faces]]]))
    mesh, used = wood.take(faces)
    islands = islands_in(mesh)
    is_web = np.bincount(islands, tubes[used] != tubes[used][best_of_each(islands, islands)][islands]) > 0
    faces[faces] = ~is_web[islands[mesh.first_vertices]]
    return faces


def _on_one_tube(mesh: Mesh, rings: Rings, nearest: Ints, home: State) -> Ints:
    """As `nearest`, on the thickest tube that each connected component touches, so that no sliding limb tears it."""
    islands = islands_in(mesh)
    own = rings.tubes.vertex_points[nearest]
    chosen = best_of_each(islands, -home.radii_at(rings.places)[own])[islands]
    return np.where(rings.ring_tubes[own] == rings.ring_tubes[own[chosen]], nearest, nearest[chosen])


def _axes(frames: Frames, rings: Ints) -> Floats:
    """(n, 3, 3), an axis a row, of which the last is the tangent."""
    tangents = frames.tangents[rings]
    normals = frames.normals[rings]
    return np.stack([normals, np.cross(tangents, normals), tangents], axis=1)
