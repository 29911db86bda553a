"""An asset, as it was copied out of a scene, to a tree with that skin."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import cKDTree

from ..kernels.anchors import WOOD
from ..reconstruction.cleaning import cleaned
from ..reconstruction.cloud_scan import Scan
from ..reconstruction.doubts import doubts_about
from ..reconstruction.foliage import Islands, islands_of
from ..reconstruction.groves import one_of
from ..reconstruction.guides import foliage_points, with_guides
from ..reconstruction.parts import Part, tree_of_parts
from ..reconstruction.roots import on_its_foot, trees_in, without_roots
from ..reconstruction.surface import PIECE
from ..support.arrays import Bools, Floats, Ints, best_of_each, sum_by
from ..trees.mesh import INSTANCE, INSTANCE_POSITION, Layer, Material, Mesh, join_meshes
from ..trees.roles import ROLE, ROLES
from ..trees.rooting import growth_axis, reroot, upright_turn
from ..trees.skin import GUIDE, Skin
from ..trees.tree import Tree

_LITTLE_WOOD = 4  # branches: with fewer, even the bare skeleton gets guides, or all such trees would be one stick
_LEAF_REACH = 0.1  # of the extent: a relative's leaves that are further from the wood are another tree's
_CROWN_FLATTENING = 0.25  # how much height counts in a grove, since a crown belongs to the trunk below it


@dataclass(frozen=True, eq=False)
class Asset:
    """`meshes` are in world space. `relatives` and all `lines` but the one at `around` may be other trees.

    `recorded` is the exact tree, where Arbormorph made the object. `root`, `tip` and `stand_up` are the artist's.
    """

    meshes: Sequence[Mesh] = ()
    relatives: Sequence[Mesh] = ()
    lines: Sequence[Part] = ()
    around: int | None = None
    recorded: Tree | None = None
    bark: Material | None = None
    root: Floats | None = None
    tip: Floats | None = None
    stand_up: bool = False
    notes: Sequence[str] = field(default_factory=tuple)
    cloud: Scan | None = None  # in place of meshes and lines
    origin: Floats | None = None  # the place on which it should stand


def tree_of_asset(asset: Asset, surface: str | None = None, number: int = 0) -> Tree:
    """With a `surface` of "auto" the asset is the tree's skin; "leaves" takes its foliage, and "tubes" only its bark.

    Of a grove it is tree `number`, counted from the tallest; 0 takes that one, with a note.
    """
    found = _found(asset)
    place, notes = one_of(len(found), number)
    return _finished(asset, *found[place], surface, retrace=len(found) > 1).noted(*notes)


def trees_of_asset(asset: Asset, surface: str | None = None) -> list[Tree]:
    """The one tree, or each tree of a grove, tallest first."""
    found = _found(asset)
    return [_finished(asset, *each, surface, retrace=len(found) > 1) for each in found]


def _found(asset: Asset) -> list[tuple[Tree | None, Islands | None]]:
    """For each tree: the skeleton of its wood, and its meshes. Either may be missing."""
    notes, meshes = list(asset.notes), [*asset.meshes, *asset.relatives]
    if asset.cloud is not None:
        from ..reconstruction.clouds import trees_of_scan  # loads numba

        return [(tree.noted(*notes), None) for tree in trees_of_scan(asset.cloud)]
    has_lines = bool(asset.lines or asset.recorded)
    if has_lines:
        meshes = list(map(_instances_as_foliage, meshes))
    islands = islands_of(join_meshes(meshes), notes, has_other_wood=has_lines) if meshes else None
    if asset.recorded:
        return [(asset.recorded, islands)]
    parts = [*asset.lines, *([islands.wood] if islands and islands.wood else [])]
    if islands is None:
        return [(tree_of_parts(parts, notes, asset.root, asset.around, asset.origin), None)]
    tree = tree_of_parts(parts, notes, asset.root, asset.around, asset.origin) if parts else None
    clicked = np.zeros(len(islands.kinds), bool)
    clicked[islands.of_vertices[islands.mesh.first_vertices[: sum(map(len, asset.meshes))]]] = True
    if tree is None:
        return [(None, islands)]
    if has_lines:
        near = clicked if clicked.all() else clicked | (_nearest_wood(tree, islands)[0] < _LEAF_REACH * tree.extent)
        leaves = near & (islands.kinds != WOOD)
        return [(tree, islands.take(leaves) if leaves.any() else None)]
    members = _members(tree, islands, clicked)
    if len(members) == 1 and members[0].all():
        return [(tree, islands)]
    quiet = replace(tree, notes=tuple(notes))
    return [
        (quiet if len(members) > 1 else tree_of_parts([each.wood], notes, asset.root, origin=asset.origin), each)
        for each in map(islands.take, members)
        if each.wood
    ]


def _instances_as_foliage(mesh: Mesh) -> Mesh:
    """What is instanced on curves is their foliage, twigs and all, unless the artist has marked it."""
    if INSTANCE not in mesh.layers or ROLE in mesh.layers:
        return mesh
    roles = np.array([ROLES.index("wood" if each.role == "wood" else "foliage") for each in mesh.materials], np.int32)
    return mesh.with_layers({ROLE: Layer("FACE", "INT", roles[mesh.face_materials])})


def _nearest_wood(tree: Tree, islands: Islands, flattening: float = 1.0) -> tuple[Floats, Ints]:
    """For each piece: the distance from its centre to the nearest point of the tree, and that point's branch."""
    counts = np.bincount(islands.of_vertices, minlength=len(islands.kinds))
    centres = sum_by(islands.of_vertices, islands.mesh.vertices, len(counts)) / np.maximum(counts, 1)[:, None]
    squeeze = np.array([1, 1, flattening])
    distances, points = cKDTree(tree.points * squeeze).query(centres * squeeze)
    return distances, tree.owners[points]


def _members(tree: Tree, islands: Islands, clicked: Bools) -> list[Bools]:
    """The islands of each tree that has some of the `clicked` ones, tallest first."""
    numbers = trees_in(tree)
    if not numbers.any():
        return [np.ones(len(islands.kinds), bool)]
    of_islands = numbers[_nearest_wood(tree, islands, _CROWN_FLATTENING)[1]]
    of_islands[tree.attributes[PIECE]] = numbers[tree.owners]
    heights, of_vertices = islands.mesh.vertices[:, 2], of_islands[islands.of_vertices]
    tops, feet = (heights[best_of_each(of_vertices, sign * heights)] for sign in (-1, 1))
    order = np.unique(of_vertices)[np.argsort(feet - tops, kind="stable")]
    wanted = clicked & (islands.kinds == WOOD) if (clicked & (islands.kinds == WOOD)).any() else clicked
    return [of_islands == number for number in order if number in of_islands[wanted]]


def _finished(asset: Asset, tree: Tree | None, islands: Islands | None, surface: str | None, retrace: bool) -> Tree:
    """From the wood's skeleton to a tree that stands on its foot, has guides where it needs them, and has its skin."""
    wood = islands and islands.wood
    if wood and tree and retrace:
        tree = tree_of_parts([wood], list(tree.notes))
    is_traced, turn = not asset.lines and not asset.recorded, np.eye(3)
    if tree:
        if is_traced and wood and asset.root is None and growth_axis(tree)[2] > 0:
            tree = on_its_foot(tree, wood.vertices)
        if not asset.recorded and not asset.stand_up and asset.root is None:
            tree = tree.noted(*doubts_about(tree))
        tree = reroot(tree, asset.root, asset.tip)
        if is_traced and wood:
            tree = cleaned(tree, wood)
        if asset.stand_up:
            turn = upright_turn(tree)
            if islands:
                moved = (islands.mesh.vertices - tree.points[0]) @ turn.T + tree.points[0]
                islands = replace(islands, mesh=replace(islands.mesh, vertices=moved))
            tree = tree.transformed(turn)

    ground = -np.inf
    if islands and is_traced:
        if tree and surface == "auto" and growth_axis(tree)[2] > 0:
            tree, ground = without_roots(tree)
        if tree is None or surface == "auto" or len(tree) < _LITTLE_WOOD:
            tree = _guided(tree, islands, asset.notes)
    assert tree is not None
    bark = asset.bark
    if islands and not asset.lines and (islands.face_kinds == WOOD).any():
        bark = _bark_of(islands)
    skin = Skin(bark=bark) if surface else Skin()
    if islands and surface == "leaves":
        islands = _without_wooden_instances(islands)
        islands = islands.take(islands.kinds != WOOD) if (islands.face_kinds != WOOD).any() else None
    if islands and surface in ("auto", "leaves", "extracted"):
        from .binding import bind  # loads numba

        skin = replace(skin, patches=(bind(_with_islands(tree, islands) if asset.recorded else tree, islands, ground),))
    return replace(tree, attributes={name: each for name, each in tree.attributes.items() if name != PIECE}, skin=skin)


def _without_wooden_instances(islands: Islands) -> Islands:
    """An instance that has wood, such as a forest's tree, is no single leaf, so its vertices lose their mark."""
    layers = islands.mesh.layers
    if INSTANCE not in layers:
        return islands
    numbers = layers[INSTANCE].values
    is_wooden = np.isin(numbers, numbers[islands.kinds[islands.of_vertices] == WOOD])
    cleared = {}
    for name in (INSTANCE, INSTANCE_POSITION):
        values = layers[name].values.copy()
        values[is_wooden] = 0
        cleared[name] = layers[name]._replace(values=values)
    return replace(islands, mesh=islands.mesh.with_layers(cleared))


def _guided(tree: Tree | None, islands: Islands, notes: Sequence[str]) -> Tree:
    mesh, is_foliage = islands.mesh, islands.face_kinds != WOOD
    if tree and not is_foliage.any():
        return tree
    guided = with_guides(tree, foliage_points(mesh, is_foliage), float(mesh.vertices[:, 2].min()))
    if tree is None:
        guided = replace(guided, notes=tuple(notes))
    if GUIDE in guided.attributes and (tree is None or len(tree) < _LITTLE_WOOD):
        wood = "little" if tree else "no"
        return guided.noted(f"It has {wood} wood, so hidden guide branches carry its foliage. Inspect shows them.")
    return guided


def _bark_of(islands: Islands) -> Material | None:
    """The commonest material on the wood, unless the foliage has it too: tubes would show leaves of its atlas."""
    mesh, wooden = islands.mesh, islands.face_kinds == WOOD
    counts = np.bincount(mesh.face_materials[wooden], minlength=len(mesh.materials))
    counts[mesh.face_materials[~wooden]] = 0
    bark = mesh.materials[counts.argmax()]
    return bark if counts.any() and bark.name else None


def _with_islands(tree: Tree, islands: Islands) -> Tree:
    """A mesh that Arbormorph made tells each vertex's branch, and so the piece that each branch lies in."""
    wooden = islands.kinds[islands.of_vertices] == WOOD
    labels = islands.mesh.layers.get("branch_id")
    if labels is None or labels.domain != "POINT":
        return tree
    ids = tree.attributes.get("id", tree.owners)
    of_ids = np.full(max(ids.max(), labels.values.max()) + 1, -1)
    of_ids[labels.values[wooden]] = islands.of_vertices[wooden]
    return replace(tree, attributes={**tree.attributes, PIECE: of_ids[ids]})
