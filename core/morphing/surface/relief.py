"""What rays from the axes find of one tree's wood: its distance at each vertex of the grid, and its UVs."""

from dataclasses import dataclass, replace

import numpy as np

from ...kernels.faces import last_hits
from ...support.arrays import TINY, Bools, Floats, Ints, dot, indices, norm, owners_of, ranks
from ...surfaces.bounding_boxes import boxes_of
from ...surfaces.sampling import barycentric, sampled_layers
from ...trees.mesh import DEFAULT_BARK, Material, Mesh, mesh_of_faces
from .rings import Rings
from .own import OwnSurface
from .state import State

# In radii of the skeleton. Wood that lies further out is a root, a knot or another limb, and no tube can show it.
_REACH = 1.7
_FOOT_REACH = 4.0
_LEAST_RELIEF = 0.3
_FOOT_HEIGHT = 4.0  # in radii: up to where the trunk may flare
_TIP_REACH = 4.0
_SEAM = 0.6  # of a face's span in UV space: a corner whose own UVs lie further off is beyond a UV seam
_THINNEST = 1e-6  # of the extent: keeps the UVs of a branch without girth finite


@dataclass(frozen=True, eq=False)
class Relief:
    """`mesh` is the grid with the tree's materials and layers. `ratios` is (vertices,): distances over the radius."""

    mesh: Mesh
    ratios: Floats


def generated_relief(rings: Rings, state: State, radii: Floats, bark: Material | None, halfway: State) -> Relief:
    """Of a tree that has no wood of its own: round tubes with the given (rings,) radii, unwrapped as usual."""
    tubes = rings.tubes
    ratios = (radii / np.maximum(state.radii_at(rings.places), TINY))[tubes.vertex_points]
    ratios[tubes.ring_starts[-1] :] = 0
    ratios[: tubes.ring_starts[-1]][ratios[: tubes.ring_starts[-1]] == 0] = 1
    is_grown = (state.pose.lengths > 0)[state.pose.owners[rings.places.astype(np.int64)]]
    centres = np.where(is_grown[:, None], state.points_at(rings.places), halfway.points_at(rings.places))
    radii = np.where(is_grown, state.radii_at(rings.places), halfway.radii_at(rings.places))
    along = np.cumsum(norm(np.diff(centres, axis=0, prepend=centres[:1])))
    along -= along[tubes.offsets[:-1]][rings.ring_tubes]
    girths = np.add.reduceat(radii, tubes.offsets[:-1]) / np.diff(tubes.offsets)
    uvs = tubes.corner_uvs(along, np.maximum(girths, _THINNEST * state.pose.extent)[rings.ring_tubes])
    mesh = mesh_of_faces(np.zeros((len(ratios), 3)), tubes.faces, uvs)
    return Relief(replace(mesh, materials=(bark or DEFAULT_BARK,)), ratios)


def traced_relief(rings: Rings, surface: OwnSurface, has_wood: Bools) -> Relief:
    """Of a tree's own wood. `has_wood` marks the rings that it has; the others get the bark of its trunk."""
    state = surface.state
    tubes = rings.tubes
    of_vertices = tubes.vertex_points
    slots = state.pose.owners[rings.places.astype(np.int64)][of_vertices]
    radii = state.radii_at(rings.places)[of_vertices]
    centres = state.points_at(rings.places)[of_vertices]
    spokes = rings.spokes(rings.frames_at(state)) * radii[:, None]
    reaches = np.where(
        slots == 0, np.interp(norm(centres), [0, _FOOT_HEIGHT * radii[0]], [_FOOT_REACH, _REACH]), _REACH
    )
    reaches[tubes.ring_starts[-1] :] = _TIP_REACH
    grid = mesh_of_faces(centres, tubes.faces)
    wood = _Wood(surface)

    fractions, corner_hits = wood.cast(centres, spokes * reaches[:, None], slots, has_wood[of_vertices])
    ratios = _filled(rings, fractions * reaches, corner_hits >= 0)
    grid = replace(grid, vertices=centres + spokes * ratios[:, None])

    def face_means(values: Floats) -> Floats:
        return np.add.reduceat(values[grid.corners], grid.face_offsets[:-1]) / grid.face_sizes[:, None]

    origins = face_means(centres)
    outwards = face_means(spokes * reaches[:, None])
    is_wanted = has_wood[of_vertices[grid.first_vertices]]
    _, hits = wood.cast(origins, outwards, slots[grid.first_vertices], is_wanted)
    hits = np.where(hits < 0, np.maximum.reduceat(corner_hits[grid.corners], grid.face_offsets[:-1]), hits)
    return Relief(_textured(grid, rings, surface.mesh, hits, corner_hits, wood.triangles), ratios)


class _Wood:
    """The triangles of a tree's wood, each labelled with the slots of its corners."""

    def __init__(self, surface: OwnSurface) -> None:
        mesh = surface.mesh
        triangles = np.flatnonzero(surface.face_pieces[mesh.triangle_faces] < 0)
        self.boxes, order = boxes_of(mesh.vertices[mesh.triangles[triangles]])
        self.triangles = triangles[order]
        self.slots = surface.state.pose.owners[surface.places.astype(np.int64)][mesh.triangles[self.triangles]]

    def cast(self, starts: Floats, rays: Floats, slots: Ints, wanted: Bools) -> tuple[Floats, Ints]:
        """The fraction of each wanted ray at which it leaves its slot's wood, and the mesh's triangle there, or -1."""
        fractions = np.zeros(wanted.sum())
        hits = np.full(len(fractions), -1, np.int64)
        last_hits(self.boxes, self.slots, starts[wanted], (starts + rays)[wanted], slots[wanted], fractions, hits)
        all_fractions = np.zeros(len(starts))
        all_hits = np.full(len(starts), -1, np.int64)
        all_fractions[wanted] = fractions
        all_hits[wanted] = np.append(self.triangles, -1)[hits]
        return all_fractions, all_hits


def _filled(rings: Rings, ratios: Floats, is_hit: Bools) -> Floats:
    """Where a ray finds nothing, as in the mouth of a limb, the tube is as wide as the rest of its ring."""
    count = rings.tubes.ring_starts[-1]
    owners = rings.tubes.vertex_points[:count]
    found = np.bincount(owners, is_hit[:count])
    means = (np.bincount(owners, (ratios * is_hit)[:count]) + 1) / (found + 1)
    filled = np.where(is_hit, ratios, 0)
    filled[:count] = np.where(is_hit[:count], ratios[:count].clip(_LEAST_RELIEF), means[owners])
    sides = rings.tubes.sides[0]  # the lowest ring can pass beneath the asset
    filled[:sides] = np.where(is_hit[:sides], filled[:sides], filled[sides : 2 * sides])
    filled[-1] = 0
    return filled


def _textured(grid: Mesh, rings: Rings, source: Mesh, hits: Ints, corner_hits: Ints, wooden: Ints) -> Mesh:
    """Each face takes the material of the triangle that it `hits`, and its layers, extrapolated to the corners."""
    if not (hits >= 0).any():
        hits = np.full(len(hits), wooden[0])
    donors = _donors(grid, rings, hits, source.face_materials[source.triangle_faces[hits]])
    corners = (
        grid.face_offsets[donors][grid.corner_faces]
        + ranks(grid.face_sizes) % grid.face_sizes[donors][grid.corner_faces]
    )
    vertices = grid.corners[corners]
    triangles = hits[donors][grid.corner_faces]
    weights = barycentric(source, triangles, grid.vertices[vertices])
    if source.uv_map:
        # A corner's own triangle has the true UVs, on which neighbouring faces agree.
        own = np.where(corner_hits[vertices] < 0, triangles, corner_hits[vertices])
        own_weights = barycentric(source, own, grid.vertices[vertices])
        of_triangles = source.layers[source.uv_map].values[source.triangle_corners]
        uvs = np.einsum("nk,nki->ni", weights, of_triangles[triangles])
        offsets = np.einsum("nk,nki->ni", own_weights, of_triangles[own]) - uvs
        spans = np.maximum.reduceat(uvs, grid.face_offsets[:-1]) - np.minimum.reduceat(uvs, grid.face_offsets[:-1])
        is_joined = dot(offsets, offsets) <= _SEAM**2 * dot(spans, spans)[grid.corner_faces]
        triangles = np.where(is_joined, own, triangles)
        weights = np.where(is_joined[:, None], own_weights, weights)
    face_materials = source.face_materials[source.triangle_faces[hits[donors]]]
    return sampled_layers(replace(grid, face_materials=face_materials), source, triangles, weights)


def _donors(grid: Mesh, rings: Rings, hits: Ints, materials: Ints) -> Ints:
    """For each face: itself if it has hit wood, or else one that shows the trunk's commonest material."""
    tubes = rings.tubes
    is_hit = hits >= 0
    is_plain = is_hit & (materials == np.bincount(materials[is_hit]).argmax())
    on_trunk = is_plain & (indices(len(grid)) < tubes.sides[0] * (tubes.offsets[1] - 1))
    candidates = np.flatnonzero(on_trunk if on_trunk.any() else is_plain)
    vertices = np.minimum(grid.first_vertices, tubes.ring_starts[-1] - 1)
    of_rings = owners_of(tubes.ring_starts)[vertices]
    sides = (vertices - tubes.ring_starts[of_rings]) * tubes.sides[0] // tubes.sides[rings.ring_tubes[of_rings]]
    wanted = (of_rings * tubes.sides[0] + sides) % (candidates[-1] + 1)
    return np.where(is_hit, indices(len(grid)), candidates[np.searchsorted(candidates, wanted)])
