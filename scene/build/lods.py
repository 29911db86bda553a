"""Levels of detail as objects: NAME_LOD0, NAME_LOD1 and so on, under one empty."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count

import bpy
from bpy.types import Collection, Object

from ...core.meshing.levels import SceneLook
from ...core.meshing.tree_mesh import TreeMesh
from ...core.support.errors import ArbormorphError
from ...core.surfaces.leaves import Prototype
from ...core.trees.ground import ground_point
from ...core.trees.mesh import Material, Mesh
from ...core.workflows.sources import Reading
from ..read import members, reading, stand_ins, surfaces, titles
from ..read.cutouts import cutouts_of
from ..support import geometry, libraries, records, rollback
from ..support.calm import calm
from . import leaves, tree_objects

_LONGEST_STEM = 50  # bytes, which leaves room for the ending in Blender's 63


def finest_of(source: Object | Collection) -> Object | Collection:
    """Of one level of a tree, the finest beside it."""
    return stand_ins.finest(source, source.parent.children) if isinstance(source, Object) and source.parent else source


def capture(source: Object | Collection) -> tuple[Reading, Mesh | None, SceneLook]:
    """The tree at rest; its tubes, if Arbormorph made them; and its materials' holes."""
    if records.has(source, records.FOREST_KEY):
        raise ArbormorphError(f'"{source.name}" is a forest, which has its own levels of detail. Choose a tree.')
    (head, own, *_), tubes = members.members_of_tree(source), None
    with _at_rest(armature_of(source)), calm(own):
        read = reading.capture(source, "auto")
        if read.asset.recorded and isinstance(head, Object) and _is_tubes(head):
            (tubes,) = surfaces.capture_surfaces([head], [], False, True)[head]
    used = (material for mesh in (*read.asset.meshes, *read.asset.relatives) for material in mesh.materials)
    return read, tubes, SceneLook(cutouts=cutouts_of(used))


def _is_tubes(made: Object) -> bool:
    return made.type == "MESH" and not records.is_own_surface(made) and "branch_id" in made.data.attributes


def armature_of(source: Object | Collection) -> Object | None:
    """The one that deforms the tree."""
    modifiers = (each for member in members.members_of_tree(source).own for each in member.modifiers)
    return next((each.object for each in modifiers if each.type == "ARMATURE" and each.object), None)


@contextmanager
def _at_rest(armature: Object | None) -> Iterator[None]:
    is_posed = armature is not None and armature.data.pose_position == "POSE"
    if is_posed:
        armature.data.pose_position = "REST"
    try:
        yield
    finally:
        if is_posed:
            armature.data.pose_position = "POSE"


def scene_look_of(prototypes: Iterable[Prototype], used: Iterable[Material]) -> SceneLook:
    """For trees that are not in the scene yet, with instances of these leaves, and these materials."""
    with rollback.scratch():
        meshes = leaves.named_prototypes(prototypes)
        return SceneLook(meshes, cutouts_of([*used, *(each for mesh in meshes.values() for each in mesh.materials)]))


def scene_look_for(tree_mesh: TreeMesh) -> SceneLook:
    return scene_look_of(tree_mesh.leaves.prototypes, tree_mesh.mesh.materials)


def plain_name(source: Object | Collection) -> str:
    """The tree's, without any level in it."""
    name = stand_ins.level_of(source).name if isinstance(source, Object) else source.name
    return name.removesuffix(" LODs") if titles.is_telling(name) else stand_ins.without_level(titles.title_of(source))


def free_stem(name: str, levels: int) -> str:
    """With a number if levels of that name exist, since Blender's own ".001" would hide their endings."""
    name = name.encode()[:_LONGEST_STEM].decode(errors="ignore") or "Tree"
    stems = (f"{name} {number}" if number > 1 else name for number in count(1))
    return next(
        stem for stem in stems if not any(libraries.local(f"{stem}_LOD{k}", bpy.data.objects) for k in range(levels))
    )


def add_levels(stem: str, levels: Sequence[TreeMesh], armature: Object | None = None) -> list[Object]:
    """The finest first. Their parent stands on the ground, plumb with the tree's root."""
    parent = geometry.new_object(f"{stem} LODs", None, ground_point(levels[0].skeletons[0]))
    made = []
    for index, level in enumerate(levels):
        made.append(tree_objects.add_whole(f"{stem}_LOD{index}", level, parent.users_collection[0]))
        made[-1].parent = parent
        if armature:
            made[-1].modifiers.new("Armature", "ARMATURE").object = armature
    return made
