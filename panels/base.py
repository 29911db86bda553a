"""What all panels share."""

import textwrap
from typing import Any, Literal

from bpy.types import Context, OperatorProperties, PropertyGroup, UILayout

from ..scene.build import recipes, species
from ..scene.output import subjects
from ..scene.support import records

_LETTER_WIDTH = 7.4  # pixels, on average, at a UI scale of 1
_MARGINS, _SHORTEST_LINE = 4, 12  # letters
_MOST_TRIED = 8  # selected objects


Kind = Literal["nothing", "tree", "species", "morph", "forest"]
STILL_TREES: set[Kind] = {"tree", "species"}
TREES: set[Kind] = {*STILL_TREES, "morph"}
SELECTED: set[Kind] = {*TREES, "forest"}
ANYTHING: set[Kind] = {*SELECTED, "nothing"}


def kind_selected(context: Context) -> Kind:
    """That of the active object. Any other object with geometry may be a tree: only reading it would tell."""
    for each in (context.active_object, *context.selected_objects[:_MOST_TRIED]):
        if each is None or each.type in {"CAMERA", "LIGHT"}:
            continue
        whole = subjects.whole_of(each)
        if records.is_forest(whole):
            return "forest"
        if recipes.is_morph(whole):
            return "morph"
        return "species" if species.is_species(whole) else "tree"
    return "nothing"


class Sidebar:
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Arbormorph"
    applies_to = ANYTHING

    @classmethod
    def poll(cls, context: Context) -> bool:
        return kind_selected(context) in cls.applies_to


class Feature:
    """Its icon tells it from the parts of the feature above, which Blender indents alike."""

    icon: Any
    layout: UILayout

    def draw_header(self, context: Context) -> None:
        self.layout.label(icon=self.icon)


class Part(Sidebar):
    bl_options = {"DEFAULT_CLOSED"}


def button(
    layout: UILayout, operator: str, *settings: PropertyGroup, large: bool = False, **look: Any
) -> OperatorProperties:
    """A button that runs an operator with those of the panel's settings that it knows."""
    row = layout.row(align=True)
    row.scale_y = 1.4 if large else 1
    call = row.operator(f"arbormorph.{operator}", **look)
    for group in settings:
        recipes.copy_settings(group, call)
    return call


def paragraph(layout: UILayout, context: Context, text: str) -> None:
    """Text wrapped to the sidebar's width, since labels are clipped."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    letters = int(context.region.width / context.preferences.system.ui_scale / _LETTER_WIDTH)
    for line in textwrap.wrap(text, max(letters - _MARGINS, _SHORTEST_LINE)):
        column.label(text=line, translate=False)
