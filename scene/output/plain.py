"""A morph as ordinary Blender data, which Blender's own exporters keep whole."""

import bpy
from bpy.types import ID, Object

from ...core.support.errors import ArbormorphError
from ..support import compat, libraries, records, rollback
from . import exporting, subjects
from .baking import Baked, bake

_TAKE = "Plain"  # a keyed property: Blender's FBX exporter writes shape keys only over the frames of an object's action


def make_plain(chosen: Object) -> tuple[list[Object], list[str]]:
    """Copies of its whole tree, the trunk first: one mesh with its leaves, and shape keys keyed on every frame.

    Notes tell what they could not take.
    """
    bpy.context.view_layer.update()
    wholes = subjects.subjects_among([chosen])
    for subject in wholes:
        if records.is_forest(subject):
            raise ArbormorphError(f'"{subject.name}" is a forest. Use Make Real, which gives plain trees.')
        subjects.check(subject)
    frames = subjects.frames_of_all(wholes)
    home = libraries.home_beside(wholes[0])
    before = {block.session_uid for block in _blocks()}
    with exporting.restored() as borrowed:
        baked = bake(wholes, Baked(frames, ".glb", borrowed))
        copies = [copy for copy in baked.objects if copy not in baked.foliage]
        for tree, foliage in [(copy, [each for each in copy.children if each in baked.foliage]) for copy in copies]:
            if foliage:
                _join(tree, foliage)
        for block in (*copies, *(each for each in bpy.data.materials if each.session_uid not in before)):
            block.name = f"{block.name} Plain"
    for copy in copies:
        _strip(copy)
        copy.users_collection[0].objects.unlink(copy)
        home.objects.link(copy)
        if copy.type == "MESH" and copy.data.shape_keys and len(frames) > 1:
            _mark_take(copy, frames)
    _remove_leftovers(before, copies)
    return copies, baked.notes


def _blocks() -> list[ID]:
    return [*bpy.data.objects, *bpy.data.meshes, *bpy.data.armatures, *bpy.data.materials, *bpy.data.actions]


def _remove_leftovers(before: set[int], copies: list[Object]) -> None:
    bpy.data.batch_remove([each for each in bpy.data.objects if each.session_uid not in before and each not in copies])
    while unused := [each for each in _blocks() if each.session_uid not in before and not each.users]:
        bpy.data.batch_remove(unused)


def _join(tree: Object, foliage: list[Object]) -> None:
    """Shape keys and UV maps meet by name. One mesh has one animation, where two would get one each."""
    shown = next((layer.name for layer in tree.data.uv_layers if layer.active_render), "")
    for part in foliage:
        if shown and part.data.uv_layers:
            part.data.uv_layers[0].name = shown
    rollback.select([tree, *foliage], tree)
    with bpy.context.temp_override(active_object=tree, selected_editable_objects=[tree, *foliage]):
        bpy.ops.object.join()


def _strip(copy: Object) -> None:
    """Of all that would make it a morph to update, or a tree with a record."""
    for owner in filter(None, (copy, copy.data)):
        for key in [key for key in owner.keys() if key.startswith("arbormorph")]:  # noqa: SIM118
            del owner[key]
    if hasattr(copy, "arbormorph"):
        copy.property_unset("arbormorph")
    if not compat.fcurves_of(copy):
        copy.pop("Morph", None)


def _mark_take(copy: Object, frames: range) -> None:
    if compat.fcurves_of(copy):  # the artist's own action, which the original goes on using
        copy.animation_data.action = copy.animation_data.action.copy()
    for value, frame in enumerate((frames[0], frames[-1])):
        copy[_TAKE] = float(value)
        copy.keyframe_insert(f'["{_TAKE}"]', frame=frame)
