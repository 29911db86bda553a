"""What an export is of: a tree, a forest, a rig or a group of levels of detail; and over which frames."""

from collections.abc import Iterable, Sequence

import bpy
import numpy as np
from bpy.types import Object

from ...core.support.errors import ArbormorphError
from ..build import animation, leaves, wind
from ..read.members import Surroundings, could_be_wood
from ..read.stand_ins import levels_in
from ..support import compat, records

_SURFACES = {"MESH", "CURVE"}


def trees_in(subject: Object) -> list[Object]:
    if subject.type == "ARMATURE":
        return [each for each in subject.children if armature_of(each) == subject]
    return [subject] if subject.type in _SURFACES else levels_in(subject)


def armature_of(tree: Object) -> Object | None:
    deforming = (each for each in tree.modifiers if each.type == "ARMATURE" and each.show_viewport)
    return next((each.object for each in deforming if each.object), None) if tree.type == "MESH" else None


def whole_of(chosen: Object) -> Object:
    """A click on added leaves means their tree, and one on a level of detail means them all."""
    is_part = records.has(chosen, records.LEAVES_KEY) or chosen in levels_in(chosen.parent)
    return chosen.parent if is_part and chosen.parent else chosen


def has_trees(chosen: Object) -> bool:
    """Whether it, or anything under it, has a surface."""
    return chosen.type in _SURFACES or any(each.type in _SURFACES for each in chosen.children_recursive)


def subjects_among(chosen: Iterable[Object]) -> list[Object]:
    """One subject for each tree that these objects are parts of, in their order. An empty stands for its trees."""
    surroundings = Surroundings()
    found: dict[Object, None] = {}
    for each in dict.fromkeys(map(whole_of, chosen)):
        below = [part for part in surroundings.with_descendants(each)[1:] if trees_in(part) and not part.hide_render]
        for part in [each] if trees_in(each) or not below else map(whole_of, below):
            found[_head_of(part, surroundings)] = None
    if len(found) == 1:
        return list(found)
    covered = {part for subject in found for part in objects_in(subject, surroundings) if part != subject}
    return [subject for subject in found if subject not in covered]


def _head_of(part: Object, surroundings: Surroundings) -> Object:
    """The trunk for a crown. A coarser level or a collision mesh that has no group stands for itself."""
    if part.type not in _SURFACES or records.is_forest(part):
        return part
    members = surroundings.members_of_tree(part)
    head = members.head
    return head if part in members.own and isinstance(head, Object) and head.type in _SURFACES else part


def other_parts(tree: Object, surroundings: Surroundings) -> list[Object]:
    """The meshes and curves that go with it, as its children or beside it, but for added leaves."""
    members = surroundings.members_of_tree(tree)
    own = could_be_wood(members.own) if members.head == tree else []
    children = [each for each in tree.children if each.type == "MESH"]
    skipped = {tree, *leaves.leaves_of(tree)}
    parts = dict.fromkeys([*children, *own])
    return [each for each in parts if each.type in _SURFACES and each not in skipped and not each.hide_render]


def objects_in(subject: Object, surroundings: Surroundings) -> list[Object]:
    """All whose surfaces an export of it holds."""
    trees = trees_in(subject)
    return [part for tree in trees for part in (tree, *leaves.leaves_of(tree), *other_parts(tree, surroundings))]


def check(subject: Object) -> None:
    if not isinstance(subject, Object) or not trees_in(subject):
        raise ArbormorphError(f'"{subject.name}" is no mesh or curve. Choose a morph or a tree.')


def frames_of(subject: Object) -> range:
    """Where its Morph value is keyed; the scene's frames if it has other shape keys; a loop of its wind, with the
    first frame again at its end; its armature's action; or the present frame."""
    scene, tree = bpy.context.scene, trees_in(subject)[0]
    for curve in compat.fcurves_of(tree):
        if curve.data_path == animation.SLIDER_PATH and len(curve.keyframe_points) > 1 and not curve.modifiers:
            return _spanning(*curve.range())
    if tree.data.shape_keys:
        return range(scene.frame_start, scene.frame_end + 1)
    if wind.has_wind(tree) and not records.is_forest(tree):
        return _spanning(wind.loop_frames(tree).start, wind.loop_frames(tree).stop)
    if (armature := armature_of(tree)) and compat.fcurves_of(armature):
        return _spanning(*armature.animation_data.action.frame_range)
    return range(scene.frame_current, scene.frame_current + 1)


def frames_of_all(subjects: Sequence[Object]) -> range:
    """From the first frame to the last on which any of them moves."""
    spans = [frames_of(each) for each in subjects]
    moving = [span for span in spans if len(span) > 1] or spans
    return range(min(span.start for span in moving), max(span.stop for span in moving))


def _spanning(first: float, last: float) -> range:
    return range(int(np.floor(first)), int(np.ceil(last)) + 1)
