import bpy
from bpy.types import Context, Object, PropertyGroup

from ..core.support.settings import FrameSettings, MatchSettings, TimingSettings
from ..operators.common.properties import draw_properties, names_of
from ..scene.build import animation, recipes
from ..scene.read import selection
from ..scene.support import records
from .base import TREES, Feature, Part, Sidebar, button, paragraph

_MOST_NAMES = 3  # more would push the other panels out of sight


def active_morph(context: Context) -> Object | None:
    active = context.active_object
    return active if recipes.is_morph(active) and len(context.selected_objects) < 2 else None


def _settings(context: Context) -> PropertyGroup:
    """The active morph's own, for Update; or else those for the next one."""
    return (active_morph(context) or context.scene).arbormorph


def _route(names: list[str]) -> str:
    if len(names) < 2:
        return "Select two trees, or more."
    return " → ".join(names if len(names) <= _MOST_NAMES else [names[0], "…", names[-1]])


class ARBORMORPH_PT_morph(Feature, Sidebar, bpy.types.Panel):
    bl_label = "Morph"
    icon = "SHAPEKEY_DATA"
    bl_parent_id = "ARBORMORPH_PT_animate"
    applies_to = TREES

    def draw(self, context: Context) -> None:
        layout, settings, active = self.layout, _settings(context), context.active_object
        if active and records.has(active, animation.SLIDER):
            layout.prop(active, animation.SLIDER_PATH, text="Morph", slider=True)
        if active_morph(context):
            column = layout.column(align=True)
            for entry in settings.inputs:
                column.prop(entry, "group" if entry.group else "tree", text="")
            button(layout, "update", large=True, icon="FILE_REFRESH")
            row = layout.row(align=True)
        else:
            paragraph(layout, context, _route(selection.selected_names()))
            start = button(layout, "morph", settings.morph, settings.look, large=True, icon="SHAPEKEY_DATA")
            row = layout.row(align=True)
            grow = button(row, "morph", settings.morph, settings.look, text="Grow")
            grow.grow = True
            start.hide_sources = grow.hide_sources = settings.hide_sources
        button(row, "inbetweens", settings.morph, settings.look)


class ARBORMORPH_PT_directing(Part, bpy.types.Panel):
    bl_label = "Options"
    bl_parent_id = "ARBORMORPH_PT_morph"

    def draw(self, context: Context) -> None:
        layout, frames = self.layout, [] if active_morph(context) else names_of(FrameSettings)
        draw_properties(
            layout.column(),
            _settings(context).morph,
            [*frames, "in_place", "loop", "smooth", "show_matches"],
        )
        if not active_morph(context):
            layout.prop(context.scene.arbormorph, "hide_sources")


class ARBORMORPH_PT_pins(Part, bpy.types.Panel):
    bl_label = "Pins and Props"
    bl_parent_id = "ARBORMORPH_PT_morph"

    def draw(self, context: Context) -> None:
        layout = self.layout
        button(layout, "attach", icon="HOOK")
        button(layout, "pin", icon="PINNED")
        for index, pin in enumerate(context.scene.arbormorph.pins):
            row = layout.row(align=True)
            names = (end.name if end else "…" for end in (pin.first, pin.second))
            paragraph(row, context, f"{index + 1}: {' → '.join(names)}")
            row.operator("arbormorph.unpin", text="", icon="X").index = index
            row = layout.row(align=True)
            row.use_property_split = False
            row.prop(pin, "use_timing")
            if pin.use_timing:
                row.prop(pin, "timing", text="")


class ARBORMORPH_PT_timing(Part, bpy.types.Panel):
    bl_label = "Timing"
    bl_parent_id = "ARBORMORPH_PT_morph"

    def draw(self, context: Context) -> None:
        names = ["stagger", *names_of(TimingSettings), "shape_lead", "bark_lead", "leaves_lead"]
        draw_properties(self.layout.column(), _settings(context).morph, names)


class ARBORMORPH_PT_matching(Part, bpy.types.Panel):
    bl_label = "Matching"
    bl_parent_id = "ARBORMORPH_PT_morph"

    def draw(self, context: Context) -> None:
        draw_properties(self.layout.column(), _settings(context).morph, ["blend", *names_of(MatchSettings)])


CLASSES = (
    ARBORMORPH_PT_morph,
    ARBORMORPH_PT_directing,
    ARBORMORPH_PT_timing,
    ARBORMORPH_PT_pins,
    ARBORMORPH_PT_matching,
)
