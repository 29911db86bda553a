"""Blender properties made from the core's settings, and the settings back from them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import bpy
from bpy import props
from bpy.types import Context, Operator, PropertyGroup, UILayout

from ...core.support.options import Option, Options
from ...core.support.settings import (
    CUSTOM_WEIGHTS,
    DirectionSettings,
    LookSettings,
    ScatterSettings,
    StandSettings,
    TimingSettings,
    WindSettings,
)

Group = TypeVar("Group", bound=Options)
Holder = Operator | PropertyGroup
Update = Callable[[PropertyGroup, Context], None]
OVERRIDABLE: dict[str, Any] = {"override": {"LIBRARY_OVERRIDABLE"}}  # else an override forgets the value on loading
_LARGEST_FACTOR = 2  # a number that cannot be larger is drawn as a slider
_NAMED = {
    option.name: option.names
    for group in (DirectionSettings, LookSettings, ScatterSettings, StandSettings, TimingSettings, WindSettings)
    for option in group.options()
}
_WEIGHTS_HELP = "How much a branch's shape, its side branches and their positions count"


def _property(option: Option, update: Update | None) -> Any:
    words: dict[str, Any] = {"name": option.label, "description": option.help, **OVERRIDABLE}
    if update:
        words["update"] = update
    if option.choices:
        items = [(value.upper(), *choice) for value, choice in option.choices.items()]
        if option.name == "weights":
            items.append(("CUSTOM", *CUSTOM_WEIGHTS))
        return props.EnumProperty(items=items, default=option.default.upper(), **words)
    if isinstance(option.default, str):
        return props.StringProperty(**words)
    if isinstance(option.default, tuple):
        return props.FloatVectorProperty(default=option.default, min=0, max=1, subtype="COLOR", **words)
    if isinstance(option.default, bool):
        return props.BoolProperty(default=option.default, **words)
    if isinstance(option.default, int):
        # Blender would silently make a count of 0 into 1; let through, it gets a message.
        low, high = int(option.low), int(option.high)
        return props.IntProperty(default=option.default, min=min(low, 0), soft_min=low, max=high, **words)
    words["subtype"] = "DISTANCE" if option.is_length else "FACTOR" if option.high <= _LARGEST_FACTOR else "NONE"
    return props.FloatProperty(default=option.default, min=option.low, max=option.high, **words)


def mixin(*groups: type[Options], update: Update | None = None) -> Any:
    """A base class with a property for each setting of the groups."""
    annotations = {option.name: _property(option, update) for group in groups for option in group.options()}
    if "weights" in annotations:
        annotations["custom_weights"] = props.FloatVectorProperty(
            name="Custom", description=_WEIGHTS_HELP, default=(1, 1, 1), min=0, soft_max=2, **OVERRIDABLE
        )
    return type("Settings", (), {"__annotations__": annotations})


def settings_of(holder: Holder, group: type[Group]) -> Group:
    values = {option.name: getattr(holder, option.name) for option in group.options()}
    if values.get("weights") == "CUSTOM":
        values["weights"] = tuple(holder.custom_weights)
    return group(**values)


def draw_properties(layout: UILayout, holder: Holder, names: Iterable[str]) -> None:
    layout.use_property_split, layout.use_property_decorate = True, False
    for name in names:
        owner = {"objects": bpy.data, "vertex_groups": bpy.context.active_object}.get(_NAMED.get(name, ""))
        if owner:
            layout.prop_search(holder, name, owner, _NAMED[name])
        else:
            layout.prop(holder, name)
        if name == "weights" and holder.weights == "CUSTOM":
            column = layout.column(align=True)
            for index, text in enumerate(("Shape", "Branches", "Positions")):
                column.prop(holder, "custom_weights", index=index, text=text)


def draw_redo_panel(operator: Operator, first: Sequence[str], *groups: type[Options], also: Sequence[str] = ()) -> None:
    """The settings that matter most; and folded beneath them, `also` and the rest of the groups."""
    draw_properties(operator.layout, operator, first)
    draw_folded(operator, [*also, *names_of(*groups, but=first)])


def draw_folded(operator: Operator, names: Iterable[str]) -> None:
    header, body = operator.layout.panel(f"{operator.bl_idname}_more", default_closed=True)
    header.label(text="More")
    if body:
        draw_properties(body, operator, names)


def names_of(*groups: type[Options], but: Sequence[str] = ()) -> list[str]:
    return [option.name for group in groups for option in group.options() if option.name not in but]


def name_property(label: str, description: str) -> Any:
    """The name of an object or collection, which is never remembered from an earlier run."""
    return props.StringProperty(name=label, description=description, options={"SKIP_SAVE"})
