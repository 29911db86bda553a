"""Wood that no tube can show, such as roots, knots and stubs. It rides the shared bark, and sinks into it."""

from collections.abc import Callable

import numpy as np

from ...reconstruction.surface import places_of
from ...support.arrays import TINY, Bools, Floats, Ints, best_of_each, dot, indices, norm, smoothstep
from ...support.graphs import components
from ...surfaces.sampling import blended, gathered
from ...surfaces.tubes import Frames
from ...trees.mesh import Mesh
from .legs import Leg
from .relief import Relief
from .rings import Rings
from .state import MovingMesh, State

# A vertex stands out if it lies further from every tube than both of these:
_OUTLYING = 0.5  # of the tube's radius
_LEAST_OUTLYING = 0.006  # of the extent
_WITHDRAWN = 0.6  # of the leg: by then it has sunk in
_SUNK = 0.5  # of the radius: where it ends


def outlying_wood(
    leg: Leg, side: int, rings: Rings, reliefs: list[Relief], radii_at: Callable[[State], tuple[Floats, Floats]]
) -> MovingMesh | None:
    """Of one of the leg's trees. `radii_at` gives each ring's radius and progress."""
    end = leg.ends[side]
    assert end.surface
    home = end.state
    is_wood = (end.surface.face_pieces < 0) & end.has_wood[end.surface.places.astype(np.int64)][end.surface.mesh.first_vertices]
    if not is_wood.any():
        return None
    wood, used = end.surface.mesh.take(is_wood)
    grid = reliefs[side].mesh
    nearest, is_out = _against(wood.vertices, grid, rings, home, end.has_wood[np.ceil(rings.places).astype(np.int64)])
    faces = np.logical_or.reduceat(is_out[wood.corners], wood.face_offsets[:-1])
    if not faces.any():
        return None
    mesh, kept = wood.take(faces)
    own = _on_one_tube(mesh, rings, rings.tubes.vertex_points[nearest[kept]], home)
    radii = np.maximum(home.radii_at(rings.places)[own], TINY)
    spokes = (mesh.vertices - home.points_at(rings.places)[own]) / radii[:, None]
    local = np.einsum("nij,nj->ni", _axes(rings.frames_at(home), own), spokes)
    sunk = local * np.minimum(_SUNK / np.maximum(norm(local), TINY), 1)[:, None]

    def vertices_at(state: State) -> Floats:
        radii, progress = radii_at(state)
        away = smoothstep(abs(side - progress[own]) / _WITHDRAWN)
        spokes = (local + away[:, None] * (sunk - local)) * radii[own, None]
        return state.points_at(rings.places)[own] + np.einsum("ni,nij->nj", spokes, _axes(rings.frames_at(state), own))

    face_at = np.zeros(len(grid.vertices), np.int64)
    face_at[grid.corners] = grid.corner_faces
    other = gathered(mesh, reliefs[1 - side].mesh, face_at[nearest[kept][mesh.first_vertices]])
    mesh = blended(*((mesh, other) if side == 0 else (other, mesh)), leg.suffix, like=mesh)
    places = end.surface.places[used][kept]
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
    return nearest, heights > np.maximum(_OUTLYING * home.radii_at(rings.places)[own], _LEAST_OUTLYING * home.pose.extent)


def _on_one_tube(mesh: Mesh, rings: Rings, own: Ints, home: State) -> Ints:
    """One ring for each connected component, so that none tears where a limb slides: the thickest near it."""
    welded = places_of(mesh.vertices)
    links = welded[np.column_stack([mesh.corners, mesh.corners[mesh.next_corners]])]
    islands = np.unique(components(links, len(welded))[welded], return_inverse=True)[1]
    chosen = own[best_of_each(islands, -home.radii_at(rings.places)[own])][islands]
    return np.where(rings.ring_tubes[own] == rings.ring_tubes[chosen], own, chosen)


def _axes(frames: Frames, rings: Ints) -> Floats:
    """(n, 3, 3), an axis a row, of which the last is the tangent."""
    tangents = frames.tangents[rings]
    normals = frames.normals[rings]
    return np.stack([normals, np.cross(tangents, normals), tangents], axis=1)
