"""Reading a group of trees, for the operators that take many."""

from collections import Counter

import bpy
from bpy.types import Object

from ...core.support.errors import ArbormorphError
from ...core.workflows.sources import Group
from ...scene.build import species
from ...scene.read import members, reading, selection
from ...scene.read.titles import title_of_group
from ...scene.support import libraries


def capture_group(collection: str, surface: str | None = None) -> Group:
    """The named collection, several selected trees, or the active one's collection. What is no tree is skipped."""
    name, sources = _members_of(collection)
    readings, warnings, surroundings = [], [], members.Surroundings()
    uses = Counter(source.name for source in sources)
    for source in sources:
        label = source.name_full if uses[source.name] > 1 else source.name
        try:
            readings.append((label, reading.capture(source, surface, surroundings=surroundings)))
        except ArbormorphError as error:
            warnings.append(f"Skipped {error}")
    return Group(name, readings, warnings)


def _members_of(collection: str) -> tuple[str, list[Object]]:
    """A name for the group, and its trees."""
    if collection:
        found = libraries.named(collection, bpy.data.collections)
        if found is None:
            raise ArbormorphError(f'there is no collection named "{collection}". Check the name.')
    else:
        chosen = selection.selected_trees()
        if len(chosen) > 1:
            homes = {home for source in chosen for home in source.users_collection}
            return title_of_group(homes.pop().name if len(homes) == 1 else "", chosen), chosen
        found = chosen[0].users_collection[0] if chosen else bpy.context.collection
    candidates = [each for each in found.all_objects if not species.is_species(each)]
    trees = members.Surroundings().trees_among(candidates)
    return collection or title_of_group(found.name, trees), trees
