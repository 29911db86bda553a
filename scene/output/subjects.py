"""What an export is of: a tree, a forest, a rig or a group of levels of detail; and over which frames."""

import bpy
import numpy as np
from bpy.types import Object

from ...core.support.errors import ArbormorphError
from ..build import animation, wind
from ..read.stand_ins import levels_in
from ..support import compat, records


def trees_in(subject: Object) -> list[Object]:
    if subject.type == "ARMATURE":
        return [each for each in subject.children if armature_of(each) == subject]
    return [subject] if subject.type in {"MESH", "CURVE"} else levels_in(subject)


def armature_of(tree: Object) -> Object | None:
    deforming = (each for each in tree.modifiers if each.type == "ARMATURE" and each.show_viewport)
    return next((each.object for each in deforming if each.object), None) if tree.type == "MESH" else None


def whole_of(chosen: Object) -> Object:
    """A click on added leaves means their tree, and one on a level of detail means them all."""
    is_part = records.has(chosen, records.LEAVES_KEY) or chosen in levels_in(chosen.parent)
    return chosen.parent if is_part and chosen.parent else chosen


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


def _spanning(first: float, last: float) -> range:
    return range(int(np.floor(first)), int(np.ceil(last)) + 1)
