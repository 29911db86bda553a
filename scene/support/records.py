"""The tree that an object was made from, kept in a custom property of its data.

A mesh cannot tell its exact skeleton, nor a curve its hierarchy, types and soma. The record is believed only while
the data still fits it.
"""

import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from bpy.types import ID, NodesModifier, Object

from ...core.formats.tree_arrays import tree_arrays, tree_from
from ...core.support.archive import pack, unpacking
from ...core.support.arrays import Floats, norm
from ...core.support.errors import ArbormorphError
from ...core.trees.lines import Lines
from ...core.trees.tree import Tree

KEY = "arbormorph_tree"
VERSION = 1
LEAVES_KEY = "arbormorph_leaves"  # on the object that instances a tree's added leaves: its version
SURFACE_KEY = "arbormorph_surface"  # on a mesh that is made of trees' own surfaces
SURFACE_VERSION = 1
LEAVES_VERSION = 2
FOREST_KEY, FOREST_VERSION = "arbormorph_forest", 3  # one whose modifier finds its places is still of version 2
SPECIES_KEY, SPECIES_VERSION = "arbormorph_species", 2  # version 1 held a copy of its materials and textures
WIND_KEY, WIND_VERSION = "arbormorph_wind", 3  # on its node groups, and on the mesh of joints that they read
JOINTS_KEY, JOINTS_VERSION = "arbormorph_joints", 1  # on a morph's mesh
BINDING_KEY, BINDING_VERSION = "arbormorph_binding", 1  # on a mesh: its reference vertices
SOCKET_KEY, SOCKET_VERSION = "arbormorph_socket", 1  # on the child of a tree that an attached object is parented to
STAGES_KEY, STAGES_VERSION = "arbormorph_morph_surface", 1  # on the nodes that show a morph's faces, and on its mesh
BLEND_KEY, BLEND_VERSION = "arbormorph_blend", 1  # on a material that mixes two others
SEASON_KEY, SEASON_VERSION = "arbormorph_season", 1  # on a tree, and on the nodes, materials and leaves of its seasons
EXTRACTED_FROM = "arbormorph_extracted_from"  # on a skeleton: the name of its tree
RECIPE_VERSION = 2  # version 1 was made of tubes, and had no setting for that
_VERSIONS = {
    KEY: VERSION,
    SURFACE_KEY: SURFACE_VERSION,
    LEAVES_KEY: LEAVES_VERSION,
    FOREST_KEY: FOREST_VERSION,
    SPECIES_KEY: SPECIES_VERSION,
    WIND_KEY: WIND_VERSION,
    JOINTS_KEY: JOINTS_VERSION,
    BINDING_KEY: BINDING_VERSION,
    SOCKET_KEY: SOCKET_VERSION,
    STAGES_KEY: STAGES_VERSION,
    BLEND_KEY: BLEND_VERSION,
    SEASON_KEY: SEASON_VERSION,
}
# A branch counts as pulled off once its gap to the parent has grown by this factor, and by more than rounding does.
_GAP_GROWTH, _ROUNDING = 1.5, 1e-4


def has(owner: ID, key: str) -> bool:
    """Whether it has that custom property."""
    return key in owner  # type: ignore[operator]  # the stubs lack __contains__


def is_own_surface(source: Object) -> bool:
    return source.type == "MESH" and stored(source.data, SURFACE_KEY) is not None


def is_forest(source: object) -> bool:
    return isinstance(source, Object) and has(source, FOREST_KEY)


def is_made(source: Object) -> bool:
    """Whether Arbormorph made it, so that it is a whole tree."""
    return source.type in {"MESH", "CURVE"} and (
        has(source.data, KEY) or has(source.data, SURFACE_KEY) or has(source, "Morph")
    )


def modifier_with(owner: Object, key: str) -> NodesModifier | None:
    """The first whose nodes have that custom property."""
    found = (each for each in owner.modifiers if isinstance(each, NodesModifier) and each.node_group)
    return next((each for each in found if has(each.node_group, key)), None)


def sockets_of(tree_object: Object) -> list[Object]:
    return [each for each in tree_object.children if has(each, SOCKET_KEY)]


def follows_parent(leaf_object: Object) -> bool:
    """Whether these are added leaves that follow the modifiers on their tree by themselves."""
    return (stored(leaf_object, LEAVES_KEY) or 0) > 1


def _is_later(owner: ID, key: str) -> bool:
    """The property is a version, or a group that has one. What is neither was not written by this release."""
    record = owner.get(key, 0)
    version = record.get("version", 0) if hasattr(record, "get") else record
    return not isinstance(version, int) or version > _VERSIONS[key]


def _too_new(owner: ID) -> str:
    return f'"{owner.name}" was made by a newer Arbormorph. Update the add-on.'


def version_problem(owner: Object) -> str:
    """What to say if the object, its data or the nodes of its modifiers hold anything of a later release; or ""."""
    holders = (owner, owner.data, *(each.node_group for each in owner.modifiers if each.type == "NODES"))
    recipe = getattr(owner, "arbormorph", None)  # the command reads files with no add-on registered
    is_later = any(_is_later(holder, key) for holder in holders if holder for key in _VERSIONS)
    return _too_new(owner) if is_later or (recipe and recipe.version > RECIPE_VERSION) else ""


def check_versions(*objects: Object) -> None:
    """Before they are read or changed."""
    for each in objects:
        if problem := version_problem(each):
            raise ArbormorphError(problem)


def stored(owner: ID, key: str) -> Any:
    """A versioned custom property, or None. One from a later release is refused."""
    if _is_later(owner, key):
        raise ArbormorphError(_too_new(owner))
    return owner.get(key)


def fingerprint(vertices: Floats) -> str:
    return f"{zlib.crc32(vertices.astype(np.float32).tobytes()):08x}"


@dataclass(frozen=True)
class Record:
    """`tree` is in the data's own space, and `vertices` is the fingerprint of a mesh."""

    tree: Tree
    vertices: str

    def fitted(self, lines: Lines, notes: list[str]) -> Tree | None:
        """The recorded hierarchy on a curve's present lines, unless splines were added, removed or pulled off."""
        old = self.tree
        if not np.array_equal(lines.offsets, old.offsets):
            return None
        tree = Tree.from_lines(replace(lines, attributes=old.attributes), old.parents, notes=notes)
        scale = tree.length / old.length
        widest_gaps = _GAP_GROWTH * scale * norm(old.gaps) + _ROUNDING * tree.extent
        if len(tree) != len(old) or (norm(tree.gaps) > widest_gaps).any():
            return None
        tree = replace(tree, has_own_branches=old.has_own_branches)
        if old.soma is None:
            return tree
        x, y, z, radii, parents = old.soma.T
        return replace(tree, soma=np.column_stack([x * scale, y * scale, z * scale, radii * scale, parents]))


def remember(data: ID, tree: Tree, vertices: Floats | None = None, origin: Floats | None = None) -> None:
    """`origin` is that of the data's own space; by default the tree's root."""
    local = replace(tree, points=tree.points - (tree.points[0] if origin is None else origin))
    data[KEY] = {
        "version": VERSION,
        "own_branches": tree.has_own_branches,
        "tree": pack(tree_arrays(local)),
        "vertices": "" if vertices is None else fingerprint(vertices),
    }


def recall(data: ID) -> Record | None:
    record = stored(data, KEY)
    if record is None:
        return None
    with unpacking(record.get("tree", b""), "record of a tree") as arrays:
        tree = replace(tree_from(arrays), has_own_branches=bool(record.get("own_branches", True)))
        return Record(tree, record["vertices"])


def shift_of(tree_object: ID) -> Floats:
    """How far an imported tree was moved to bring it near the origin."""
    record = stored(tree_object.data, KEY) if getattr(tree_object, "data", None) else None
    return np.array(record.get("shift", (0, 0, 0)) if record else (0, 0, 0), float)
