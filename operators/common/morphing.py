"""What the operators that match trees into a morph have in common."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import bpy
from bpy.types import Collection, Object, Operator

from ...core.support.errors import ArbormorphError
from ...core.support.settings import LookSettings, MorphSettings, TimingSettings
from ...core.workflows.sources import surface_for_morph
from ...scene.read import members, pins, reading, selection
from ...scene.read.timing import capture_timing
from . import framing
from .properties import Holder, settings_of

if TYPE_CHECKING:
    from ...core.workflows.morphs import MorphRequest

HIDE_SOURCES: dict[str, Any] = {
    "name": "Hide Sources",
    "description": "Hide the morph's trees in the viewport, and turn the view to the morph. Alt+H shows them again",
}


def chosen_trees(operator: Operator, least: int = 2) -> list[Object | Collection]:
    """The operator's source, the trees on the way, and its target; the selection fills in what it does not name."""
    names = [operator.source, *(entry.name for entry in operator.through), operator.target]
    source, *through, target = named = [selection.find(name) if name else None for name in names]
    is_complete = (source and target) or (least == 1 and any(names))
    others = [] if is_complete else [each for each in selection.selected_trees() if each not in named]
    target = target or (others.pop() if others else None)
    source = source or (others.pop(0) if others else None)
    trees = [each for each in (source, *(through if any(names) else others), target) if each]
    if len(trees) < least:
        found = f'only "{trees[0].name}" is chosen' if trees else "nothing is selected"
        needs = "a morph needs two trees" if least == 2 else "growing needs a tree"
        raise ArbormorphError(f"{needs}, and {found}. Select the source, then Shift-click the target.")
    return trees


def capture_morph(
    sources: Sequence[Object | Collection], holder: Holder, look: LookSettings, grows: bool, surface: str = ""
) -> "MorphRequest":
    """With the morph settings of the `holder`. The trees are read with that `surface`, or as for an animated morph."""
    from ...core.workflows.morphs import MorphRequest

    settings, cues = settings_of(holder, MorphSettings), settings_of(holder, TimingSettings)
    surroundings = members.Surroundings()
    readings = [
        reading.capture(each, surface or surface_for_morph(look), surroundings=surroundings) for each in sources
    ]
    visited = [*sources, sources[0]] if settings.loop and len(sources) > 1 else sources
    timing = capture_timing(visited, cues.spread_from, cues.timing_group)
    return MorphRequest(readings, settings, look, grows, pins.capture_pins(visited), timing)


def show_alone(sources: Sequence[Object | Collection], travels: bool) -> None:
    """Frame the selected morph, with its way if it `travels`, and hide the sources, which would cover it."""
    surroundings, layer = members.Surroundings(), bpy.context.view_layer
    parts = [part for source in sources for part in surroundings.members_of_tree(source).own]
    parts = [part for part in parts if layer.objects.get(part.name) == part]
    for part in parts:
        part.select_set(travels)
    framing.frame_selection()
    for part in parts:
        part.select_set(False)
        part.hide_set(True)
