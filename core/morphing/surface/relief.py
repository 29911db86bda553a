"""What rays from the axes find of one tree's wood: its distance at each vertex of the grid, and its UVs."""

from dataclasses import dataclass, replace

import numpy as np

from ...kernels.faces import last_hits
from ...reconstruction.surface import places_of
from ...support.arrays import TINY, Bools, Floats, Ints, dot, indices, lerp_at, norm, owners_of, ranks
from ...surfaces.bounding_boxes import boxes_of
from ...surfaces.sampling import barycentric, interpolated, sampled_layers
from ...trees.graphs import components
from ...trees.mesh import DEFAULT_BARK, Material, Mesh, mesh_of_faces, triangle_areas
from ..state import State
from .own import OwnSurface
from .rings import Rings

# In radii of the skeleton. Wood that lies further out is a root, a knot or another limb, and no tube can show it.
_REACH = 1.7
_FOOT_REACH = 2.3
_FORK_REACH = 2.5
_LEAST_RELIEF = 0.3
_FOOT_HEIGHT = 4.0  # in radii: up to where the trunk may flare
_TIP_REACH = 4.0
_DIFFUSION_STEPS = 40
_CONE = 0.5  # the length of the cone at a limb's base
_COLLAR_REACH = 2.2  # from a fork, in radii of the parent
_STOUT = 0.3  # of the parent's radius: a thinner limb has no collar to speak of
_RARE = 0.3  # of the wood's area
_MARK_AREA = 2.5  # in squared radii
_SEAM = 0.6  # of a face's span in UV space: a corner whose own UVs lie further off is beyond a UV seam
_THINNEST = 1e-6  # of the extent: keeps the UVs of a branch without girth finite


@dataclass(frozen=True, eq=False)
class Relief:
    """`mesh` is the grid with the tree's materials and layers. `ratios` is (vertices,): distances over the radius.

    `collars` is the part of those that is the swelling around a fork.
    `marks` are the faces of the tree's own surface that the grid leaves out, since they are too small for it.
    """

    mesh: Mesh
    ratios: Floats
    collars: Floats
    marks: Bools | None = None


def generated_relief(rings: Rings, state: State, radii: Floats, bark: Material | None, halfway: State) -> Relief:
    """Of a tree that has no wood of its own: round tubes with the given (rings,) radii, unwrapped as usual."""
    tubes = rings.tubes
    ratios = (radii / np.maximum(state.radii_at(rings.places), TINY))[tubes.vertex_points]
    ratios[tubes.ring_starts[-1] :] = 0
    ratios[: tubes.ring_starts[-1]][ratios[: tubes.ring_starts[-1]] == 0] = 1
    ratios[rings.tilts[tubes.vertex_points] > 0] = 0
    is_grown = (state.pose.lengths > 0)[state.pose.owners[rings.places.astype(np.int64)]]
    centres = np.where(is_grown[:, None], state.points_at(rings.places), halfway.points_at(rings.places))
    radii = np.where(is_grown, state.radii_at(rings.places), halfway.radii_at(rings.places))
    along = np.cumsum(norm(np.diff(centres, axis=0, prepend=centres[:1])))
    along -= along[tubes.offsets[:-1]][rings.ring_tubes]
    girths = np.add.reduceat(radii, tubes.offsets[:-1]) / np.diff(tubes.offsets)
    uvs = tubes.corner_uvs(along, np.maximum(girths, _THINNEST * state.pose.extent)[rings.ring_tubes])
    mesh = mesh_of_faces(np.zeros((len(ratios), 3)), tubes.faces, uvs)
    return Relief(replace(mesh, materials=(bark or DEFAULT_BARK,)), ratios, 0 * ratios)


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
    is_clear = ~_near_forks(rings, state, has_wood)[of_vertices]
    reaches[~is_clear] = _FORK_REACH
    reaches[rings.tilts[of_vertices] > 0] = _TIP_REACH
    reaches[tubes.ring_starts[-1] :] = _TIP_REACH
    grid = mesh_of_faces(centres, tubes.faces)
    wood = _Wood(surface)

    fractions, corner_hits = wood.cast(centres, spokes * reaches[:, None], slots, has_wood[of_vertices])
    # The web of a welded fork may be bound to either of its two branches.
    is_web = ~is_clear & (corner_hits < 0) & has_wood[of_vertices]
    of_webs, web_hits = wood.cast(centres, spokes * reaches[:, None], None, is_web)
    fractions = np.where(is_web, of_webs, fractions)
    corner_hits = np.where(is_web, web_hits, corner_hits)
    ratios = _filled(rings, fractions * reaches, corner_hits >= 0, has_wood)
    collars = ratios - _filled(rings, ratios, (corner_hits >= 0) & is_clear, has_wood)
    grid = replace(grid, vertices=centres + spokes * ratios[:, None])

    def face_means(values: Floats) -> Floats:
        return np.add.reduceat(values.take(grid.corners, axis=0), grid.face_offsets[:-1]) / grid.face_sizes[:, None]

    origins = face_means(centres)
    outwards = face_means(spokes * reaches[:, None])
    is_wanted = has_wood[of_vertices[grid.first_vertices]]
    _, hits = wood.cast(origins, outwards, slots[grid.first_vertices], is_wanted)
    hits = np.where(hits < 0, np.maximum.reduceat(corner_hits[grid.corners], grid.face_offsets[:-1]), hits)
    marks = marks_of(surface.mesh, surface.face_pieces < 0, state, surface.places)
    hits[marks[surface.mesh.triangle_faces[hits]]] = -1
    return Relief(_textured(grid, rings, surface.mesh, hits, corner_hits, wood.triangles), ratios, collars, marks)


class _Wood:
    """The triangles of a tree's wood, each labelled with the slots of its corners."""

    def __init__(self, surface: OwnSurface) -> None:
        mesh = surface.mesh
        triangles = np.flatnonzero(surface.face_pieces[mesh.triangle_faces] < 0)
        self.boxes, order = boxes_of(mesh.vertices.take(mesh.triangles.take(triangles, axis=0), axis=0))
        self.triangles = triangles[order]
        self.slots = surface.state.pose.owners[surface.places.astype(np.int64)].take(
            mesh.triangles.take(self.triangles, axis=0)
        )

    def cast(self, starts: Floats, rays: Floats, slots: Ints | None, wanted: Bools) -> tuple[Floats, Ints]:
        """The fraction of each wanted ray at which it leaves its slot's wood, and the mesh's triangle there, or -1.

        Without `slots`, all wood counts.
        """
        fractions = np.zeros(wanted.sum())
        hits = np.full(len(fractions), -1, np.int64)
        labels = 0 * self.slots if slots is None else self.slots
        own = 0 * hits if slots is None else slots[wanted]
        last_hits(self.boxes, labels, starts[wanted], (starts + rays)[wanted], own, fractions, hits)
        all_fractions = np.zeros(len(starts))
        all_hits = np.full(len(starts), -1, np.int64)
        all_fractions[wanted] = fractions
        all_hits[wanted] = np.append(self.triangles, -1)[hits]
        return all_fractions, all_hits


def _filled(rings: Rings, ratios: Floats, is_hit: Bools, has_wood: Bools) -> Floats:
    """Where a ray finds nothing, as in the mouth of a limb, the tube is stretched smoothly across."""
    tubes = rings.tubes
    count = tubes.ring_starts[-1]
    owners = tubes.vertex_points[:count]
    is_dome = rings.tilts[owners] != 0
    filled = np.where(is_hit, ratios, 0)  # an open end has no dome
    filled[:count] = np.where(is_hit[:count], ratios[:count].clip(_LEAST_RELIEF), ~is_dome)
    filled[:count][rings.tilts[owners] < 0] = _CONE
    filled[-1] = 0
    holes = np.flatnonzero(~is_hit[:count] & ~is_dome & has_wood[owners])
    own = owners[holes]
    of_tubes = rings.ring_tubes[own]
    sides = tubes.sides[of_tubes]
    starts = tubes.ring_starts[own]
    around = [starts + (holes - starts + step) % sides for step in (-1, 1)]
    before = np.where(own > tubes.offsets[of_tubes], holes - sides, holes)
    after = np.where(own + 1 < tubes.offsets[of_tubes + 1], holes + sides, holes)
    neighbours = np.array([*around, *(np.where(is_dome[each], holes, each) for each in (before, after))])
    for _ in range(_DIFFUSION_STEPS):
        filled[holes] = filled[neighbours].mean(axis=0)
    return filled


def _near_forks(rings: Rings, home: State, has_wood: Bools) -> Bools:
    """The rings on either side of a fork with a stout limb."""
    pose = home.pose
    firsts = rings.tubes.offsets[1:-1]
    limbs = pose.owners[rings.places[firsts[has_wood[firsts]]].astype(np.int64)]
    hosts = pose.parents[limbs]
    index, weight = pose.locate(hosts, pose.attachments[limbs])
    girths = lerp_at(pose.radii, index, weight)
    is_stout = pose.radii[pose.offsets[limbs]] > _STOUT * girths
    reaches = _COLLAR_REACH * girths[is_stout]
    slots = np.append(hosts[is_stout], limbs[is_stout])
    middles = np.append(pose.attachments[limbs[is_stout]], 0 * reaches)
    halves = np.tile(reaches, 2) / np.maximum(pose.lengths[slots], TINY)
    starts, ends = (np.add(*pose.locate(slots, (middles + sign * halves).clip(0, 1))) for sign in (-1, 1))
    is_near = np.searchsorted(np.sort(starts), rings.places, "right") > np.searchsorted(np.sort(ends), rings.places)
    return is_near & (rings.tilts == 0)


def marks_of(mesh: Mesh, is_wood: Bools, home: State, places: Floats) -> Bools:
    """The faces of a rare material in patches too small for the grid, such as the dark marks of a birch."""
    if np.count_nonzero(np.bincount(mesh.face_materials[is_wood])) < 2:
        return np.zeros(len(mesh), bool)
    areas = np.bincount(mesh.triangle_faces, triangle_areas(mesh.vertices, mesh.triangles), len(mesh))
    shares = np.bincount(mesh.face_materials, areas * is_wood)
    is_rare = is_wood & (shares < _RARE * shares.sum())[mesh.face_materials]
    if not is_rare.any():
        return is_rare
    rare, used = mesh.take(is_rare)
    patches = islands_in(rare)[rare.first_vertices]
    sizes = np.bincount(patches, areas[is_rare])[patches]
    is_rare[is_rare] = sizes < _MARK_AREA * home.radii_at(places[used][rare.first_vertices]) ** 2
    return is_rare


def islands_in(mesh: Mesh) -> Ints:
    """The connected component of each vertex, where those at one place are joined."""
    welded = places_of(mesh.vertices)
    links = welded[np.column_stack([mesh.corners, mesh.corners[mesh.next_corners]])]
    return np.unique(components(links, len(welded))[welded], return_inverse=True)[1]


def _textured(grid: Mesh, rings: Rings, source: Mesh, hits: Ints, corner_hits: Ints, wooden: Ints) -> Mesh:
    """Each face takes the material of the triangle that it `hits`, and its layers, extrapolated to the corners."""
    if not (hits >= 0).any():
        hits = np.full(len(hits), wooden[0])
    donors = _donors(grid, rings, hits, corner_hits, source.face_materials[source.triangle_faces[hits]])
    corners = (
        grid.face_offsets[donors][grid.corner_faces]
        + ranks(grid.face_sizes) % grid.face_sizes[donors][grid.corner_faces]
    )
    vertices = grid.corners[corners]
    points = grid.vertices.take(vertices, axis=0)
    triangles = hits[donors][grid.corner_faces]
    weights = barycentric(source, triangles, points)
    if source.uv_map:
        # A corner's own triangle has the true UVs, on which neighbouring faces agree.
        own = np.where(corner_hits[vertices] < 0, triangles, corner_hits[vertices])
        own_weights = barycentric(source, own, points)
        of_triangles = source.layers[source.uv_map].values.take(source.triangle_corners, axis=0)
        uvs = interpolated(of_triangles.take(triangles, axis=0), weights)
        offsets = interpolated(of_triangles.take(own, axis=0), own_weights) - uvs
        spans = np.maximum.reduceat(uvs, grid.face_offsets[:-1]) - np.minimum.reduceat(uvs, grid.face_offsets[:-1])
        is_joined = dot(offsets, offsets) <= _SEAM**2 * dot(spans, spans)[grid.corner_faces]
        triangles = np.where(is_joined, own, triangles)
        weights = np.where(is_joined[:, None], own_weights, weights)
    face_materials = source.face_materials[source.triangle_faces[hits[donors]]]
    return sampled_layers(replace(grid, face_materials=face_materials), source, triangles, weights)


def _donors(grid: Mesh, rings: Rings, hits: Ints, corner_hits: Ints, materials: Ints) -> Ints:
    """For each face: itself if it has hit wood, or else one that shows the trunk's commonest material."""
    tubes = rings.tubes
    is_hit = hits >= 0
    is_plain = is_hit & (materials == np.bincount(materials[is_hit]).argmax())
    on_trunk = is_plain & (indices(len(grid)) < tubes.sides[0] * (tubes.offsets[1] - 1))
    is_sure = on_trunk & np.logical_and.reduceat(corner_hits[grid.corners] >= 0, grid.face_offsets[:-1])
    candidates = np.flatnonzero(next(each for each in (is_sure, on_trunk, is_plain) if each.any()))
    candidates = candidates[len(candidates) // 5 : len(candidates) * 3 // 5 + 1]  # clear of the roots and the crown
    vertices = np.minimum(grid.first_vertices, tubes.ring_starts[-1] - 1)
    of_rings = owners_of(tubes.ring_starts)[vertices]
    sides = (vertices - tubes.ring_starts[of_rings]) * tubes.sides[0] // tubes.sides[rings.ring_tubes[of_rings]]
    wanted = candidates[0] + (of_rings * tubes.sides[0] + sides) % (np.ptp(candidates) + 1)
    return np.where(is_hit, indices(len(grid)), candidates[np.searchsorted(candidates, wanted)])
