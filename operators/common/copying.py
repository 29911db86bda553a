"""For operators whose result is a copy of a tree, in the same place."""

from collections.abc import Callable, Generator
from typing import Any

import bpy
from bpy.types import Collection, Object

from ...core.support.errors import ArbormorphError
from ...scene.build import wind_copies, wind_data
from ...scene.build.tree_objects import add_tree
from ...scene.read import members, reading, stand_ins
from ...scene.read.titles import title_of
from ...scene.support import libraries, records
from .job import Job, Work, computed


def hide_property() -> Any:
    return bpy.props.BoolProperty(
        name="Hide Source", description="Hide the tree that a copy replaces", default=False, options={"SKIP_SAVE"}
    )


def tree_meant_by(source: Object | Collection) -> Object | Collection:
    """A click on a tree's added leaves, or on the armature that Rig gave it, means the tree."""
    if isinstance(source, Object) and source.parent and records.has(source, records.LEAVES_KEY):
        return source.parent
    if isinstance(source, Object) and source.type == "ARMATURE":
        return next(filter(wind_data.can_bend, source.children), source)
    return source


def _parts_of(source: Object | Collection) -> list[Object]:
    """With its coarser levels of detail, which would else stand in the copy."""
    if isinstance(source, Collection):
        return list(source.all_objects)
    around = members.Surroundings()
    own = around.members_of_tree(source).own
    names = {stand_ins.level_of(each).name for each in own}
    levels = (each for each in libraries.own_scene().objects if stand_ins.level_of(each).rank)
    coarser = (each for each in levels if stand_ins.level_of(each).name in names and around.head_of(each) in own)
    return [*own, *(part for each in coarser for part in around.with_descendants(each))]


def hiding(source: Object | Collection, is_wanted: bool) -> Callable[[], None]:
    """What hides the source. Call it once nothing can fail any more."""
    hidden = {part.session_uid for part in _parts_of(source) if not part.library} if is_wanted else set()

    def hide() -> None:
        for part in libraries.own_scene().objects:
            if part.session_uid in hidden:
                part.hide_viewport = part.hide_render = True

    return hide


def still_copy(
    operator: Job, source: Object | Collection, suffix: str, keeps_faces: bool = False
) -> Generator[Work | None, Any, tuple[Object, Callable[[], None]]]:
    """The copy, and what `hiding` gives. `keeps_faces` is as for `add_tree`."""
    from ...core.workflows.wind import own_look

    if records.is_forest(source):
        raise ArbormorphError(f'"{source.name}" is a forest. Choose one tree; Make Real gives them as objects.')
    name, title = source.name, title_of(source)
    hide = hiding(source, operator.hide_source)
    if isinstance(source, Object) and source.find_armature():
        operator.warn(name, ["It has an armature, which the copy does not follow."])
    if isinstance(source, Object) and wind_data.can_bend(source):
        identity = libraries.identity_of(source)
        yield None
        copy = wind_copies.frozen(identity.object(), f"{title} {suffix}")
    else:
        tree_mesh, notes = yield from computed(own_look, reading.capture(source, "auto"))
        copy = add_tree(f"{title} {suffix}", tree_mesh, keeps_faces=keeps_faces)
        operator.warn(name, notes)
    return copy, hide
