"""What the operators that match trees into a morph have in common."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bpy.types import Collection, Object, Operator

from ...core.support.errors import ArbormorphError
from ...core.support.settings import LookSettings, MorphSettings
from ...core.workflows.sources import surface_for_morph
from ...scene.read import members, pins, reading, selection

if TYPE_CHECKING:
    from ...core.workflows.morphs import MorphRequest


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
    sources: Sequence[Object | Collection], settings: MorphSettings, look: LookSettings, grows: bool, surface: str = ""
) -> "MorphRequest":
    """The trees are read with that `surface`; by default with the one for an animated morph."""
    from ...core.workflows.morphs import MorphRequest

    surroundings = members.Surroundings()
    readings = [
        reading.capture(each, surface or surface_for_morph(look), surroundings=surroundings) for each in sources
    ]
    visited = [*sources, sources[0]] if settings.loop and len(sources) > 1 else sources
    return MorphRequest(readings, settings, look, grows, pins.capture_pins(visited))
