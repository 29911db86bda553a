"""Which pieces of an asset are wood and which are foliage, by what the artist says, by their names and their shapes."""

from dataclasses import dataclass, replace

import numpy as np

from ..kernels.anchors import CANOPY, LEAF, WOOD
from ..support import tasks
from ..support.arrays import Bools, Floats, Ints, best_of_each, bounds_of, norm, renumbering, sum_by
from ..support.errors import ArbormorphError, counted
from ..trees.graphs import components
from ..trees.mesh import Mesh, triangle_normals
from ..trees.roles import ROLE, ROLES, sounds_like_foliage
from .attachments import coatings, fruit_and_spines
from .piece_shapes import ROUND, PieceShapes
from .stacks import stacks_of
from .surface import Surface, checked_surface, originals, places_of, weld_map

_LARGEST_CARD, _LARGEST_FRUIT = 0.6, 0.15  # of the extent: larger ones are a canopy, and bend
_SMALLEST_LUMP = 0.01  # of the extent squared: a long piece with less area is a spine or a catkin
_TIER = 0.7  # width over length: a closed piece of foliage that is rounder in plan surrounds the trunk
_SLICES = 40  # of a solid piece, in search of the neck under its canopy
_HIGHEST_NECK = _SLICES * 2 // 3  # a crown takes at least the top third
_CROWN_WIDTH = 1.5  # a crown is at least so many times as wide as its trunk
_FEWEST_CARDS = 12  # for a bush that has no wood, and nothing else to show that it is one
_SMALLEST_CROWN = 0.005  # of all the area: a smaller round piece is not searched for a trunk
_NECK_ROOM = 1.2  # in radii of the neck: what lies further out and above it is canopy
_MANY_DOUBLED = 0.1  # of the wood's triangles: fewer doubles are not worth a note

# What is no tree.
_MOSTLY_BLOCK = 0.5  # of the wood's area
_COLUMN = 4.5  # height over radius: a taller solid may be a cactus
_SQUAT = 0.4  # width over height: anything slimmer may be a trunk with four sides
_PLUMB = 0.02  # the sine of the most that a wall leans
_BOXY = 0.35  # of the area, in walls at right angles: the rest may be roof and floor
_POST_HEIGHT = 0.1  # of the height: the part that is narrow in a tree, and as wide as the rest in a building


@dataclass(frozen=True, eq=False)
class Islands:
    """A mesh in which each vertex belongs to one piece. `wood` is welded, with the pieces as its tags."""

    mesh: Mesh
    of_vertices: Ints
    places: Ints  # of each vertex; those at one position have the same
    kinds: Ints
    wood: Surface | None

    def take(self, kept: Bools) -> "Islands":
        """The marked pieces, which keep their numbers."""
        mesh, used = self.mesh.take(kept[self.of_vertices[self.mesh.first_vertices]])
        wood = self.wood and self.wood.only(self.wood.triangles[kept[self.wood.tags[self.wood.triangles[:, 0]]]])
        places = np.unique(self.places[used], return_inverse=True)[1]
        kinds = np.where(kept, self.kinds, LEAF)
        return Islands(mesh, self.of_vertices[used], places, kinds, wood if wood and len(wood.triangles) else None)

    @property
    def face_kinds(self) -> Ints:
        return self.kinds[self.of_vertices[self.mesh.first_vertices]]


def islands_of(mesh: Mesh, notes: list[str], has_other_wood: bool = False) -> Islands:
    """Sort a mesh's faces into pieces of wood, canopy and leaves. What is no tree is refused."""
    checked_surface(mesh.vertices, mesh.triangles[:0])
    mesh = mesh.take(np.ones(len(mesh), bool))[0]
    places, roles = places_of(mesh.vertices), _roles(mesh)
    named = np.array([sounds_like_foliage(material.name) for material in mesh.materials])[mesh.face_materials]
    leafy = (roles == ROLES.index("foliage")) | (named & (roles == 0) & (has_other_wood or not named.all()))
    wood = np.zeros(len(mesh), bool)
    labels, solid, findings = np.full(len(mesh), -1, np.int64), np.zeros(len(mesh), bool), _Findings()
    if not leafy.all():
        unsure = np.flatnonzero(~leafy)
        labels[unsure], wood[unsure], findings = _by_shape(mesh, places, ~leafy, roles, has_other_wood, notes)
    if not wood.all():
        labels[~wood] = labels.max() + 1 + _connected(mesh, places, ~wood)
    labels = renumbering(np.flatnonzero(np.bincount(labels)), int(labels.max()) + 1)[labels]
    solid[labels[wood]] = True

    if not has_other_wood and not roles.any():
        hinted = named | np.array([material.see_through for material in mesh.materials])[mesh.face_materials]
        _check_is_tree(mesh, wood, labels, bool((hinted & ~wood).any()), findings)
    whole = mesh.split(labels)
    of_vertices = np.empty(len(whole.vertices), np.int64)
    of_vertices[whole.corners] = np.repeat(labels, whole.face_sizes)
    if whole is not mesh:
        places = places_of(whole.vertices)
    kinds, traceable = tasks.side_by_side(
        lambda: _foliage_kinds(whole, of_vertices, labels, has_other_wood, solid),
        lambda: _traceable(findings, wood, labels),
    )
    return Islands(whole, of_vertices, places, np.where(solid[: len(kinds)], WOOD, kinds), traceable)


def _roles(mesh: Mesh) -> Ints:
    """Of each face: its own, or else its material's."""
    roles = np.array([ROLES.index(each.role) if each.role in ROLES else 0 for each in mesh.materials])
    own = mesh.layers[ROLE].values if ROLE in mesh.layers else 0
    return np.where(own != 0, own, roles[mesh.face_materials])


@dataclass(frozen=True)
class _Findings:
    """What the shapes told: the surface to trace, the face of each of its triangles, and the widest block."""

    surface: Surface | None = None
    faces: Ints | None = None
    block_fraction: float = 0.0
    block_width: float = 0.0


def _by_shape(
    mesh: Mesh, places: Ints, faces: Bools, roles: Ints, has_other_wood: bool, notes: list[str]
) -> tuple[Ints, Bools, _Findings]:
    """For each of the marked faces: its piece, and whether it is wood."""
    among = faces[mesh.triangle_faces]
    triangles, owners = mesh.triangles[among], mesh.triangle_faces[among]
    twins = originals(triangles, places)
    single = twins == np.arange(len(twins))
    joined = weld_map(Surface(mesh.vertices, triangles[single]), places)[triangles[single]]
    surface = Surface(mesh.vertices, joined).only(joined)
    shapes = PieceShapes(surface)
    is_wood = ~np.any(list(shapes.not_wood().values()), axis=0)
    pieces, is_stacked = np.arange(shapes.count), np.zeros(shapes.count, bool)
    if has_other_wood:  # the trunk is not among these, so nothing round stands on the ground
        is_wood &= ~shapes.broad
    else:
        for stack in stacks_of(shapes):
            pieces[stack], is_stacked[stack] = stack[0], True
    materials = mesh.face_materials[owners[single]]
    is_wood |= is_stacked
    is_coating = coatings(shapes, is_wood, materials) & ~is_stacked
    is_wood &= is_stacked | ~fruit_and_spines(shapes, is_wood, materials)
    is_whole = is_stacked | is_coating

    wooden = (is_wood | is_coating)[shapes.owners]
    blocks = is_wood & ~is_whole & shapes.broad & (shapes.roundness > 2 * ROUND)
    blocks &= shapes.highest - shapes.lowest < _COLUMN * shapes.girths
    is_large = shapes.areas > _SMALLEST_CROWN * shapes.areas.sum()
    for piece in np.flatnonzero(is_wood & ~is_whole & (shapes.roundness > ROUND) & is_large):
        own = np.flatnonzero(shapes.owners == piece)
        volume = shapes.thickness[piece] * shapes.areas[piece] / 2
        trunk = _trunk_under_canopy(surface.vertices[surface.triangles[own]], volume)
        if trunk is not None:
            wooden[own], blocks[piece] = trunk, False

    of_single = np.cumsum(single) - 1
    labels, wood = np.zeros(len(mesh), np.int64), np.ones(len(mesh), bool)
    labels[owners] = pieces[shapes.owners[of_single[twins]]]
    wood[owners[~wooden[of_single[twins]]]] = False
    wood |= roles == ROLES.index("wood")
    if (doubled := int((~single & wood[owners]).sum())) > _MANY_DOUBLED * wood[owners].sum():
        notes.append(f"{counted(doubled, 'triangle')} of its wood stand twice in one place; they count once.")
    is_traced = ~is_coating[shapes.owners]
    findings = _Findings(
        replace(surface, triangles=surface.triangles[is_traced]), owners[single][is_traced],
        shapes.areas[blocks].sum() / shapes.areas[is_wood].sum(initial=1e-300),
        np.ptp(surface.vertices[blocks[surface.pieces], :2], axis=0).max() if blocks.any() else 0.0,
    )  # fmt: skip
    return labels[faces], wood[faces], findings


def _trunk_under_canopy(corners: Floats, volume: float) -> Bools | None:
    """Of one solid piece's (n, 3, 3) triangles, those of the trunk: the neck, and all below it. None if it has none."""
    starts, ends = corners.reshape(-1, 3), corners[:, [1, 2, 0]].reshape(-1, 3)
    low, high = starts[:, 2].min(), starts[:, 2].max()
    levels = low + (high - low) * (np.arange(_SLICES) + 0.5) / _SLICES
    centres, radii = np.zeros((_SLICES, 2)), np.full(_SLICES, np.inf)
    for step, level in enumerate(levels):
        cut = (starts[:, 2] < level) & (ends[:, 2] >= level)
        if cut.any():
            fraction = (level - starts[cut, 2]) / (ends[cut, 2] - starts[cut, 2])
            outline = starts[cut, :2] + fraction[:, None] * (ends[cut, :2] - starts[cut, :2])
            centres[step] = (outline.min(axis=0) + outline.max(axis=0)) / 2
            radii[step] = norm(outline - centres[step]).max()
    for neck in range(_HIGHEST_NECK):
        wider = radii[neck + 1 : neck + 3].max() > _CROWN_WIDTH * radii[neck]  # at once, as no cone or boulder is
        upright = radii[neck] < _CROWN_WIDTH * radii[: neck + 1].min() and neck > 0
        section = np.pi * radii[neck] ** 2
        if wider and upright and volume - section * (levels[neck] - low) > section * (high - levels[neck]):
            outside = norm(corners[:, :, :2] - centres[neck]) > _NECK_ROOM * radii[neck]
            above = corners[:, :, 2] > levels[neck]
            return ~(outside & above).any(axis=1) & ~above.all(axis=1)
    return None


def _connected(mesh: Mesh, places: Ints, faces: Bools) -> Ints:
    """The piece of each of the marked faces; those that meet at any point are one."""
    firsts = places[mesh.first_vertices[faces]]
    others = places[mesh.corners[np.repeat(faces, mesh.face_sizes)]]
    return components(np.column_stack([others, np.repeat(firsts, mesh.face_sizes[faces])]), len(places))[firsts]


def _foliage_kinds(mesh: Mesh, of_vertices: Ints, labels: Ints, all_leaves: bool, is_wood: Bools) -> Ints:
    count = int(labels.max()) + 1
    centres = sum_by(of_vertices, mesh.vertices, count) / np.bincount(of_vertices)[:, None]
    reaches = norm(mesh.vertices - centres[of_vertices])
    extent = max(np.ptp(bounds_of(mesh.vertices), axis=0).max(), 1e-300)
    sizes = 2 * reaches[best_of_each(of_vertices, -reaches)] / extent
    kinds = np.full(count, LEAF, np.int64)
    large = ((sizes > _LARGEST_FRUIT) & ~is_wood[:count])[labels[mesh.triangle_faces]]
    if large.any():
        triangles = places_of(mesh.vertices)[mesh.triangles[large]]
        positions = np.empty_like(mesh.vertices)
        positions[triangles] = mesh.vertices[mesh.triangles[large]]
        surface = Surface(positions, triangles).only(triangles)
        shapes = PieceShapes(surface)
        # A frond or a spray has a rim, or is thin. A lump has neither, and a pine's tier is as wide as long.
        is_tier = shapes.widths > _TIER * shapes.lengths
        solid = ~shapes.cards & (is_tier | (~shapes.sheets & (shapes.thickness > ROUND * shapes.widths)))
        solid &= shapes.areas > _SMALLEST_LUMP * extent**2
        kinds[labels[mesh.triangle_faces[large][solid[shapes.owners]]]] = CANOPY
    if not all_leaves:  # or else the mesh is not the whole tree, and tells nothing of its size
        kinds[sizes > _LARGEST_CARD] = CANOPY
    return kinds


def _traceable(findings: _Findings, wood: Bools, labels: Ints) -> Surface | None:
    if findings.surface is None or findings.faces is None:
        return None
    triangles = findings.surface.triangles
    kept = wood[findings.faces] & (triangles != triangles[:, [1, 2, 0]]).all(axis=1)
    tags = np.zeros(len(findings.surface.vertices), np.int64)
    tags[triangles[kept]] = labels[findings.faces[kept], None]
    return replace(findings.surface, tags=tags).only(triangles[kept]) if kept.any() else None


def _check_is_tree(mesh: Mesh, wood: Bools, labels: Ints, hinted: bool, findings: _Findings) -> None:
    """`hinted` says that some of what is no wood has a leaf's material."""
    if hinted:
        return
    spans, others = np.ptp(mesh.vertices, axis=0), len(np.unique(labels[~wood]))
    if findings.block_fraction > _MOSTLY_BLOCK and spans[:2].max() < _CROWN_WIDTH * findings.block_width:
        found = "a solid block, with no trunk or branches"
    elif spans[:2].min() > _SQUAT * spans[2] and _is_boxy(mesh) and not _stands_on_a_post(mesh, wood):
        found = "flat walls at right angles, as a building has, and no wood"
    elif not wood.any() and others < _FEWEST_CARDS:
        found = f"{counted(others, 'flat card')} and no wood"
    else:
        return
    raise ArbormorphError(
        f"it is no tree: it holds {found}. Choose a tree, or mark its wood and its foliage under Reading."
    )


def _is_boxy(mesh: Mesh) -> bool:
    """Whether much of its area is upright, and faces one of four ways that are a quarter turn apart."""
    normals = triangle_normals(mesh.vertices, mesh.triangles)
    areas = norm(normals)
    walls = np.abs(normals[:, 2]) < _PLUMB * areas
    # Four times the bearing is the same for walls a quarter turn apart, so those add up and others cancel.
    agreeing = abs(areas[walls] @ np.exp(4j * np.arctan2(normals[walls, 1], normals[walls, 0])))
    return bool(agreeing > _BOXY * areas.sum())


def _stands_on_a_post(mesh: Mesh, wood: Bools) -> bool:
    """As a tree made of cubes does."""
    heights = mesh.vertices[:, 2]
    foot = mesh.vertices[heights <= heights.min() + _POST_HEIGHT * np.ptp(heights), :2]
    return bool(wood.any() and 2 * np.ptp(foot, axis=0).max() < np.ptp(mesh.vertices[:, :2], axis=0).max())
